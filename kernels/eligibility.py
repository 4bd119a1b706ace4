"""Counting the starts of a line by the drugs that the patient may not have."""

import numpy as np

from .branchless import select
from .jit import Array, hot_kernel
from .state import LAST_STEP, Episodes, Scratch, line_of, lines_in

DIGIT_BITS = 6  # of `barred`: one count serves so many drugs


@hot_kernel
def tally_barred(counts: Array, first_step: int, year: Array, episodes: Episodes, scratch: Scratch) -> None:
    """Count from ``first_step`` on, by (scenario, variant, line, digit, year, value). ``year`` is by step."""
    for index in range(len(episodes.sign)):
        own, sign = counts[episodes.scenario[index], episodes.variant[index]], episodes.sign[index]
        for number in range(lines_in(episodes)):
            line = line_of(episodes, index, number)
            count = select(line.start, line.size, first_step, LAST_STEP, scratch.chosen)
            for digit in range(own.shape[1]):
                by_year, shift = own[number, digit], np.uint64(digit * DIGIT_BITS)
                for k in range(count):
                    j = scratch.chosen[k]
                    by_year[year[line.start[j]], (line.barred[j] >> shift) % np.uint64(2**DIGIT_BITS)] += sign
