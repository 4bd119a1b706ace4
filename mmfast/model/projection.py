"""A population that follows its table's years, so that the young enter and migration counts."""

from collections.abc import Mapping
from datetime import date

import numpy as np

from ..config.study import Study
from ..core.arrays import Array
from ..core.units import DAYS_PER_YEAR, SEXES, days_of_age
from ..kernels.projection import project_cohorts
from ..kernels.susceptible import BirthCohorts, CumulativeIncidence, Demography
from .life_pieces import LifePieces
from .population import COHORTS_PER_YEAR, HIGHEST_PREVALENCE, RATE_TABLES, Population


class People:
    """The people for each year of age, at any sex, day and age. A table's year is its 1 July."""

    def __init__(self, study: Study, sex: Array, day: Array, age_days: Array) -> None:
        table, clock = study.table("population"), study.clock
        edges, years = table.closed_edges, np.array(table.years or [clock.start.year])
        place = np.interp(day, [clock.day(date(year, 7, 1)) for year in years], np.arange(len(years)))
        before = place.astype(np.int64)
        self._cells = [
            table.cell(sex, years.take(each, mode="clip"), age_days) for each in (before, before + 1)
        ]
        group = np.searchsorted(days_of_age(edges[1:-1]), age_days, side="right")
        youngest = max(study.spec.model.min_age, edges[0])
        density = ((age_days >= days_of_age(youngest)) & (age_days < days_of_age(edges[-1]))) / np.diff(
            edges
        )[group]
        self._weights = [density * (1 - (place - before)), density * (place - before)]
        self._central = table.estimate.value
        self._at_central = self._at(self._central)

    def __call__(self, counts: Array) -> Array:
        return self._at_central if counts is self._central else self._at(counts)

    def _at(self, counts: Array) -> Array:
        return counts.take(self._cells[0]) * self._weights[0] + counts.take(self._cells[1]) * self._weights[1]


class ProjectedPopulation(Population):
    """New cases are incidence times the table's people. Patients do not deplete those."""

    def _lay_out(self) -> None:
        study, clock = self._study, self._study.clock
        table, youngest = study.table("population"), study.spec.model.min_age
        months = np.arange(
            -clock.days * COHORTS_PER_YEAR // 365 - 1, (table.closed_edges[-1] - youngest) * COHORTS_PER_YEAR
        )
        age_days = np.ceil((youngest + (months + 0.5) / COHORTS_PER_YEAR) * DAYS_PER_YEAR - 0.5).astype(
            np.int64
        )
        sex, age_days = np.repeat(np.arange(len(SEXES)), len(age_days)), np.tile(age_days, len(SEXES))
        edge_days = days_of_age([youngest, *table.closed_edges])
        mid_years = [clock.day(date(year, 7, 1)) for year in clock.years]
        # The step that spans a New Year has the old year's rates and the new year's date, so it stands alone.
        new_years = [*clock.year_edge_days, *(clock.year_edge_days - clock.step_days + 1)]
        self.pieces = pieces = LifePieces(
            study, RATE_TABLES, sex, age_days, edge_days, [*mid_years, *new_years]
        )
        no_spans = np.zeros((len(sex), 0), np.int64)
        self.cohorts = BirthCohorts(
            sex=sex.astype(np.uint32),
            age_days=age_days,
            pieces=pieces.count,
            piece_start=pieces.start,
            piece_rates=pieces.rates,
            spans=np.zeros(len(sex), np.int64),
            span_end_day=no_spans,
            span_end_step=no_spans,
            span_cell=no_spans,
            span_census=no_spans,
        )
        day = pieces.start * clock.step_days
        self._in_pieces = People(
            study, sex[:, None], (day[:, :-1] + day[:, 1:]) / 2, age_days[:, None] + day[:, :-1]
        )
        self._at_start = People(study, sex, np.zeros(len(sex)), age_days)
        self._prevalence_cell = study.table("prevalence").cell(sex, clock.start.year, age_days)
        self._lay_out_years(edge_days)

    def demography(self, values: Mapping[str, Array]) -> Demography:
        prevalence = np.minimum(values["prevalence"].take(self._prevalence_cell), HIGHEST_PREVALENCE)
        return Demography(
            share=self._persons(values["population"]) / self.persons,
            prevalence=prevalence,
            incidence=self.pieces.rate(values, "incidence") * self.pieces.step_years,
            mortality=self.pieces.mortality_per_step(values),
        )

    def follow(
        self, values: Mapping[str, Array], demography: Demography, cumulative: CumulativeIncidence
    ) -> tuple[Array, Array, Array]:
        people = self._in_pieces(values["population"])
        project_cohorts(self.cohorts, demography, people, 1 / (COHORTS_PER_YEAR * self.persons), cumulative)

        rate = {name: values[name].take(cell) for name, cell in self._rate_cells.items()}
        well = self._in_years(values["population"]) * (1 - np.minimum(rate["prevalence"], 1)) / self.persons
        days = np.einsum("ypas,yp->yas", well, self._days)
        deaths = (
            days
            * np.maximum(rate["all_cause_mortality"] - rate["myeloma_mortality"], 0)[:, 0]
            / DAYS_PER_YEAR
        )
        alive = np.einsum(
            "yas,a->y", np.concatenate([well[:, 0], well[-1:, -1]]), self._years_of_age.sum(axis=0)
        )
        person_days, deaths = (
            np.einsum("yas,ga->ygs", each, self._years_of_age).ravel() for each in (days, deaths)
        )
        return person_days, deaths, alive

    def _lay_out_years(self, edge_days: Array) -> None:
        """The susceptible come from the tables, by (year; its start, 1 July or end; band of ages; sex)."""
        study, clock = self._study, self._study.clock
        rate_edges = (days_of_age(study.table(name).age_edges[:-1]) for name in RATE_TABLES)
        bands = np.unique(np.concatenate([edge_days, study.age_groups.start_days, *rate_edges]))
        in_group = study.age_groups.at(bands[:-1]) == np.c_[: len(study.age_groups.starts)]
        self._years_of_age = in_group * np.diff(bands) / DAYS_PER_YEAR

        years, edges = np.array(clock.reported_years), clock.year_edge_days[clock.burn_in_years :]
        middle = np.clip([clock.day(date(year, 7, 1)) for year in years], edges[:-1], edges[1:])
        days = np.column_stack([edges[:-1], middle, edges[1:]])
        self._days = np.diff(days) @ [[0.5, 0.5, 0], [0, 0.5, 0.5]]  # the trapezoid rule, which is exact here
        sex, ages = np.arange(len(SEXES)), bands[:-1, None]
        self._in_years = People(study, sex, days[..., None, None], ages)
        self._rate_cells = {
            name: study.table(name).cell(sex, years[:, None, None, None], ages) for name in RATE_TABLES
        }

    def _persons(self, counts: Array) -> Array:
        return self._at_start(counts) / COHORTS_PER_YEAR
