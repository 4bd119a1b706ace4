"""Piecewise-constant hazards: finding the piece, and inverting the cumulative hazard."""

from typing import Any

import numpy as np

from .branchless import either
from .jit import Array, inline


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


@inline
def find_pieces(edges: Any, first: Array, count: Any, values: Array, size: int, piece: Array) -> None:
    """`find_piece` for many values, each with its own ``first``, from which ``piece`` counts.

    All searches take one step together. One after another, each step would wait for the one before.
    """
    for j in range(size):
        piece[j] = 0
    left = np.uint64(count)
    while left > np.uint64(1):
        half = left >> np.uint64(1)
        for j in range(size):
            further = piece[j] + half
            piece[j] = either(edges[first[j] + further] <= values[j], further, np.uint64(piece[j]))
        left -= half


@inline
def cumulative_at(start: Array, rate: Array, cumulative: Array, time: float) -> float:
    """H(time), given each piece's start, its rate, and H at its start. The last piece never ends."""
    piece = find_piece(start, 0, len(start), time)
    return cumulative[piece] + rate[piece] * (time - start[piece])


@inline
def time_at(start: Array, rate: Array, cumulative: Array, hazard: float) -> float:
    """The time at which H reaches ``hazard``; inf if it never does."""
    piece = find_piece(cumulative, 0, len(cumulative), hazard)
    if rate[piece] <= 0.0:
        return np.inf
    return start[piece] + (hazard - cumulative[piece]) / rate[piece]
