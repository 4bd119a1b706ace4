"""Rows for what must hold exactly, and so may miss by rounding alone."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from ..core.arrays import Array
from ..cube.reader import draw_slabs
from ..cube.schema import Dims
from .audited import AuditedSweep
from .check import Check, judged
from .comparison import place

Slab = dict[str, Array]  # some draws of some variables
Rule = tuple[str, str]  # an identity's name, and what it says

SIGN = "No count is negative or missing", "Counts and person-years are at least 0"
WHOLE = "Counts are whole simulants", "Each count is a whole number of simulants, or of their days"

RELATIVE, _OF_A_SIMULANT = 1e-6, 1e-3


class ExactRows:
    """Each rule's worst miss so far. ``first_draw`` is the place of the slab at hand."""

    def __init__(self, sweep: AuditedSweep) -> None:
        self._sweep, self.first_draw = sweep, 0
        self._worst: dict[str, tuple[float, Check]] = {}

    def checks(self) -> Iterator[Check]:
        return (check for _, check in self._worst.values())

    def slabs(self, *names: str) -> Iterator[Slab]:
        """Without labels, which would cost as much in each slab as reading it."""
        sweep, self.first_draw = self._sweep, 0
        for piece in draw_slabs(xr.Dataset({name: sweep.variable(name).variable for name in names})):
            yield {name: piece.variables[name].transpose(*sweep.dims[name]).values for name in names}
            self.first_draw += piece.sizes["draw"]

    def counted(self, name: str, values: Array) -> None:
        """They are at least 0."""
        if SIGN[0] not in self._worst or not values.min() >= 0:
            self.equal(SIGN, name, values, np.fmax(values, 0), self._sweep.dims[name])

    def whole(self, name: str, values: Array, dims: Dims) -> None:
        unit = self._sweep.unit_of(name)
        self.equal(WHOLE, name, values, np.rint(values / unit) * unit, dims)

    def at_most(self, rule: Rule, name: str, found: Array, most: Array, dims: Dims) -> None:
        if rule[0] not in self._worst or not (found <= most).all():
            self.equal(rule, name, found, np.fmin(found, most), dims)

    def within_everyone(self, rule: Rule, name: str, values: Array) -> None:
        """No subgroup, on the last axis but one, exceeds the first."""
        rows = values.reshape(-1, *values.shape[-2:])
        # The last axes are short, so NumPy is asked to run along the first.
        if rule[0] not in self._worst or not np.less_equal(rows[:, 1:], rows[:, :1], order="F").all():
            self.at_most(rule, name, values, values[..., :1, :], self._sweep.dims[name])

    def equal(self, rule: Rule, name: str, found: Array, expected: Array, dims: Dims) -> None:
        least = _OF_A_SIMULANT * self._sweep.unit_of(name)
        if rule[0] not in self._worst or not np.abs(found - expected).max() <= least:
            unit = self._sweep.schema.declared[name].units.replace("1", "share of patients")
            self.note(rule, name, found, expected, least + RELATIVE * np.abs(expected), dims, unit)

    def note(
        self,
        rule: Rule,
        name: str,
        found: Array,
        expected: Array,
        tolerance: Array | float,
        dims: Dims,
        unit: str,
    ) -> None:
        """Keep the worst miss. Where all is well, the largest cell stands as an example."""
        found, expected, tolerance = np.broadcast_arrays(found, expected, tolerance)
        used = np.nan_to_num(np.abs(found - expected) / tolerance, nan=np.inf)
        miss = float(used.max()) if used.max() > 1 else 0.0
        if miss > self._worst.get(rule[0], (-1.0,))[0]:
            at = np.unravel_index((used if miss else expected).argmax(), used.shape)
            labels = {
                dim: self._sweep.labels(dim)[index + self.first_draw * (dim == "draw")]
                for dim, index in zip(dims, at, strict=True)
            }
            where = f"{name}: {place(labels)}" if labels else name
            reason = f"{rule[1]}. The tolerance is for rounding."
            mean, value, allowed = (float(array[at]) for array in (expected, found, tolerance))
            check = judged("verification", rule[0], mean, value, unit, allowed, reason, where)
            self._worst[rule[0]] = miss, check
