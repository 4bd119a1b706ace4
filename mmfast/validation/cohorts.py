"""The exact expected fates of the susceptible, from the tables by age.

Each birth cohort's life is cut into spans, within which its rates, year and age group stay the same.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..kernels.jit import Array
from ..model.clock import days_of_age
from ..model.population import HIGHEST_PREVALENCE, RATE_TABLES, cell_of
from ..units import DAYS_PER_YEAR, SEXES
from .setting import Setting


class Fates(NamedTuple):
    """By span, for each person simulated."""

    cases: Array
    deaths: Array
    person_days: Array
    well_at_end: Array
    hazard_per_step: Array


class Spans:
    """A cohort's first span has no length, and holds its prevalent cases."""

    def __init__(self, setting: Setting) -> None:
        self._model = model = setting.model
        clock, cohorts, tables = model.clock, model.population.cohorts, model.study.tables
        step, age = clock.step_days, cohorts.age_days.astype(np.int64)[:, None]
        table_ages = np.unique(np.concatenate([days_of_age(tables[n].age_edges[:-1]) for n in RATE_TABLES]))
        class_ages = np.asarray(model.profiles.risks.age_cut_days, np.int64)
        changes = np.hstack([table_ages - age, np.tile(clock.year_edge_days, (len(age), 1))])
        # Rates change with the next step. Age at diagnosis is read on the day after the event's date.
        edges = [changes, -(-changes // step) * step, model.age_groups.start_days - age, class_ages - age - 1]
        ends = np.sort(np.clip(np.hstack(edges), 0, clock.days))
        starts = np.pad(ends[:, :-1], ((0, 0), (1, 0)))
        self._cohort, place = np.nonzero((ends > starts) | (np.arange(ends.shape[1]) == 0))
        start, end = starts[self._cohort, place], ends[self._cohort, place]
        self._first = np.flatnonzero(place == 0)
        self.first_step, self.steps = start // step, end // step - start // step
        self._odd_days = start % step, end % step
        self.is_prevalent = place == 0

        self.sex, self.age_days = cohorts.sex.astype(np.int64)[self._cohort], age[self._cohort, 0]
        self.age_class = np.searchsorted(class_ages, self.age_days + end, side="right")

        def cells(day: Array) -> dict[str, Array]:
            year = clock.start.year + setting.year_index(day)
            return {name: cell_of(tables[name], self.sex, year, self.age_days + day) for name in RATE_TABLES}

        self._rate_cell, self.table_cell = cells(self.first_step * step), cells(start)

        year, groups = setting.year_index(start) - clock.burn_in_years, len(model.age_groups.starts)
        cell = (year * groups + model.age_groups.at(self.age_days + start)) * len(SEXES) + self.sex
        self._cells = len(clock.reported_years) * groups * len(SEXES)
        self._cell = np.where((year >= 0) & ~self.is_prevalent, cell, self._cells)
        census_days = clock.year_edge_days[clock.burn_in_years :]
        self._dates = len(census_days)
        self._date = np.where(np.isin(end, census_days), np.searchsorted(census_days, end), self._dates)

    def fates(self, values: Mapping[str, Array]) -> Fates:
        step = self._model.clock.step_days
        rate = {name: values[name].take(cell) for name, cell in self._rate_cell.items()}
        prevalence = np.minimum(rate["prevalence"], HIGHEST_PREVALENCE)
        incidence = rate["incidence"] / (1 - prevalence)
        total = incidence + np.maximum(rate["all_cause_mortality"] - rate["myeloma_mortality"], 0)
        total = np.maximum(total, 1e-100)
        hazard = total * (step / DAYS_PER_YEAR)

        # Nobody is left after a hazard of 50, and a larger one would cost the running sum its digits.
        over_span = np.minimum(hazard * self.steps, 50)
        before = np.cumsum(over_span) - over_span
        people, prevalent = self._model.population.demography(values).share, prevalence[self._first]
        well = (people * (1 - prevalent))[self._cohort] * np.exp(before[self._first][self._cohort] - before)
        left = well * -np.expm1(-over_span)
        days = step * left / -np.expm1(-hazard) - well * self._odd_days[0] + (well - left) * self._odd_days[1]
        cases = left * (incidence / total)
        deaths = left - cases
        cases[self._first] = people * prevalent
        return Fates(cases, deaths, days, well - left, hazard)

    def by_age(self, amounts: Array) -> Array:
        """Summed by reported year, age group and sex, flat."""
        return np.bincount(self._cell, amounts, self._cells + 1)[:-1]

    def by_date(self, amounts: Array) -> Array:
        return np.bincount(self._date, amounts, self._dates + 1)[:-1]


def exposure_chances(setting: Setting) -> Array:
    """By (subgroup, sex, age class at diagnosis), from the spec's rows. Later rows win."""
    profiles, spec = setting.model.profiles, setting.spec
    ages = np.array([spec.model.min_age, *(profiles.risks.age_cut_days / DAYS_PER_YEAR)])
    chances = np.zeros((len(profiles.subgroups), len(SEXES), len(ages)))
    for table, name in zip(chances, profiles.subgroups, strict=True):
        for row in spec.risk_factors[name].share or ():
            table[np.outer([row.sex in (None, sex) for sex in SEXES], row.fits_age(ages))] = row.value
    return chances
