"""What a cube holds, declared before any draw runs."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Variable:
    """One variable of a cube. A coordinate is a variable named after its one dimension."""

    name: str
    dims: tuple[str, ...]
    units: str
    long_name: str
    dtype: str = "f8"  # as stored; "str" for labels
    scale_factor: float | None = None  # stored integers times this are the decoded values


Fixed = tuple[Variable, Any]  # a variable that is known before any draw runs, and its values


def coordinate(name: str, values: Any, long_name: str, units: str = "1", dim: str | None = None) -> Fixed:
    """The labels of a dimension, or with ``dim``, a column along another. The values decide its type."""
    if not isinstance(values, range):
        values = np.asarray(values)
    kind = "i" if isinstance(values, range) else values.dtype.kind
    dtype = {"i": "i8", "u": "i8", "f": "f8"}.get(kind, "str")
    return Variable(name, (dim or name,), units, long_name, dtype), values


@dataclass(frozen=True)
class CubeLayout:
    """A cube's variables and attributes.

    ``per_draw`` variables have ``draw_dim`` first. ``summed`` ones are integers added up over the draws;
    one without dimensions becomes an attribute. ``fixed`` ones are known at the start, and include the
    coordinate of every dimension, ``draw_dim`` too.
    """

    draw_dim: str
    fixed: tuple[Fixed, ...]
    per_draw: tuple[Variable, ...]
    summed: tuple[Variable, ...] = ()
    attrs: Mapping[str, str | int | float] = field(default_factory=dict)

    @cached_property
    def sizes(self) -> dict[str, int]:
        return {v.name: len(values) for v, values in self.fixed if v.dims == (v.name,)}

    @property
    def draws(self) -> int:
        return self.sizes[self.draw_dim]

    def shape(self, variable: Variable) -> tuple[int, ...]:
        sizes = self.sizes
        return tuple(sizes[dim] for dim in variable.dims)
