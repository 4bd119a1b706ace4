"""A sweep as a job for the runner."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..core.arrays import Array
from ..core.units import DAYS_PER_YEAR
from ..cube.layout import CubeLayout, Variable, coordinate
from ..cube.schema import Schema
from ..model.model import Model
from .block import PatientBlock
from .engine import Engine
from .outputs import outputs_of
from .outputs.output import Values
from .sources import source_for

_HISTORIES = Variable(
    "patient_histories", (), "1", "patients x scenarios x variants, summed over draws", "i8"
)
_LONGEST_YEAR_DAYS = 366
_MOST_IN_SUMS = 2**31 - 1  # that an output keeps over draws

# Rough costs, to size batches and to tell the user what to expect.
_SECONDS_PER_HISTORY = 4e-8
_SECONDS_PER_BYTE = 3e-10


class SweepJob:
    """The draws of a model, each of ``population`` people."""

    def __init__(self, model: Model, population: int, draws: int, attrs: Mapping[str, str]) -> None:
        self.model, self.population = model, population
        self._persons_per_simulant = model.people.persons / population
        self.patients_per_draw = population * model.people.patients_per_person()
        highest = population * model.people.patients_per_person(highest=not model.central)
        self._most_patients = int(highest + 7 * highest**0.5 + 50)  # in one draw
        self._draws_in_sums = max(1, _MOST_IN_SUMS // self._most_patients)
        self.layout = self._layout(Schema(model.study), draws, attrs)

        self._idle = [self.new_engine(model)]
        self.working_bytes = _bytes_in(self._idle[0], {id(model)})
        histories = self.patients_per_draw * math.prod(model.runs)
        self.seconds_per_draw = histories * _SECONDS_PER_HISTORY + self.working_bytes * _SECONDS_PER_BYTE

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_idle": []}

    def new_engine(self, model: Model) -> Engine:
        outputs = [output.for_population(model, self.population) for output in outputs_of(model.study)]
        block = PatientBlock(model, as_differences=not model.study.is_cohort)
        return Engine(model, source_for(model, self.population), outputs, block)

    def run(self, draws: range) -> dict[str, Array]:
        layout = self.layout
        results = {v.name: np.zeros((len(draws), *layout.shape(v)[1:]), v.dtype) for v in layout.per_draw}
        sums = {v.name: np.zeros(layout.shape(v), np.int64) for v in layout.summed}
        try:
            engine = self._idle.pop()
        except IndexError:
            engine = self.new_engine(self.model)

        for row, draw in enumerate(draws):
            if row and row % self._draws_in_sums == 0:
                _add_sums(engine, sums)
            if (model := self.model.for_draw(draw)) is not engine.model:
                _add_sums(engine, sums)
                engine = self.new_engine(model)
            patients, values = engine.run(draw, model.parameters(draw))
            if patients > self._most_patients:
                raise OverflowError(f"draw {draw} has more patients than the cube's integers were sized for")
            sums[_HISTORIES.name] += patients * math.prod(model.runs)
            for name, stored in results.items():
                stored[row, ...].reshape(np.shape(values[name]))[...] = values[name]
        _add_sums(engine, sums)
        self._idle.append(engine)
        return results | sums

    def _layout(self, schema: Schema, draws: int, attrs: Mapping[str, str]) -> CubeLayout:
        known: Values = {}
        for output in outputs_of(self.model.study):
            known |= output.fixed(self.model)
        stored = [self._as_stored(schema, name) for name in schema.declared]
        return CubeLayout(
            draw_dim="draw",
            fixed=(
                coordinate("draw", range(draws), "draw of the parameters and of chance"),
                *schema.coordinates,
                *((v, known[v.name]) for v in stored if v.name in known),
                *schema.records,
            ),
            per_draw=tuple(v for v in stored if "draw" in v.dims),
            summed=(*(v for v in stored if "draw" not in v.dims and v.name not in known), _HISTORIES),
            attrs={**attrs, **schema.attrs, "persons_per_simulant": self._persons_per_simulant},
        )

    def _as_stored(self, schema: Schema, name: str) -> Variable:
        """Counts are stored as simulants and person-time as their days, in the narrowest safe integers."""
        dims, stored, most = schema.dims[name], schema.declared[name].stored, self._most_patients
        if stored == "simulants":
            dtype = "i8" if "draw" not in dims else "u2" if most < 2**16 - 1 else "u4"
            return schema.variable(name, dtype, self._persons_per_simulant)
        if stored == "days":
            years = 1 if {"year", "simulated_year"} & set(dims) else len(self.model.clock.reported_years)
            dtype = "u4" if most * _LONGEST_YEAR_DAYS * years < 2**32 - 1 else "i8"
            return schema.variable(name, dtype, self._persons_per_simulant / DAYS_PER_YEAR)
        return schema.variable(name)


def _add_sums(engine: Engine, sums: dict[str, Array]) -> None:
    for output in engine.outputs:
        for name, values in output.collect_sums().items():
            sums[name] += values.reshape(sums[name].shape)


def _bytes_in(thing: Any, seen: set[int]) -> int:
    """The size of the arrays that an object holds, each counted once."""
    if isinstance(thing, np.ndarray) and thing.base is not None:
        thing = thing.base
    if id(thing) in seen:
        return 0
    seen.add(id(thing))
    if isinstance(thing, np.ndarray):
        return thing.nbytes
    if not isinstance(thing, list | tuple):
        thing = (thing if isinstance(thing, dict) else getattr(thing, "__dict__", {})).values()
    return sum(_bytes_in(part, seen) for part in thing)
