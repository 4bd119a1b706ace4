"""Treatment starts and their targets, the totals of each half, and the share that met the relapse floor."""

from collections.abc import Iterator

import numpy as np

from ..cube.layout import Variable
from ..kernels.draws import HALVES
from ..kernels.state import LINES
from ..kernels.totals import HALF_DEATHS, HALF_PERSON_DAYS, LINES_BEGUN, LINES_FLOORED, Totals
from ..model.coverage import coverage_targets
from ..model.model import Model
from .frame import Fixed, Frame, Results, labels, numbers, store


def total_variables(frame: Frame) -> Iterator[Variable]:
    years = len(frame.model.clock.reported_years)
    yield frame.persons("treatment_starts", ("year", "line", "treatment"), "lines of therapy begun")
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
        self._first_slot = model.clock.burn_in_years + 1
        shapes = ((len(model.clock.years) + 2, LINES, len(model.treatments)), (2, HALVES), (2,))
        self.totals = Totals(*(np.zeros((*model.runs, *shape), np.int64) for shape in shapes))

    def collect(self, results: Results, row: int) -> None:
        for tally in self.totals:
            tally[1:] += tally[0]  # later scenarios are tallied as differences
        starts, halves, floor = self.totals
        store(results, row, "treatment_starts", starts[:, :, self._first_slot : -1])
        store(results, row, "half_deaths", halves[:, :, HALF_DEATHS])
        store(results, row, "half_person_years", halves[:, :, HALF_PERSON_DAYS])
        store(
            results,
            row,
            "relapse_floor_share",
            floor[..., LINES_FLOORED] / np.maximum(floor[..., LINES_BEGUN], 1),
        )
        for tally in self.totals:
            tally.fill(0)
