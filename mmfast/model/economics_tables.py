"""Dose schedules, price changes, discounting and utility norms, as the kernels' look-up tables."""

import math
from datetime import timedelta
from typing import Any, NamedTuple

import numpy as np

from ..config.economics import Cost
from ..config.study import Study
from ..core.arrays import Array, Floats
from ..core.errors import InputError
from ..core.units import DAYS_PER_YEAR, SEXES, days_of_age
from ..kernels.costs import (
    AT_END,
    AT_START,
    BY_AGE,
    BY_TABLE,
    CHARGE,
    DATED_STEP,
    Charges,
)
from ..kernels.qalys import AGE_DAY, WINDOW, Norms
from ..kernels.state import DIED, DIED_OF_OTHER_CAUSE, RELAPSED
from .profiles import Profiles

_COSTS, _HEALTH = range(2)


class Schedule(NamedTuple):
    """How an episode is charged: the kind, and what that kind needs."""

    kind: int
    discount: int
    table: int = 0  # by age, the utility row
    window: int = 0
    outcomes: int = 0


class Postings(NamedTuple):
    """From the kernel's tallies by span to the accounts by year."""

    tally: Array  # those of each account in turn
    first_tally: Array  # by account
    price_factor: Array  # (account, span)
    first_span: Array  # by year


_EVENTS = {
    "start": Schedule(AT_START, _COSTS),
    "relapse": Schedule(AT_END, _COSTS, outcomes=1 << RELAPSED),
    "death": Schedule(AT_END, _COSTS, outcomes=1 << DIED | 1 << DIED_OF_OTHER_CAUSE),
}


def dose_days(cost: Cost, horizon_days: int) -> Array:
    """The days of a line on which an item's doses are charged."""
    gaps = [np.full(each.times or horizon_days, each.every_days) for each in cost.doses]
    days, (since, until) = np.cumsum(np.concatenate([[0], *gaps]))[:-1], cost.window_days
    return days[(days >= since) & (days < min(until, horizon_days))]


def _rates_per_day(study: Study) -> tuple[float, float]:
    assert study.spec.economics is not None
    rates = study.spec.economics.rates
    return math.log1p(rates.costs) / DAYS_PER_YEAR, math.log1p(rates.health) / DAYS_PER_YEAR


def _integral(rate: float, since: Any, until: Any) -> Floats:
    """Of exp(-rate x t)."""
    return np.exp(-rate * since) * -np.expm1(-rate * (until - since)) / rate if rate else until - since


