"""The population as cohorts by sex and month of birth, and the rates that each meets as it ages."""

import math
from collections.abc import Mapping
from itertools import pairwise

import numpy as np

from ..config.clock import AgeGroups, Clock
from ..config.study import Study
from ..core.arrays import Array
from ..core.errors import InputError
from ..core.units import DAYS_PER_YEAR, SEXES
from ..kernels.susceptible import KNOWN_ANSWERS, BirthCohorts, CumulativeIncidence, Demography, follow_cohorts
from .life_pieces import LifePieces, cuts

COHORTS_PER_YEAR = 12
RATE_TABLES = ("incidence", "prevalence", "all_cause_mortality", "myeloma_mortality")
HIGHEST_PREVALENCE = 1 - 1e-9


class Population:
    """A closed population: those alive on the start date, and nobody who comes of age later."""

    def __init__(self, study: Study) -> None:
        self._study = study
        self._lay_out()
        self.age_days = self.cohorts.age_days
        self.persons = float(self._persons(study.table("population").estimate.value).sum())
        if not self.persons >= 1:
            cause = f"the table holds nobody aged {study.spec.model.min_age:g} or over"
            raise InputError(study.document.fault("inputs.population", cause, "Give numbers of persons."))

    def _lay_out(self) -> None:
        study, clock, counts = self._study, self._study.clock, self._study.table("population")
        age_days, fraction = birth_cohorts(counts.closed_edges, study.age_groups.starts[0])
        sex = np.repeat(np.arange(len(SEXES)), len(age_days))
        age_days, self._fraction = np.tile(age_days, len(SEXES)), np.tile(fraction, len(SEXES))
        self._count_cell = counts.cell(sex, clock.start.year, age_days)
        self._prevalence_cell = study.table("prevalence").cell(sex, clock.start.year, age_days)
        self.pieces = LifePieces(study, RATE_TABLES, sex, age_days)
        spans, span_end_day, span_cell, span_census = _spans(sex, age_days, clock, study.age_groups)
        self.cohorts = BirthCohorts(
            sex=sex.astype(np.uint32),
            age_days=age_days,
            pieces=self.pieces.count,
            piece_start=self.pieces.start,
            piece_rates=self.pieces.rates,
            spans=spans,
            span_end_day=span_end_day,
            span_end_step=span_end_day // clock.step_days,
            span_cell=span_cell,
            span_census=span_census,
        )

    def demography(self, values: Mapping[str, Array]) -> Demography:
        """From one draw of the tables by age."""
        well = 1 - np.minimum(self.pieces.rate(values, "prevalence"), HIGHEST_PREVALENCE)
        return Demography(
            share=self._persons(values["population"]) / self.persons,
            prevalence=np.minimum(values["prevalence"].take(self._prevalence_cell), HIGHEST_PREVALENCE),
            incidence=self.pieces.rate(values, "incidence") / well * self.pieces.step_years,
            mortality=self.pieces.mortality_per_step(values),
        )

    def new_cumulative_incidence(self) -> CumulativeIncidence:
        return CumulativeIncidence(
            *(np.zeros(self.cohorts.piece_start.shape) for _ in CumulativeIncidence._fields)
        )

    def follow(
        self, values: Mapping[str, Array], demography: Demography, cumulative: CumulativeIncidence
    ) -> tuple[Array, Array, Array]:
        """Fill ``cumulative``. Gives the susceptible's person-days, deaths and numbers, for each person."""
        clock = self._study.clock
        shape = (len(clock.reported_years), len(self._study.age_groups.starts), len(SEXES))
        (person_days, deaths), alive = np.zeros((2, math.prod(shape))), np.zeros(shape[0] + 1)
        known = np.zeros((KNOWN_ANSWERS, 2))
        follow_cohorts(
            self.cohorts, demography, clock.step_days, cumulative, person_days, deaths, alive, known
        )
        return person_days, deaths, alive

    def patients_per_person(self, highest: bool = False) -> float:
        """The expected patients for each person simulated: at central values, or in the highest draw."""
        tables = self._study.uncertain_tables
        values = {name: table.central for name, table in tables.items()}
        if highest:
            for name in ("population", "incidence", "prevalence"):
                values[name] = tables[name].highest()
                if (scales := self._study.parameter_draws.get(key := f"inputs.{name}.scale")) is not None:
                    values[name] = values[name] * scales.max() / self._study.number_at(key)
        demography, cumulative = self.demography(values), self.new_cumulative_incidence()
        if highest:
            demography.mortality[:] = 0
        self.follow(values, demography, cumulative)
        return float(demography.share @ cumulative.case_chance[:, -1])

    def _persons(self, counts: Array) -> Array:
        return counts.take(self._count_cell) * self._fraction


def birth_cohorts(age_edges: Array, min_age: float) -> tuple[Array, Array]:
    """Each cohort's age in days, at its middle, and its share of its age group."""
    ages, shares = [np.zeros(0)], [np.zeros(0)]
    for start, end in pairwise(age_edges):
        if (width := end - max(start, min_age)) > 0:
            count = int(np.ceil(width * COHORTS_PER_YEAR))
            ages.append(end - width + width * (np.arange(count) + 0.5) / count)
            shares.append(np.full(count, width / (end - start) / count))
    return np.ceil(np.concatenate(ages) * DAYS_PER_YEAR - 0.5).astype(np.int64), np.concatenate(shares)


def _spans(sex: Array, age_days: Array, clock: Clock, groups: AgeGroups) -> tuple[Array, ...]:
    """A first span for the burn-in, then one for each reported year and age group that a cohort lives in."""
    year_days = clock.year_edge_days[clock.burn_in_years :]
    changes = np.hstack([groups.start_days - age_days[:, None], np.tile(year_days, (len(sex), 1))])
    count, end_day = cuts(changes, year_days[0], clock.days)
    year = np.searchsorted(year_days, end_day) - 1
    cell = (year * len(groups.starts) + groups.at(age_days[:, None] + end_day - 1)) * len(SEXES) + sex[
        :, None
    ]
    census = np.where(np.isin(end_day, year_days), year + 1, -1)
    return count + 1, end_day, np.where(year < 0, -1, cell), census
