"""The variables without ages: treatment starts and their targets, patients alive, and the halves' totals."""

import math
from collections.abc import Iterator

import numpy as np

from ..cube.layout import Variable
from ..kernels.draws import HALVES
from ..kernels.flows import ALIVE_AT_END, DEATHS, ENTRIES, PERSON_DAYS
from ..kernels.state import LINES
from ..kernels.totals import LINES_BEGUN, LINES_FLOORED, Totals
from ..model.coverage import coverage_targets
from ..model.model import Model
from .calendar import Slots
from .flows import Settlement
from .frame import Fixed, Frame, Results, labels, numbers, store


def total_variables(frame: Frame) -> Iterator[Variable]:
    years = len(frame.model.clock.reported_years)
    yield frame.persons("treatment_starts", ("year", "line", "treatment"), "lines of therapy begun")
    yield frame.persons("patients_alive", ("date", "line"), "patients alive")
    yield frame.person_years("person_years_from_start", ("simulated_year", "line"), "patients' person-years")
    yield frame.persons("half_deaths", ("half",), "patients' deaths in the reported years")
    yield frame.person_years(
        "half_person_years", ("half",), "patients' person-years in the reported years", years
    )
    yield frame.estimate(
        "relapse_floor_share", (), "1", "share of lines in which the relapse hazard was raised to 0"
    )


def total_fixed(model: Model) -> Iterator[Fixed]:
    yield numbers("half", range(HALVES), "1", "independent half of a draw's people")
    if drugs := model.treatments.drugs:
        clock, targets = model.clock, []
        ends = clock.step_end_days[1:-1]
        for year in clock.reported_years:
            days = np.arange(clock.new_year(year), clock.new_year(year + 1))
            # A line that is dated in this year begins on one of these days, if any step ends in it.
            days = starts if len(starts := ends[np.isin(ends - 1, days)]) else days
            targets.append(
                [coverage_targets(p, drugs, clock, days).mean(axis=1) for p in model.study.policies.values()]
            )
        yield labels("drug", drugs, "drug with a coverage target")
        dims = ("scenario", "year", "line", "drug")
        yield (
            Variable("coverage_target", dims, "1", "target share of line starts"),
            np.swapaxes(targets, 0, 1),
        )


class TotalsTally:
    def __init__(self, model: Model) -> None:
        self._first_slot, slots = model.clock.burn_in_years + 1, Slots(model.clock, model.clock.start.year, 1)
        counts = np.zeros((*model.runs, HALVES, LINES, len(model.treatments), *slots.shape), np.int64)
        floor = np.zeros((*model.runs, 2), np.int64)
        self.totals = Totals(
            slots.step_ends(), counts.reshape(*counts.shape[:4], -1), math.prod(slots.shape), floor
        )
        self._settlement = Settlement(counts, np.eye(HALVES, dtype=bool), slots)

    def collect(self, results: Results, row: int) -> None:
        first, floor = self._first_slot, self.totals.floor
        settled = np.moveaxis(
            self._settlement()[..., 0, :], 5, 3
        )  # (..., half, slot, line, treatment, measure)
        days, alive = settled[..., PERSON_DAYS].sum(axis=-1), settled[:, :, :, first - 1 :, ..., ALIVE_AT_END]
        store(results, row, "treatment_starts", settled[:, :, :, first:, ..., ENTRIES].sum(axis=2))
        store(results, row, "patients_alive", alive.sum(axis=(2, -1)))
        store(results, row, "person_years_from_start", days[:, :, :, 1:].sum(axis=2))
        store(results, row, "half_person_years", days[:, :, :, first:].sum(axis=(3, 4)))
        store(results, row, "half_deaths", settled[:, :, :, first:, ..., DEATHS].sum(axis=(3, 4, 5)))
        floor[1:] += floor[0]  # later scenarios are tallied as differences
        share = floor[..., LINES_FLOORED] / np.maximum(floor[..., LINES_BEGUN], 1)
        store(results, row, "relapse_floor_share", share)
        floor.fill(0)
        self.totals.counts.fill(0)
