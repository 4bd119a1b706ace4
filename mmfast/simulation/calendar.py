"""The look-up tables by which the kernels date events and find age groups."""

import numpy as np

from ..kernels.flows import ONE_PERSON, Calendar
from ..model.model import Model


def build_calendar(model: Model) -> Calendar:
    clock = model.clock
    slot_end_day = np.append(clock.year_edge_days, clock.days)
    slot_of_day = np.searchsorted(clock.year_edge_days, np.arange(clock.days), side="right")
    ends = clock.step_end_days
    slot = np.concatenate([[0], slot_of_day[ends[1:-1] - 1], [len(slot_end_day) - 1]])
    first_reported_day = clock.new_year(clock.first_reported_year)
    return Calendar(
        clock.step_days,
        clock.last_step,
        first_reported_day,
        clock.days,
        slot.astype(np.uint8),
        ONE_PERSON + np.maximum(slot_end_day[slot] - ends, 0),
        np.clip(ends, first_reported_day, clock.days).astype(np.uint32),
        slot_of_day.astype(np.uint8),
        slot_end_day,
        model.age_groups.at(np.arange(model.age_days) - 1).astype(np.uint8),
        model.age_groups.start_days,
    )
