"""Time weighted by a utility that falls with age, and is capped at 1.

The norms are steps by age group. So within a group, the weighted time that remains after any age is a
straight line in the unweighted time that remains, and a draw needs only each group's slope and intercepts.
"""

from typing import NamedTuple

import numpy as np

from .jit import Array, hot_kernel, inline

AGE_DAY = np.dtype([("group", "u8"), ("discount", "f8"), ("growth", "f8"), ("remaining", "f8")])
AGE_GROUP = np.dtype([("utility", "f8"), ("plain", "f8"), ("discounted", "f8")])
# The weights are the discounted length of the part of a day that comes before each end.
WINDOW = np.dtype([(name, "f8") for name in ("since", "until", "since_weight", "until_weight")])


class Norms(NamedTuple):
    """Discounting counts from birth here. ``growth`` undoes that, at the age when a line begins."""

    by_age: Array  # an AGE_DAY for each day of age
    group_end: Array  # in days of age
    factor: Array  # (sex, group): the norm over that at the age of those whose utilities are given
    sex: Array  # by profile


@hot_kernel
def weigh_ages(norms: Norms, utilities: Array, by_group: Array) -> None:
    """Fill an AGE_GROUP for each (utility row, sex, group), from the oldest down."""
    for row in range(len(utilities)):
        for sex in range(norms.factor.shape[0]):
            plain = discounted = older = 0.0
            for group in range(len(norms.group_end) - 1, -1, -1):
                utility, end = min(utilities[row] * norms.factor[sex, group], 1.0), norms.group_end[group]
                plain += (utility - older) * end
                discounted -= (utility - older) * norms.by_age[end].remaining
                entry = by_group[row, sex, group]
                entry.utility, entry.plain, entry.discounted, older = utility, plain, discounted, utility


@inline
def remaining_days(
    by_age: Array, by_group: Array, sex: int, age: np.uint32, days: np.uint32, window: np.void
) -> tuple[float, float]:
    """Plain and discounted, after some days from an age. Those days count only within the window."""
    lived = float(np.int32(days))
    counted = min(max(lived, window["since"]), window["until"])
    whole = np.int64(counted)
    # A window may open beyond the oldest age. Nobody reaches it, so all their readings are alike.
    reached = min(np.int64(age) + whole, np.int64(len(by_age) - 1))
    day = by_age[np.uint64(reached)]
    group = by_group[sex, day.group]
    part = window["since_weight"] if lived < window["since"] else window["until_weight"]
    unweighted = day.remaining - day.discount * part * (counted > whole)
    return group.plain - group.utility * (
        np.int32(age) + counted
    ), group.discounted + group.utility * unweighted
