"""From many labelled cells to one row: the cell that uses most of its tolerance."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
import xarray as xr

from .check import Check, Kind, judged, skipped

_AS_WORDS = {"age_group": "age {}", "period": "day {}", "sex": "{}", "scenario": "{}"}
_AS_WORDS |= dict.fromkeys(("year", "simulated_year", "date", "treatment", "drug"), "{}")


class Cells(NamedTuple):
    """A cell whose tolerance is infinite has nobody in it, and is left out."""

    expected: xr.DataArray | xr.Variable
    found: xr.DataArray
    tolerance: xr.DataArray | xr.Variable


def furthest(
    kind: Kind, name: str, cells: Iterable[Cells], unit: str, reason: str, scale: float = 1
) -> Check:
    most, check = -1.0, skipped(kind, name, "The cube has nobody to whom this applies.")
    for part in cells:
        found, sizes = part.found.values, dict(part.found.sizes)
        expected, tolerance = (
            xr.Variable(array.dims, array.values).set_dims(sizes).values
            for array in (part.expected, part.tolerance)
        )
        with np.errstate(all="ignore"):
            used = np.abs(found - expected) / np.maximum(tolerance, 1e-300)
        used = np.where(np.isposinf(tolerance), -1, np.where(np.isnan(used), np.inf, used))
        if used.size and used.max() > most:
            most, at = used.max(), np.unravel_index(used.argmax(), used.shape)
            where = place({str(dim): part.found.indexes[dim][i] for dim, i in zip(sizes, at, strict=True)})
            values = [array[at] * scale for array in (expected, found, tolerance)]
            check = judged(kind, name, values[0], values[1], unit, values[2], reason, where)
    return check


def place(labels: dict[str, object]) -> str:
    return ", ".join(
        _AS_WORDS[dim].format(label) if dim in _AS_WORDS else f"{dim.replace('_', ' ')} {label}"
        for dim, label in labels.items()
        if str(label) != "all"
    )


def margins(dims: Sequence[str]) -> Iterator[list[str]]:
    """Every set of these dimensions to sum over, the empty one too."""
    for count in range(len(dims) + 1):
        yield from map(list, combinations(dims, count))


def total(counts: xr.DataArray, dims: Sequence[str] | str) -> xr.DataArray:
    """A sum that keeps NaN, which is a fault."""
    return counts.sum(dims, skipna=False)
