"""The variables without ages: treatment starts and their targets, patients alive, and the halves' totals."""

import math

import numpy as np

from ...kernels.draws import HALVES
from ...kernels.flows import ALIVE_AT_END, DEATHS, ENTRIES, PERSON_DAYS
from ...kernels.totals import LINES_BEGUN, LINES_FLOORED, Totals, tally_totals
from ...model.coverage import coverage_targets
from ...model.model import Model
from ..block import PatientBlock
from .calendar import TimeBins
from .flows import Accumulator
from .output import NationOutput, Values


class TotalsOutput(NationOutput):
    """Over every simulated year, the burn-in included."""

    def __init__(self, model: Model) -> None:
        time_bins = TimeBins(model.clock, model.clock.start.year, 1)
        self._first_reported = model.clock.burn_in_years + 1
        strata = (*model.runs, HALVES, len(model.study.lines))
        counts = np.zeros((*strata, len(model.treatments), *time_bins.shape), np.int64)
        self._totals = Totals(
            step_end=time_bins.step_ends(),
            counts=counts.reshape(*strata, -1),
            treatment_cells=math.prod(time_bins.shape),
            floor=np.zeros((*model.runs, 2), np.int64),
        )
        self._accumulate = Accumulator(counts, np.eye(HALVES, dtype=bool), time_bins)

    @staticmethod
    def fixed(model: Model) -> Values:
        clock, targets = model.clock, []
        ends = clock.step_end_days[1:-1]
        for year in clock.reported_years:
            days = np.arange(clock.new_year(year), clock.new_year(year + 1))
            # A line that is dated in this year begins on one of these days, if any step ends in it.
            days = starts if len(starts := ends[np.isin(ends - 1, days)]) else days
            by_day = [coverage_targets(model.study, policy, days) for policy in model.study.policies.values()]
            targets.append(np.mean(by_day, axis=2))
        return {"coverage_target": np.swapaxes(targets, 0, 1)}

    def tally(self, block: PatientBlock) -> None:
        tally_totals(self._totals, block.half, block.episodes)

    def collect(self) -> Values:
        first, floor = self._first_reported, self._totals.floor
        # By (measure, scenario, variant, time bin, half, line, treatment).
        measures = self._accumulate()[:, :, :, :, 0]
        reported = measures[:, :, :, first:]
        floor[1:] += floor[0]  # later scenarios are tallied as differences
        share = floor[..., LINES_FLOORED] / np.maximum(floor[..., LINES_BEGUN], 1)
        floor.fill(0)
        return {
            "treatment_starts": reported[ENTRIES].sum(axis=3),
            "patients_alive": np.einsum("svyhlt->svyl", measures[ALIVE_AT_END, :, :, first - 1 :]),
            "person_years_from_start": np.einsum("svyhlt->svyl", measures[PERSON_DAYS, :, :, 1:]),
            "half_person_years": np.einsum("svyhlt->svh", reported[PERSON_DAYS]),
            "half_deaths": np.einsum("svyhlt->svh", reported[DEATHS]),
            "relapse_floor_share": share,
        }
