"""A patient's profile: their sex, their class of age at diagnosis, and the risk factors that they drew."""

from collections.abc import Iterator

import numpy as np

from ..config.schema import Spec, When
from ..config.study import Study
from ..core.arrays import Array
from ..core.errors import Fault, refuse
from ..core.units import SEXES, days_of_age
from ..kernels.diagnosis import Risks
from ..kernels.state import CERTAIN
from .sampling import decision_named


def threshold(chance: Array | float) -> Array:
    """The number that a uniform integer falls below with this chance."""
    return np.rint(np.clip(chance, 0, 1) * CERTAIN).astype(np.uint32)


class Profiles:
    """Arrays by profile."""

    def __init__(self, study: Study) -> None:
        factors = study.spec.risk_factors
        self.subgroups = study.subgroups
        class_starts = _age_class_starts(study.spec)
        shape = (len(SEXES), len(class_starts), *(2 for _ in self.subgroups))
        self.sex, age_class, *bits = np.indices(shape).reshape(len(shape), -1)
        self._age = class_starts[age_class]
        self.exposed = {
            name: bits[self.subgroups.index(name)] == 1
            if factor.share
            else self._of_sex(factor.sex) & factor.fits_age(self._age)
            for name, factor in factors.items()
        }

        shares = np.full((len(self.subgroups), len(self)), np.nan)
        for share, name in zip(shares, self.subgroups, strict=True):
            for row in factors[name].share or ():
                share[self._of_sex(row.sex) & row.fits_age(self._age)] = row.value
        refuse(self._gaps(study, shares))
        self.risks = Risks(
            days_of_age(class_starts[1:]),
            np.array([decision_named(name) for name in self.subgroups], np.int64),
            np.ascontiguousarray(threshold(shares[:, :: 2 ** len(self.subgroups)])),
        )

    def __len__(self) -> int:
        return len(self.sex)

    def fitting(self, when: When) -> Array:
        fits = self._of_sex(when.sex)
        for name, exposed in when.factors.items():
            fits = fits & (self.exposed[name] == exposed)
        return fits

    def _of_sex(self, sex: str | None) -> Array:
        return np.ones(len(self), bool) if sex is None else self.sex == SEXES.index(sex)

    def _gaps(self, study: Study, shares: Array) -> Iterator[Fault]:
        for factor, profile in np.argwhere(np.isnan(shares)):
            cause = f"no row gives the share for {SEXES[self.sex[profile]]}s aged {self._age[profile]:g}"
            yield study.document.fault(("risk_factors", self.subgroups[factor], "share"), cause, "Add one.")


def classes_of(columns: list[Array], size: int) -> tuple[Array, Array]:
    """Put together the items that no column tells apart: each item's class, and an item of each class."""
    table = np.column_stack([np.zeros(size, np.int64), *columns])
    # Sorting rows is slow, and most are like the one before.
    is_new = np.ones(size, bool)
    is_new[1:] = (table[1:] != table[:-1]).any(axis=1)
    _, examples, classes = np.unique(table[is_new], axis=0, return_index=True, return_inverse=True)
    return classes.reshape(-1)[is_new.cumsum() - 1], np.flatnonzero(is_new)[examples]


def _age_class_starts(spec: Spec) -> Array:
    ranges = [part for factor in spec.risk_factors.values() for part in (factor, *(factor.share or ()))]
    cuts = {cut for part in ranges for cut in part.age_cuts if cut > spec.model.min_age}
    return np.array([spec.model.min_age, *sorted(cuts)], float)
