"""The flows of every simulated year, without ages."""

from typing import NamedTuple

import numpy as np

from .flows import ENTERED
from .jit import Array, hot_kernel
from .state import Episodes, line_of, lines_in

LINES_BEGUN, LINES_FLOORED = range(2)


class Totals(NamedTuple):
    """A tally of packed counts by treatment, and of the lines that met the floor on relapse."""

    step_end: Array  # a DATED_COUNT by step
    counts: Array  # (scenario, variant, half, line, cell); the cells are (treatment, time bin, kind)
    treatment_cells: int
    floor: Array  # (scenario, variant, measure)


@hot_kernel
def tally_totals(totals: Totals, half: int, episodes: Episodes) -> None:
    cells = np.uint64(totals.treatment_cells)
    for index in range(len(episodes.sign)):
        scenario, variant, sign = episodes.scenario[index], episodes.variant[index], episodes.sign[index]
        for number in range(lines_in(episodes)):
            line, counts = line_of(episodes, index, number), totals.counts[scenario, variant, half, number]
            for j in range(line.size):
                stratum = line.treatment[j] * cells
                entry, leaving = totals.step_end[line.start[j]], totals.step_end[line.end[j]]
                counts[stratum + entry.cell + np.uint64(ENTERED)] += sign * entry.packed_count
                counts[stratum + leaving.cell + line.outcome[j]] += sign * leaving.packed_count
            floored = 0
            for j in range(line.size):
                floored += line.floored[j]
            totals.floor[scenario, variant, LINES_BEGUN] += sign * line.size
            totals.floor[scenario, variant, LINES_FLOORED] += sign * floored
