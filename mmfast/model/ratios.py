"""The hazard ratios of a spec: their values in a draw, and which apply to whom."""

import itertools
import math
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..config.schema import RatioRow, RatioWhen, Spec
from ..config.treatments import TRANSPLANTED
from ..config.values import NO_EFFECT, Interval
from ..kernels.jit import Array
from ..kernels.ratios import Strata
from ..units import LINES, Z_95
from .profiles import Profiles
from .risk_effects import level_ratios
from .treatments import Treatments

_TRANSPLANT = "transplant.ratios"


class Ratio(NamedTuple):
    name: str
    row: RatioRow
    parameter: str  # whose percentile it takes
    level: tuple[str, str] | None = None  # the sensitivity axis and level that it belongs to


class Ratios:
    def __init__(self, spec: Spec) -> None:
        self.variants = list(
            itertools.product(*([(axis, n) for n in v] for axis, v in spec.sensitivity.items()))
        )
        self.all = list(_ratios_of(spec)) if spec.model.ratios else []
        pairs = [(ratio.row.death, ratio.row.relapse) for ratio in self.all]
        self.central = np.array([[i.central for i in pair] for pair in pairs]).reshape(-1, 2)
        self._sigma = np.array([[_sigma(i, spec.model.ratio_sigma) for i in pair] for pair in pairs]).reshape(
            -1, 2
        )
        self.parameters = [r.parameter for r, sigma in zip(self.all, self._sigma, strict=True) if sigma.any()]
        self._sigma[[ratio.row.opposite for ratio in self.all]] *= -1

    def sample(self, scores: dict[str, float]) -> Array:
        """By (ratio, death or relapse). One score serves both."""
        score = np.array([scores.get(ratio.parameter, 0.0) for ratio in self.all])
        return self.central * np.exp(self._sigma * score[:, None])

    def strata(self, profiles: Profiles, treatments: Treatments) -> Strata:
        of_profile = np.array([profiles.fitting(r.row.when) for r in self.all], bool).reshape(
            -1, len(profiles)
        )
        counts, terms = [], []
        for variant, line in itertools.product(self.variants, LINES):
            applies = of_profile.T[:, None] & self._of_treatment(variant, line, treatments).T
            counts.append(applies.sum(axis=2).ravel())
            terms.append(np.nonzero(applies)[2])
        ends = np.cumsum(counts).reshape(len(counts), -1)
        first = np.column_stack([ends[:, 0] - np.array(counts)[:, 0], ends])
        shape = (len(self.variants), len(LINES), -1)
        return Strata(first.reshape(shape).astype(np.uint32), np.concatenate(terms).astype(np.uint32))

    def unrated(self, treatments: Treatments, given: Array) -> dict[str, list[int]]:
        """The lines in which a regimen can be given but has no row, in a spec whose other regimens have."""
        by_treatment = np.array([bool(r.row.when.treatment) for r in self.all], bool)
        lines: dict[str, set[int]] = {}
        for variant, line in itertools.product(self.variants, LINES):
            rated = self._of_treatment(variant, line, treatments)[by_treatment].any(axis=0)
            for index in np.flatnonzero(given[line - 1] & ~rated & rated.any()):
                lines.setdefault(treatments.all[index].regimen, set()).add(line)
        return {regimen: sorted(found) for regimen, found in lines.items()}

    def _of_treatment(self, variant: tuple[tuple[str, str], ...], line: int, treatments: Treatments) -> Array:
        """By (ratio, treatment). A treatment with an ending and no row of its own takes its regimen's."""
        active = [r.row.when.fits_line(line) and r.level in (None, *variant) for r in self.all]
        named = {t for r, on in zip(self.all, active, strict=True) if on for t in r.row.when.treatment or ()}
        applies = np.zeros((len(self.all), len(treatments)), bool)
        for column, treatment in enumerate(treatments.all):
            name = treatment.label if treatment.label in named else treatment.regimen
            for index in np.flatnonzero(active):
                ratio = self.all[index]
                if ratio.name == _TRANSPLANT:
                    applies[index, column] = treatment.ending == TRANSPLANTED and name != treatment.label
                else:
                    applies[index, column] = name in (ratio.row.when.treatment or (name,))
        return applies


def _sigma(ratio: Interval, bounds: str) -> float:
    if bounds == "upper":
        return math.log(ratio.upper / ratio.central) / Z_95
    return math.log(ratio.upper / ratio.lower) / (2 * Z_95)


def _ratios_of(spec: Spec) -> Iterator[Ratio]:
    for name, factor in spec.risk_factors.items():
        if factor.has_effect and (share := factor.reference_share) is not None:
            death, relapse = (
                level_ratios(ratio or NO_EFFECT, share, spec.model.reference_group)
                for ratio in (factor.death, factor.relapse)
            )
            for side, level in enumerate(("exposed", "unexposed")):
                when = RatioWhen.model_validate({**factor.within, name: not side})
                row = RatioRow.model_construct(
                    when=when, death=death[side], relapse=relapse[side], opposite=bool(side)
                )
                yield Ratio(f"{name}.{level}", row, name)

    uses = Counter(name for _, name, _ in spec.ratio_rows())
    for name, row in spec.ratios.items():
        yield Ratio(name, row, row.percentile or name)
    for axis, levels in spec.sensitivity.items():
        for level, section in levels.items():
            for name, row in section.ratios.items():
                label = name if uses[name] == 1 else f"{axis}.{level}.{name}"
                yield Ratio(label, row, row.percentile or name, (axis, level))

    if transplant := spec.transplant:
        fixed = {"when": {"line": 1}, "death": transplant.death, "relapse": transplant.relapse}
        yield Ratio(_TRANSPLANT, RatioRow.model_validate(fixed), _TRANSPLANT)
