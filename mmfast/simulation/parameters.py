"""The cube's record of each draw's parameters, and of the susceptible, who are the same in every run."""

from collections.abc import Iterator

import numpy as np

from ..cube.layout import Variable
from ..model.model import Model, Parameters
from .frame import Fixed, Results, labels

_BY_AGE = ("draw", "year", "age_group", "sex")
SUSCEPTIBLE = (
    Variable("susceptible_person_years", _BY_AGE, "person-years", "expected person-years without myeloma"),
    Variable("susceptible_deaths", _BY_AGE, "persons", "expected deaths of people without myeloma"),
    Variable("susceptible_alive", ("draw", "date"), "persons", "expected people alive without myeloma"),
)


class ParameterOutput:
    def __init__(self, model: Model) -> None:
        self._model = model
        self._totals = {
            name: t.central.sum() for name, t in model.tables.items() if t.varies and t.central.any()
        }

    def fixed(self) -> Iterator[Fixed]:
        model = self._model
        if model.percentiles.names:
            yield labels("parameter", model.percentiles.names, "parameter with a percentile of its own")
        if self._totals:
            yield labels("sampled_input", list(self._totals), "input table with uncertainty")
        if ratios := model.ratios.all:
            yield labels("ratio", [ratio.name for ratio in ratios], "row of hazard ratios")
            yield labels(
                "ratio_parameter",
                [r.parameter for r in ratios],
                "parameter whose percentile it takes",
                "ratio",
            )
            yield labels("endpoint", ("death", "relapse"), "death or OS, and relapse or PFS")

    def variables(self) -> Iterator[Variable]:
        if self._model.percentiles.names:
            yield Variable("percentile", ("draw", "parameter"), "1", "sampled percentile, from 0 to 1")
        if self._totals:
            yield Variable(
                "input_factor", ("draw", "sampled_input"), "1", "sum of the sampled values over the central"
            )
        if self._model.ratios.all:
            yield Variable(
                "hazard_ratio", ("draw", "ratio", "endpoint"), "1", "sampled ratio to the input hazard"
            )

    def collect(self, results: Results, row: int, parameters: Parameters) -> None:
        factors = np.array([parameters.tables[name].sum() / total for name, total in self._totals.items()])
        sampled = {
            "percentile": parameters.percentiles,
            "input_factor": factors,
            "hazard_ratio": parameters.ratios,
        }
        for name in sampled.keys() & results.keys():
            results[name][row] = sampled[name]
