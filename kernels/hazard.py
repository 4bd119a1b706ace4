"""Piecewise-constant hazards: finding the piece in which a cumulative hazard is reached."""

from typing import Any

import numpy as np

from .branchless import either
from .jit import Array, hot, inline


@inline
def find_piece(edges: Array, first: Any, count: Any, value: float) -> np.uint64:
    """The last index in ``[first, first + count)`` whose edge is at most ``value``, or else ``first``.

    A bisection whose only branch depends on ``count``, so the processor never guesses wrong. Taking the
    last of equal edges skips the pieces of a cumulative hazard in which the rate is 0.
    """
    piece, left = np.uint64(first), np.uint64(count)
    while left > np.uint64(1):
        half = left >> np.uint64(1)
        piece = either(edges[piece + half] <= value, piece + half, piece)
        left -= half
    return piece


@hot
def find_pieces(edges: Array, piece: Array, count: int, values: Array, size: int) -> None:
    """`find_piece` for many values. Each ``piece`` comes as its search's first index, and is moved on.

    All searches take one step together. One after another, each step would wait for the one before.
    """
    left = np.uint64(count)
    while left > np.uint64(1):
        half = left >> np.uint64(1)
        for j in range(size):
            further = piece[j] + half
            piece[j] = either(edges[further] <= values[j], further, np.uint64(piece[j]))
        left -= half
