"""Cases, prevalence, deaths and years of life lost, in the general population and in the registry.

Arrays are by (run, year, age group, sex, subgroup, state, draw). Their totals have no age group; they add
all years, both sexes, the elder subgroup and both states.
"""

import itertools
import math
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from ..core.arrays import Floats
from ..core.units import SEXES
from ..cube.reader import draw_slabs, read
from ..cube.view import SweepView
from .effects import BENEFITS
from .statistics import DrawStatistics, Keys, difference, keys_of, tidy
from .weights import AgeWeights

STATES = ("MM", "RRMM")
MOST_KEPT_BYTES = 250 * 2**20  # past this, the measures are shared out over several passes
MOST_SLAB_DRAWS, MOST_SLAB_VALUES = 200, 3 * 2**20

_PIECE_BYTES = 8 * 2**20
_THREADS = 2  # each more would hold another measure's values

_YEAR, _AGE, _SEX, _SUBGROUP, _STATE = range(1, 6)

# The cube's variable for each count.
_VARIABLES = {
    "general": {name: name for name in ("entries", "person_years", "deaths", "deaths_other_causes")},
    "registry": {
        "eligible": "registry_eligible",
        "entries": "registry_enrolled",
        "person_years": "registry_person_years",
        "deaths": "registry_deaths",
    },
}


class BurdenMeasure(NamedTuple):
    """A count, or a rate of one count per another."""

    name: str
    unit: str
    counted: str
    per: str | None = None


MEASURES = (
    BurdenMeasure("eligible", "persons", "eligible"),
    BurdenMeasure("new_cases", "persons", "entries"),
    BurdenMeasure("incidence", "per person-year", "entries", "everyone"),
    BurdenMeasure("person_years", "person-years", "person_years"),
    BurdenMeasure("prevalence", "per person-year", "person_years", "everyone"),
    BurdenMeasure("deaths", "persons", "deaths"),
    BurdenMeasure("death_rate", "per person-year", "deaths", "everyone"),
    BurdenMeasure("patient_death_rate", "per patient-year", "deaths", "person_years"),
    BurdenMeasure("years_of_life_lost", "years", "years_lost"),
    BurdenMeasure("deaths_myeloma", "persons", "deaths_myeloma"),
    BurdenMeasure("deaths_other_causes", "persons", "deaths_other_causes"),
)
# A count, and its paired difference's name, unit and sign.
DIFFERENCES = BENEFITS | {"years_lost": ("years_of_life_lost_averted", "years", -1)}