class ChargeTables:
    """Makes each distinct table as it is asked for."""

    def __init__(self, study: Study) -> None:
        self._study, self._days, self._rates = study, study.clock.days, _rates_per_day(study)
        self._table_of: dict[tuple[Any, ...], int] = {}
        self._tables: list[Floats] = []
        self._windows: list[tuple[float, ...]] = []
        clock = study.clock
        self._year_edges = (
            np.array([0, self._days]) if study.is_cohort else clock.year_edge_days[clock.burn_in_years :]
        )
        changes = [clock.day(day) for cost in study.spec.costs.values() for day, _ in cost.price_changes]
        self._span_edges = np.unique(np.clip([*self._year_edges, *changes], self._year_edges[0], self._days))

    def of_item(self, cost: Cost) -> Schedule:
        if cost.per in _EVENTS:
            return _EVENTS[cost.per]
        doses = tuple(dose_days(cost, self._days).tolist()) if cost.doses else None
        table = self._table(*cost.window_days, cost.stop_rate / DAYS_PER_YEAR, self._rates[_COSTS], doses)
        return Schedule(BY_TABLE, _COSTS, table)

    def of_health(self, since: float, until: float) -> Schedule:
        """For the days within a window of the line."""
        table = self._table(since, until, 0.0, self._rates[_HEALTH], None)
        return Schedule(BY_TABLE, _COSTS if self._rates[_COSTS] == self._rates[_HEALTH] else _HEALTH, table)

    def of_value(self, account: int, since: float, until: float) -> Schedule:
        """With norms, the kernel weighs these days by the utility itself."""
        if "utility_norms" not in self._study.tables:
            return self.of_health(since, until)
        ends = since, min(until, self._days)
        window = (*ends, *(float(_integral(self._rates[_HEALTH], 0.0, end % 1)) for end in ends))
        if window not in self._windows:
            self._windows.append(window)
        return Schedule(BY_AGE, _HEALTH, account - len(self._study.spec.costs), self._windows.index(window))

    def charges(
        self, episode_class: Array, by_class: list[list[tuple[Schedule, int]]], accounts: int
    ) -> tuple[Charges, Postings]:
        """From each class's pairs of a schedule and an account.

        A class's accounts on one schedule share a tally, as a drug and its injection do.
        """
        # The first tally stays empty, so that no account is without one.
        tally_of: dict[tuple[Schedule, tuple[int, ...]], int] = {}
        records = []
        for pairs in by_class:
            sharing: dict[Schedule, tuple[int, ...]] = {}
            for schedule, account in pairs:
                sharing[schedule] = (*sharing.get(schedule, ()), account)
            records.append(
                [(tally_of.setdefault(key, len(tally_of) + 1), *key[0]) for key in sharing.items()]
            )
        by_account = [[0] for _ in range(accounts)]
        for (_, shared), tally in tally_of.items():
            for account in shared:
                by_account[account].append(tally)

        clock, edges = self._study.clock, self._span_edges
        step_end = np.zeros(len(clock.step_end_days), DATED_STEP)
        step_end["day"] = end_days = np.minimum(clock.step_end_days, self._days)
        step_end["span"] = np.searchsorted(edges, np.maximum(end_days - 1, 0), side="right")
        charges = Charges(
            first_step=int(edges[0]) // clock.step_days + 1,
            step_end=step_end,
            span_end_day=edges.astype(np.uint32),
            episode_class=episode_class.astype(np.uint32),
            first_charge=np.cumsum([0, *map(len, records)]),
            charges=np.array([record for own in records for record in own], CHARGE),
            so_far=np.array(self._tables),
            discount=np.exp(-np.outer(self._rates, np.arange(self._days + 1) - edges[0])),
            windows=np.array(self._windows, WINDOW),
        )
        return charges, self._postings(by_account)

    def _postings(self, by_account: list[list[int]]) -> Postings:
        dates = [self._study.clock.start + timedelta(day) for day in self._span_edges[:-1].tolist()]
        price_factor = np.ones((len(by_account), len(dates)))
        for account, cost in enumerate(self._study.spec.costs.values()):
            price_factor[account] = [cost.price_factor(date) for date in dates]
        return Postings(
            tally=np.concatenate(by_account),
            first_tally=np.cumsum([0, *map(len, by_account[:-1])]),
            price_factor=price_factor,
            first_span=np.searchsorted(self._span_edges, self._year_edges[:-1]),
        )

    def _table(
        self, since: float, until: float, stop: float, rate: float, doses: tuple[int, ...] | None
    ) -> int:
        """The doses or the days that are charged in the first so many days of a line."""
        if (key := (since, until, stop, rate, doses)) not in self._table_of:
            days = np.arange(self._days + 1.0)
            if doses is None:
                edges = np.clip(days, since, until)
                by_day = [_integral(each, edges[:-1], edges[1:]) for each in (stop, stop + rate)]
            else:
                by_day = [
                    np.exp(-each * days[:-1]) * np.isin(days[:-1], doses) for each in (stop, stop + rate)
                ]
            self._table_of[key] = len(self._tables)
            self._tables.append(np.pad(np.column_stack(by_day).cumsum(axis=0), ((1, 0), (0, 0))))
        return self._table_of[key]


def norms_of(study: Study, profiles: Profiles, ages: int) -> Norms:
    """For ``ages`` days of age. Without a table of norms there is no age group."""
    economics, table = study.spec.economics, study.tables.get("utility_norms")
    assert economics is not None
    if table is None or economics.utility_age is None:
        return Norms(np.zeros(0, AGE_DAY), np.zeros(0, np.int64), np.zeros((len(SEXES), 0)), profiles.sex)
    inner = days_of_age(table.age_edges[1:-1])
    ends, sex = np.append(inner[inner < ages], ages), np.c_[: len(SEXES)]
    year = study.clock.first_reported_year
    reference = table.at(sex, year, days_of_age([economics.utility_age]))
    if not reference.all():
        cause = "the norm at this age is 0, so no utility can be set against it"
        raise InputError(study.document.fault("economics.utility_age", cause, "Check inputs.utility_norms."))

    rate, days, by_age = _rates_per_day(study)[_HEALTH], np.arange(ages + 1.0), np.zeros(ages + 1, AGE_DAY)
    by_age["group"] = np.searchsorted(ends[:-1], days, side="right")
    by_age["discount"], by_age["growth"] = np.exp(-rate * days), np.exp(rate * days)
    by_age["remaining"] = _integral(rate, days, float(ages))
    return Norms(by_age, ends, table.at(sex, year, ends - 1) / reference, profiles.sex)
