"""Each scenario against the baseline, draw by draw."""

from dataclasses import dataclass

import numpy as np

from ..errors import Fault, InputError
from .rounding import interval
from .source import Band, Floats, Sweep, Variant, band, check_choice, variant_name

# A measure's title, and the unit of its difference.
OUTCOMES = {
    "deaths": ("Deaths among patients", "deaths"),
    "person_years": ("Years lived by patients", "person-years"),
}


@dataclass(frozen=True)
class Comparison:
    scenario: str
    variant: Variant
    measure: str
    halves: Floats  # scenario minus baseline over the reported years, by draw and half of the people
    baseline: float

    @property
    def draws(self) -> Floats:
        return self.halves.sum(axis=1)

    @property
    def band(self) -> Band:
        return band(self.draws)

    @property
    def error(self) -> float:
        """The Monte Carlo standard error of the mean."""
        draws = self.draws
        return float(draws.std(ddof=1) / np.sqrt(len(draws))) if len(draws) > 1 else np.nan

    @property
    def chance_share(self) -> float:
        """Two halves share their parameters, so they differ by chance alone."""
        if len(self.halves) < 2 or not (variance := self.draws.var(ddof=1)) > 0:
            return np.nan
        return min(1.0, float(np.mean(np.diff(self.halves) ** 2) / variance))

    @property
    def name(self) -> str:
        return f"{self.scenario} ({variant_name(self.variant)})" if self.variant else self.scenario

    def __str__(self) -> str:
        return interval(*self.band, signed=True, whole=True)


def require_comparison(sweep: Sweep) -> None:
    if len(sweep.scenarios) < 2:
        cause = "the sweep has one scenario, so there is no difference to draw"
        raise InputError(Fault(sweep.file, "", cause, "Add a scenario to the spec, and run it again."))


def comparisons(sweep: Sweep, measure: str) -> list[Comparison]:
    """By scenario, then variant."""
    check_choice("measure", measure, OUTCOMES)
    require_comparison(sweep)
    halves = sweep.whole(f"half_{measure}")
    found = []
    for scenario in sweep.scenarios[1:]:
        for variant in sweep.variants:
            runs = halves.sel(variant).transpose("scenario", "draw", "half")
            baseline = runs.values[0]
            change = runs.sel(scenario=scenario).values - baseline
            found.append(Comparison(scenario, variant, measure, change, baseline.sum(axis=1).mean()))
    return found
