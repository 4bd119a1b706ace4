"""Choosing and selecting without a branch, which the processor would often guess wrong."""

from typing import Any

import numpy as np

from . import instructions
from .instructions import LANES
from .jit import Array, as_instructions, hot

_BITS = np.unpackbits(np.arange(2**LANES, dtype=np.uint8)[:, None], axis=1, bitorder="little")
# By a byte: how many of its bits are set, and their places first among all eight.
_SET_BITS = _BITS.sum(axis=1, dtype=np.uint8)
_PLACES = np.argsort(1 - _BITS, axis=1, kind="stable").astype(np.uint16).ravel()


@as_instructions(instructions.conditional_move)
def either(condition: Any, if_true: Any, if_false: Any) -> Any:
    """For a condition that depends on chance. The values must be integers of one type."""
    return if_true if condition else if_false


@as_instructions(instructions.compare_lanes)
def _between(values: Array, first: Any, least: Any, most: Any) -> Any:
    """A bit for each of eight values: whether it lies from ``least`` to ``most``."""
    eight = values[first:][:LANES]
    return np.packbits((eight >= least) & (eight <= most), bitorder="little")[0]


@as_instructions(instructions.add_lanes)
def _copy_plus(source: Array, first: Any, added: Any, target: Array, place: Any) -> None:
    target[place:][:LANES] = source[first:][:LANES] + added


@hot
def select(values: Array, size: int, least: int, most: int, chosen: Array) -> int:
    """Put in ``chosen`` the places of the unsigned values from ``least`` to ``most``, and count them.

    Both must fit the values' type. Eight places are written each time, and those not wanted are written over.
    """
    found, whole = np.uint64(0), size - size % LANES
    for first in range(0, whole, LANES):
        bits = _between(values, first, least, most)
        _copy_plus(_PLACES, bits * np.uint64(LANES), first, chosen, found)
        found += _SET_BITS[bits]
    for place in range(whole, size):
        chosen[found] = place
        found += np.uint64((values[place] >= least) & (values[place] <= most))
    return np.int64(found)  # type: ignore[return-value]
