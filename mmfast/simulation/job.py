"""A sweep as a job for the runner."""

import math
from collections.abc import Iterable, Mapping

import numpy as np

from ..cube.layout import Layout, Variable
from ..model.model import Model
from .engine import Engine, Outputs
from .frame import Fixed, Results
from .parameters import SUSCEPTIBLE
from .totals import total_fixed, total_variables

_HISTORIES = Variable(
    "patient_histories", (), "1", "patients x scenarios x variants, summed over draws", "i8"
)

# Rough costs, to size batches and to tell the user what to expect.
_SECONDS_PER_HISTORY = 6e-8
_SECONDS_PER_BYTE = 1e-9


class SweepJob:
    def __init__(
        self,
        model: Model,
        population: int,
        draws: int,
        attrs: Mapping[str, str],
        records: Iterable[Fixed] = (),
    ) -> None:
        self.outputs = outputs = Outputs(model, population)
        frame, parts = outputs.frame, (outputs.burden, outputs.registry, outputs.survival, outputs.parameters)
        self.layout = Layout(
            "draw",
            (
                *frame.coordinates(draws),
                *(f for part in parts for f in part.fixed()),
                *total_fixed(model),
                *records,
            ),
            (*(v for part in parts for v in part.variables()), *total_variables(frame), *SUSCEPTIBLE),
            (*outputs.survival.summed(), _HISTORIES),
            {**attrs, "model": "sweep", "persons_per_simulant": frame.persons_per_simulant},
        )
        self.patients_per_draw = population * model.patients_per_person()
        tallies = sum(part.working_bytes() for part in (outputs.burden, outputs.registry, outputs.survival))
        strata = model.runs[1] * len(model.profiles) * len(model.treatments)
        self.working_bytes = tallies + model.hazards.exit_table_bytes(strata)
        histories = self.patients_per_draw * math.prod(model.runs)
        self.seconds_per_draw = histories * _SECONDS_PER_HISTORY + self.working_bytes * _SECONDS_PER_BYTE

    def new_results(self, draws: int) -> Results:
        layout = self.layout
        per_draw = {v.name: np.zeros((draws, *layout.shape(v)[1:]), v.dtype) for v in layout.per_draw}
        return per_draw | {v.name: np.zeros(layout.shape(v), np.int64) for v in layout.summed}

    def run(self, draws: range) -> Results:
        engine, results = Engine(self.outputs), self.new_results(len(draws))
        for row, draw in enumerate(draws):
            patients = engine.simulate(draw, engine.sample(draw, results, row))
            engine.collect(results, row)
            results[_HISTORIES.name] += patients * math.prod(self.outputs.model.runs)
        engine.add_sums(results)
        return results

    def remarks(self) -> list[str]:
        return [*self.outputs.model.remarks(), *self.outputs.survival.windows.remarks()]
