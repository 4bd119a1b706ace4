"""What a cube holds, declared before any draw runs."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from numpy.typing import NDArray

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


@dataclass(frozen=True)
class Layout:
    """A cube's variables and attributes.

    ``per_draw`` variables have ``draw_dim`` first. ``summed`` ones are integers added up over the draws;
    one without dimensions becomes an attribute. ``fixed`` ones are known at the start, and include the
    coordinate of every dimension, ``draw_dim`` too.
    """

    draw_dim: str
    fixed: tuple[tuple[Variable, NDArray[Any] | range], ...]
    per_draw: tuple[Variable, ...]
    summed: tuple[Variable, ...] = ()
    attrs: Mapping[str, str | int | float] = field(default_factory=dict)

    @property
    def sizes(self) -> dict[str, int]:
        return {v.name: len(values) for v, values in self.fixed if v.dims == (v.name,)}

    @property
    def draws(self) -> int:
        return self.sizes[self.draw_dim]

    def shape(self, variable: Variable) -> tuple[int, ...]:
        sizes = self.sizes
        return tuple(sizes[dim] for dim in variable.dims)
