"""The flows of every simulated year without ages, and the pooling of strata into overlapping groups."""

from typing import NamedTuple

import numpy as np

from .flows import ENTERED
from .jit import Array, hot, hot_kernel
from .state import Episodes

LINES_BEGUN, LINES_FLOORED = range(2)


class Totals(NamedTuple):
    step_end: Array  # a MOMENT by step
    counts: Array  # (scenario, variant, half, line, cell); the cells are (treatment, slot, kind)
    treatment_cells: int
    floor: Array  # (scenario, variant, measure)


@hot
def tally_totals(
    totals: Totals, run: tuple[int, int], half: int, line: int, episodes: Episodes, sign: int
) -> None:
    scenario, variant = run
    counts, cells = totals.counts[scenario, variant, half, line], np.uint64(totals.treatment_cells)
    start, end = episodes.start[line], episodes.end[line]
    treatment, outcome = episodes.treatment[line], episodes.outcome[line]
    for j in range(episodes.count_in[line]):
        stratum, entry, leaving = treatment[j] * cells, totals.step_end[start[j]], totals.step_end[end[j]]
        counts[stratum + entry.cell + np.uint64(ENTERED)] += sign * entry.mark
        counts[stratum + leaving.cell + outcome[j]] += sign * leaving.mark
    totals.floor[scenario, variant, LINES_BEGUN] += sign * episodes.count_in[line]
    totals.floor[scenario, variant, LINES_FLOORED] += sign * episodes.floored[line]


@hot_kernel
def pool(counts: Array, member: Array, pooled: Array) -> None:
    """Sum counts (scenario, variant, stratum, cell) into the groups that ``member[stratum, group]`` gives.

    A later scenario is tallied as its difference from the first, which is added back here.
    """
    scenarios, variants, strata, cells = counts.shape
    for variant in range(variants):
        for scenario in range(scenarios):
            for group in range(member.shape[1]):
                total, first = pooled[scenario, variant, group], pooled[0, variant, group]
                for cell in range(cells):
                    total[cell] = first[cell] if scenario else 0
                for stratum in range(strata):
                    if member[stratum, group]:
                        part = counts[scenario, variant, stratum]
                        for cell in range(cells):
                            total[cell] += part[cell]
