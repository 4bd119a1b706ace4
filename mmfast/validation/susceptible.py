"""The exact expected flows of the susceptible, from the tables by age.

Each birth cohort's life is cut into spans, within which its rates, year and age group stay the same.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..core.arrays import Array
from ..core.units import DAYS_PER_YEAR, SEXES, days_of_age
from ..model.model import Model
from ..model.population import HIGHEST_PREVALENCE, RATE_TABLES


class ExpectedFlows(NamedTuple):
    """By span, for each person simulated."""

    cases: Array
    deaths: Array
    person_days: Array
    well_at_end: Array
    hazard_per_step: Array


class Spans:
    """A cohort's first span has no length, and holds its prevalent cases."""

    def __init__(
        self, model: Model, more_ages: Sequence[int] | Array = (), more_days: Sequence[int] | Array = ()
    ) -> None:
        self._model, clock, cohorts = model, model.clock, model.population.cohorts
        tables = {name: model.study.table(name) for name in RATE_TABLES}
        step, age = clock.step_days, cohorts.age_days.astype(np.int64)[:, None]
        table_ages = np.concatenate(
            [more_ages, *(days_of_age(table.age_edges[:-1]) for table in tables.values())]
        )
        table_ages = np.unique(table_ages).astype(np.int64)
        class_ages = np.asarray(model.profiles.risks.age_cut_days, np.int64)
        table_years = [year for year in clock.years if any(year in tables[n].years for n in RATE_TABLES)]
        new_years = np.array([*map(clock.new_year, table_years), *more_days], np.int64)
        changes = np.hstack([table_ages - age, np.tile(new_years, (len(age), 1))])
        census_days = clock.year_edge_days[clock.burn_in_years :]
        edges = [
            np.zeros_like(age),
            np.tile(census_days, (len(age), 1)),
            model.study.age_groups.start_days - age,
            changes,
            -(-changes // step) * step,  # rates change with the next step
            class_ages - age - 1,  # age at diagnosis is read on the day after the event's date
        ]
        ends = np.sort(np.clip(np.hstack(edges), 0, clock.days))
        starts = np.pad(ends[:, :-1], ((0, 0), (1, 0)))
        self._cohort, place = np.nonzero((ends > starts) | (np.arange(ends.shape[1]) == 0))
        start, end = starts[self._cohort, place], ends[self._cohort, place]
        self._first = np.flatnonzero(place == 0)
        self.first_step, self.steps = start // step, end // step - start // step
        self._odd_days = (start % step).astype(float), (end % step).astype(float)

        self.sex, self.age_days = cohorts.sex.astype(np.int64)[self._cohort], age[self._cohort, 0]
        self.age_class = np.searchsorted(class_ages, self.age_days + end, side="right")

        def cells(day: Array) -> dict[str, Array]:
            year = clock.start.year + clock.year_index(day)
            return {name: tables[name].cell(self.sex, year, self.age_days + day) for name in RATE_TABLES}

        self.table_cell, read = cells(start), cells(self.first_step * step)
        # Spans are of few kinds, by cells and length. Each draw's chances are worked out for those alone.
        key = np.ravel_multi_index([*read.values()], [tables[name].estimate.value.size for name in read])
        key = key * (clock.last_step + 1) + self.steps
        _, examples, self._kind = np.unique(key, return_index=True, return_inverse=True)
        self._rate_cell = {name: cell[examples] for name, cell in read.items()}
        self._kind_steps = self.steps[examples]

        # The same by (place in a life, cohort), in which the well are carried on a row at a time.
        row = np.arange(len(place)) - self._first[self._cohort]
        self._kind_by_row = np.zeros((row.max() + 1, len(age)), np.int64)
        self._kind_by_row[row, self._cohort], self._in_rows = self._kind, row * len(age) + self._cohort

        year, groups = clock.year_index(start) - clock.burn_in_years, len(model.study.age_groups.starts)
        cell = (year * groups + model.study.age_groups.at(self.age_days + start)) * len(SEXES) + self.sex
        self._cells = len(clock.reported_years) * groups * len(SEXES)
        self._reported = np.flatnonzero((year >= 0) & (place > 0))
        self._cell = cell[self._reported]
        self._dates, self._at_census = len(census_days), np.flatnonzero(np.isin(end, census_days))
        self._date = np.searchsorted(census_days, end[self._at_census])

    def flows(self, values: Mapping[str, Array]) -> ExpectedFlows:
        step = self._model.clock.step_days
        rate = {name: values[name].take(cell) for name, cell in self._rate_cell.items()}
        prevalence = np.minimum(rate["prevalence"], HIGHEST_PREVALENCE)
        incidence = rate["incidence"] / (1 - prevalence)
        total = incidence + np.maximum(rate["all_cause_mortality"] - rate["myeloma_mortality"], 0)
        total = np.maximum(total, 1e-100)
        hazard = total * (step / DAYS_PER_YEAR)
        leaving = -np.expm1(-hazard * self._kind_steps)
        days_lived, falling_ill = leaving * step / -np.expm1(-hazard), leaving * incidence / total

        people, prevalent = (
            self._model.population.demography(values).share,
            prevalence[self._kind[self._first]],
        )
        by_row, before = np.exp(-hazard * self._kind_steps).take(self._kind_by_row), people * (1 - prevalent)
        for row in by_row:
            before = np.multiply(row, before, out=row)
        still_well = by_row.take(self._in_rows)
        well = np.roll(still_well, 1)
        well[self._first] = still_well[self._first]

        days = well * (days_lived.take(self._kind) - self._odd_days[0]) + still_well * self._odd_days[1]
        cases, deaths = well * falling_ill.take(self._kind), well * (leaving - falling_ill).take(self._kind)
        cases[self._first] = people * prevalent
        return ExpectedFlows(cases, deaths, days, still_well, hazard.take(self._kind))

    def susceptible(self, values: Mapping[str, Array], flows: ExpectedFlows) -> tuple[Array, Array, Array]:
        """Their person-years and deaths by age, and their numbers by date."""
        alive = np.bincount(self._date, flows.well_at_end.take(self._at_census), self._dates)
        return self.by_age(flows.person_days) / DAYS_PER_YEAR, self.by_age(flows.deaths), alive

    def in_reported_years(self, amounts: Array) -> Array:
        return amounts.take(self._reported).sum()

    def by_age(self, amounts: Array) -> Array:
        """Summed by reported year, age group and sex, flat."""
        return np.bincount(self._cell, amounts.take(self._reported), self._cells)


def exposure_chances(model: Model) -> Array:
    """By (subgroup, sex, age class at diagnosis), from the spec's rows. Later rows win."""
    profiles, spec = model.profiles, model.study.spec
    ages = np.array([spec.model.min_age, *(profiles.risks.age_cut_days / DAYS_PER_YEAR)])
    chances = np.zeros((len(profiles.subgroups), len(SEXES), len(ages)))
    for table, name in zip(chances, profiles.subgroups, strict=True):
        for row in spec.risk_factors[name].share or ():
            table[np.outer([row.sex in (None, sex) for sex in SEXES], row.fits_age(ages))] = row.value
    return chances
