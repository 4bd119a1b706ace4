"""The exact expected flows of a projected population, whose people follow its table."""

from collections.abc import Mapping
from datetime import date

import numpy as np

from ..core.arrays import Array
from ..core.units import DAYS_PER_YEAR, SEXES, days_of_age
from ..model.model import Model
from ..model.population import COHORTS_PER_YEAR, RATE_TABLES
from .susceptible import ExpectedFlows, Spans

_LEVEL = 1e-9  # a hazard so small that onsets lie evenly over a span


class ProjectedSpans(Spans):
    """A span also ends on each 1 July and at each age of the population table, so its people are linear."""

    def __init__(self, model: Model) -> None:
        study, clock = model.study, model.clock
        self._table = table = study.table("population")
        self._years = np.array(table.years or [clock.start.year])
        self._mid_years = np.array([clock.day(date(year, 7, 1)) for year in self._years])
        self._ages = days_of_age([max(study.spec.model.min_age, table.age_edges[0]), *table.closed_edges[1:]])
        super().__init__(
            model, self._ages, self._mid_years[(self._mid_years > 0) & (self._mid_years < clock.days)]
        )
        first_day, step = self.first_step * clock.step_days, clock.step_days
        self._people = self._reader(self.sex, first_day + self.steps * step / 2, self.age_days + first_day)
        self._known: tuple[Array | None, Array] = None, np.zeros(0)

        # The susceptible go by (reported year, band of ages, sex), without birth cohorts.
        edges = [days_of_age(study.table(name).age_edges[:-1]) for name in RATE_TABLES]
        bands = np.unique(np.concatenate([self._ages, study.age_groups.start_days, *edges]))
        in_group = study.age_groups.at(bands[:-1]) == np.c_[: len(study.age_groups.starts)]
        self._years_of_age = in_group * np.diff(bands) / DAYS_PER_YEAR
        sex, ages, years = np.arange(len(SEXES)), bands[:-1, None], np.array(clock.reported_years)
        self._rate_cells = {n: study.table(n).cell(sex, years[:, None, None], ages) for n in RATE_TABLES}
        self._in_bands = self._reader(sex, self._mid_years[:, None, None], ages)

        def weights(days: Array) -> Array:
            return np.transpose([np.interp(days, self._mid_years, unit) for unit in np.eye(len(self._years))])

        census = clock.year_edge_days[clock.burn_in_years :]
        self._on_dates = weights(census)
        self._over_years = np.add.reduceat(weights(np.arange(clock.days) + 0.5), census[:-1])

    def flows(self, values: Mapping[str, Array]) -> ExpectedFlows:
        if values["population"] is not self._known[0]:
            people = _read(values["population"], self._people) / COHORTS_PER_YEAR
            self._known = values["population"], people / self._model.people.persons
        people, first = self._known[1], self._first
        days = people * (self.steps * self._model.clock.step_days)
        cases = days * (values["incidence"].take(self._rate_cell["incidence"]) / DAYS_PER_YEAR).take(
            self._kind
        )
        prevalence = values["prevalence"].take(self._rate_cell["prevalence"][self._kind[first]])
        cases[first] = people[first] * prevalence
        return ExpectedFlows(cases, np.zeros(0), days, np.zeros(0), np.broadcast_to(_LEVEL, len(days)))

    def susceptible(self, values: Mapping[str, Array], flows: ExpectedFlows) -> tuple[Array, Array, Array]:
        people = _read(values["population"], self._in_bands) / self._model.people.persons
        rate = {name: values[name].take(cell) for name, cell in self._rate_cells.items()}
        well = np.maximum(1 - rate["prevalence"], 0)
        years = np.tensordot(self._over_years, people, 1) * well / DAYS_PER_YEAR
        deaths = years * np.maximum(rate["all_cause_mortality"] - rate["myeloma_mortality"], 0)
        alive = np.tensordot(self._on_dates, people, 1) * np.concatenate([well, well[-1:]])
        years, deaths, alive = (self._years_of_age @ each for each in (years, deaths, alive))
        return years.ravel(), deaths.ravel(), alive.sum(axis=(1, 2))

    def _reader(self, sex: Array, day: Array, age_days: Array) -> list[tuple[Array, Array]]:
        """The table's cells before and after each day, with weights that give the people per year of age."""
        place = np.interp(day, self._mid_years, np.arange(len(self._years)))
        group = np.searchsorted(days_of_age(self._table.age_edges[1:-1]), age_days, side="right")
        inside = (age_days >= self._ages[0]) & (age_days < self._ages[-1])
        per_year = inside / np.diff(self._table.closed_edges)[group]
        return [
            (self._table.cell(sex, self._years[side.astype(np.int64)], age_days), per_year * weight)
            for side, weight in ((np.floor(place), 1 - place % 1), (np.ceil(place), place % 1))
        ]


def _read(counts: Array, reader: list[tuple[Array, Array]]) -> Array:
    return np.add(*(counts.take(cell) * weight for cell, weight in reader))