class BurdenTables:
    """The tidy tables, made in as few passes over the cube as memory allows."""

    def __init__(self, view: SweepView) -> None:
        self.view, weights = view, AgeWeights(view.study)
        subgroups = view.labels("subgroup")
        self.shares = np.stack([weights.population_share(name) for name in subgroups], axis=-1)
        self.years_left = weights.years_left()
        self.everyone_by_slab: dict[int, Floats] = {}  # most passes need it, and it is slow to read
        starts, elder_age = np.array(weights.groups.starts), view.study.survival.elder_age
        # Nobody can be told to be elder in an age group that straddles the edge.
        self.elder = starts >= elder_age if elder_age in starts or elder_age < starts[0] else None

        self.years = keys_of("year", [*view.years, *[view.span] * (len(view.years) > 1)])
        self.subgroups = keys_of("subgroup", [*subgroups, *["elder"] * (self.elder is not None)])
        sexes = [{"age_group": "all", "sex": sex} for sex in (*SEXES, "both")]
        self._axes = {
            "burden": [self.years, sexes, self.subgroups, keys_of("state", [*STATES, "all"])],
            "burden_by_age": [
                *(keys_of(dim, view.labels(dim)) for dim in ("year", "age_group", "sex", "subgroup")),
                keys_of("state", STATES),
            ],
        }

    def tables(self) -> dict[str, pd.DataFrame]:
        parts: dict[str, list[pd.DataFrame]] = {}
        cells = len(self.view.runs) * sum(math.prod(map(len, axes)) for axes in self._axes.values())
        at_once = max(1, MOST_KEPT_BYTES // (cells * DrawStatistics.bytes_per_cell(self.view.draws)))
        with ThreadPoolExecutor(_THREADS) as threads:
            for population in ["general", *["registry"] * ("registry_enrolled" in self.view)]:
                measures = [measure for measure in MEASURES if self._has(population, measure.counted)]
                for first in range(0, len(measures), at_once):
                    for name, table in self._one_pass(population, measures[first : first + at_once], threads):
                        parts.setdefault(name, []).append(table)
        return {name: pd.concat(tables, ignore_index=True) for name, tables in parts.items()}

    def totals(self, values: Floats) -> Floats:
        summed = values.sum(axis=_AGE, keepdims=True)
        if self.elder is not None:
            elder = values[:, :, self.elder, :, :1].sum(axis=_AGE, keepdims=True)
            summed = np.concatenate([summed, elder], axis=_SUBGROUP)
        for axis in (_YEAR, _SEX, _STATE):
            if summed.shape[axis] > 1:
                summed = np.concatenate([summed, summed.sum(axis=axis, keepdims=True)], axis=axis)
        return summed.squeeze(_AGE)

    def _has(self, population: str, count: str) -> bool:
        if count == "years_lost":
            return self.years_left is not None
        if count.startswith("deaths_"):
            return population == "general" and "deaths_other_causes" in self.view
        return count in _VARIABLES[population]

    def _one_pass(
        self, population: str, measures: list[BurdenMeasure], threads: Executor
    ) -> Iterator[tuple[str, pd.DataFrame]]:
        view, found = self.view, {}
        runs = [{**run, "population": population} for run in view.runs]

        def add(
            table: str, axes: list[Keys], name: str, unit: str, values: Floats, divisor: Floats | None = None
        ) -> None:
            if (table, name) not in found:
                found[table, name] = axes, unit, DrawStatistics(math.prod(values.shape[:-1]), view.draws)
            found[table, name][-1].add(values, divisor)

        def add_measure(slab: _Slab, measure: BurdenMeasure) -> list[tuple[str, str]]:
            name, unit, count, per = measure
            added = []
            for table, counts in (("burden", slab.totals), ("burden_by_age", slab.cells)):
                divisor = None if per is None else slab.divisor(table, per)
                add(table, [runs, *self._axes[table]], name, unit, counts(count), divisor)
                added.append((table, name))
            if population == "general" and count in DIFFERENCES and not per and len(view.scenarios) > 1:
                name, unit, sign = DIFFERENCES[count]
                totals = slab.totals(count)[:, :, -1, :, -1]
                paired = totals.reshape(len(view.scenarios), -1, totals.shape[-1])
                axes = [view.runs[len(view.variants) :], self.years, self.subgroups]
                add("differences_by_year", axes, name, unit, sign * difference(paired[1:], paired[0]) + 0.0)
                added.append(("differences_by_year", name))
            return added

        def finished(key: tuple[str, str]) -> tuple[str, pd.DataFrame]:
            axes, unit, gathered = found.pop(key)
            return key[0], tidy(axes, key[1], unit, gathered.statistics())

        counts = dict.fromkeys(count for each in measures for count in (each.counted, each.per) if count)
        adding: Iterable[list[tuple[str, str]]] = []
        for draws in self._slab_draws():
            slab = _Slab(self, population, draws)
            # A thread that is free reads on, but each measure takes its slabs one by one and in order.
            for count in counts:
                threads.submit(slab.totals, count)  # an error is met again when the count is asked for
            list(adding)
            adding = threads.map(partial(add_measure, slab), measures)
        return threads.map(finished, list(itertools.chain(*adding)))

    def _slab_draws(self) -> Iterator[slice]:
        """Whole chunks of the file, and as many as are sorted quickest."""
        chunk = self.view.variable("person_years").encoding.get("preferred_chunks", {}).get("draw", 1)
        cells = len(self.view.runs) * math.prod(map(len, self._axes["burden_by_age"]))
        size = max(1, min(MOST_SLAB_DRAWS, MOST_SLAB_VALUES // cells) // chunk) * chunk
        return (slice(first, first + size) for first in range(0, self.view.draws, size))


class _Slab:
    """Some draws of one population. Each count is read or worked out once, by the first thread that asks."""

    def __init__(self, burden: BurdenTables, population: str, draws: slice) -> None:
        self._burden, self._population, self._draws = burden, population, draws
        self._known: dict[tuple[str, ...], Floats] = {}
        self._locks: dict[tuple[str, ...], threading.Lock] = {}

    def cells(self, count: str) -> Floats:
        return self._once(("cells", count), lambda: self._find(count))

    def totals(self, count: str) -> Floats:
        def find() -> Floats:
            totals = self._burden.totals(self.cells(count))
            if (self._population, count) == ("general", "entries"):
                totals[..., -1, :] = totals[..., 0, :]  # a relapse is no new patient
            return totals

        return self._once(("totals", count), find)

    def divisor(self, table: str, count: str) -> Floats:
        """NaN where there is nobody to divide by."""
        values = self.totals(count) if table == "burden" else self.cells(count)
        return self._once((table, count), lambda: np.where(values > 0, values, np.nan))

    def _once(self, key: tuple[str, ...], find: Callable[[], Floats]) -> Floats:
        with self._locks.setdefault(key, threading.Lock()):
            if key not in self._known:
                self._known[key] = find()
            return self._known[key]

    def _find(self, count: str) -> Floats:
        burden = self._burden
        if count == "everyone":
            return self._everyone()[..., None, None, :] * burden.shares[..., None, None]
        if count == "years_lost" and burden.years_left is not None:
            return self.cells("deaths") * burden.years_left[..., None, None, None]
        if count == "deaths_myeloma":
            return np.maximum(self.cells("deaths") - self.cells("deaths_other_causes"), 0)
        data = self._part(_VARIABLES[self._population][count])
        return self._by_state(data, later_lines=count != "entries")  # RRMM is entered once, at line 2

    def _everyone(self) -> Floats:
        """The person-years of the well and the ill, by (run, year, age group, sex, draw)."""
        kept = self._burden.everyone_by_slab
        if self._draws.start in kept:
            return kept[self._draws.start]
        well = read(self._part("susceptible_person_years")).transpose("year", "age_group", "sex", "draw")
        if self._population == "general":
            ill = self.cells("person_years")
        else:
            ill = self._by_state(self._part("person_years").isel(subgroup=slice(1)))
        everyone = well.values + ill[:, :, :, :, 0].sum(axis=-2)
        if sum(each.nbytes for each in kept.values()) < MOST_KEPT_BYTES / 2:
            kept[self._draws.start] = everyone
        return everyone

    def _part(self, name: str) -> xr.DataArray:
        return self._burden.view.variable(name).isel(draw=self._draws)

    def _by_state(self, data: xr.DataArray, later_lines: bool = True) -> Floats:
        dims = ("scenario", *self._burden.view.axes, "year", "age_group", "sex", "subgroup")
        last, shape = "line" if "line" in data.dims else "state", [data.sizes[dim] for dim in dims]
        states, first = np.empty((math.prod(shape), len(STATES), data.sizes["draw"])), 0
        for piece in draw_slabs(data, most_bytes=_PIECE_BYTES):
            values = piece.variable.transpose("draw", *dims, last).values
            by_line = values.reshape(len(values), -1, values.shape[-1]).T
            draws, first = slice(first, first + len(values)), first + len(values)
            states[:, 0, draws] = by_line[0]
            later = by_line[1:] if later_lines else by_line[1:2]
            states[:, 1, draws] = sum(later[1:], later[0]) if len(later) else 0
        return states.reshape(-1, *shape[-4:], *states.shape[1:])
