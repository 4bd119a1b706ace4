"""Cutting the lives of birth cohorts into pieces, within which their rates by age and year stay the same."""

from collections.abc import Mapping, Sequence

import numpy as np

from ..config.study import Study
from ..core.arrays import Array
from ..core.units import DAYS_PER_YEAR, SEXES, days_of_age
from ..kernels.competing import Background


class LifePieces:
    """``start`` and ``rates`` are by (cohort, piece). The second is an index into what `rate` gives.

    A piece also ends at each of ``more_ages`` in days, and on each of ``more_days``.
    """

    def __init__(
        self,
        study: Study,
        names: Sequence[str],
        sex: Array,
        age_days: Array,
        more_ages: Sequence[int] | Array = (),
        more_days: Sequence[int] | Array = (),
    ) -> None:
        clock, tables = study.clock, [study.table(name) for name in names]
        self.step_years = clock.step_days / DAYS_PER_YEAR
        ages = np.unique(np.concatenate([[0], *(days_of_age(table.age_edges[1:-1]) for table in tables)]))
        years = [y for y in clock.years if y == clock.start.year or any(y in t.years[1:] for t in tables)]
        grid = np.ix_(np.arange(len(SEXES)), np.array(years), ages)
        self._cell = {name: table.cell(*grid).ravel() for name, table in zip(names, tables, strict=True)}

        year_days = np.array([clock.new_year(year) for year in years])
        by_age, by_day = (
            np.unique(np.r_[own, more]).astype(np.int64)
            for own, more in ((ages, more_ages), (year_days, more_days))
        )
        changes = np.hstack([by_age - age_days[:, None], np.tile(by_day, (len(sex), 1))])
        count, self.start = cuts(-(-changes // clock.step_days), 0, clock.last_step)
        self.count = count.astype(np.uint32)
        day = self.start * clock.step_days
        year_index = np.searchsorted(year_days[1:], day, side="right")
        age_index = np.searchsorted(ages[1:], age_days[:, None] + day, side="right")
        self.rates = ((sex[:, None] * len(years) + year_index) * len(ages) + age_index).astype(np.uint32)

    def rate(self, values: Mapping[str, Array], name: str) -> Array:
        """One table of a draw, by index of rates."""
        return values[name].take(self._cell[name])

    def mortality_per_step(self, values: Mapping[str, Array]) -> Array:
        """From causes other than myeloma."""
        other = self.rate(values, "all_cause_mortality") - self.rate(values, "myeloma_mortality")
        return np.maximum(other, 0) * self.step_years

    def background(self, cumulative: Array) -> Background:
        """Over a cumulative hazard by (cohort, piece), and as yet without a draw's mortality."""
        cohorts, width = self.start.shape
        return Background(
            last_piece=(np.arange(cohorts) * width + self.count - 1).astype(np.uint32),
            width=width,
            piece_start=self.start.astype(float).ravel(),
            piece_rates=self.rates.ravel(),
            cumulative=cumulative.reshape(-1),
            mortality=np.zeros(0),
        )


def cuts(times: Array, first: int, last: int) -> tuple[Array, Array]:
    """For each row: how many stretches its times cut [first, last] into, and their edges, padded."""
    edges = np.sort(np.clip(np.pad(times, ((0, 0), (1, 1)), constant_values=(first, last)), first, last))
    edges[:, 1:][edges[:, 1:] == edges[:, :-1]] = last
    edges.sort()
    count = (edges < last).sum(axis=1)
    return count, np.ascontiguousarray(edges[:, : count.max() + 1], np.int64)
