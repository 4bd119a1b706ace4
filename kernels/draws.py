"""The parts of a draw that have random numbers of their own, besides its two halves of people."""

from typing import Any

from .jit import Array, hot, hot_kernel
from .randomness import draw_key, subkey, uniform

HALVES = 2
_PARAMETERS, _ROUNDING = range(HALVES, HALVES + 2)


@hot_kernel
def draw_percentiles(seed: int, draw: int, decisions: Array, percentiles: Array) -> None:
    key = subkey(draw_key(seed, draw), _PARAMETERS)
    for parameter in range(len(decisions)):
        percentiles[parameter] = uniform(key, decisions[parameter])


@hot
def apportion(key: Any, half: int, population: int, share: Array, people: Array) -> None:
    """Whole people for one half's cohorts. A running total from a random start rounds without bias."""
    size = (population + half) // HALVES
    total, given = uniform(subkey(key, _ROUNDING), half), 0
    for cohort in range(len(share)):
        total += size * share[cohort]
        people[cohort] = int(total) - given
        given = int(total)
