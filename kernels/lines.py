"""Beginning and ending lines of therapy."""

import numpy as np

from .branchless import select
from .jit import Array, hot
from .state import CENSORED, RELAPSED, Line


@hot
def begin_first_line(
    simulated: Array, count: int, onset: Array, line: Line, past: Array, barred: Array
) -> int:
    """Gives the line's size."""
    size = select(simulated, count, 1, 1, line.patient)
    for j in range(size):
        line.start[j] = onset[line.patient[j]]
    for j in range(size):
        past[j] = barred[j] = 0
    return size


@hot
def end_line(line: Line, steps: Array, last_step: int, death: Array) -> None:
    """Round each exact time in the line up to its step's end."""
    never = np.int32(last_step + 1)
    for j in range(line.size):
        whole_steps = np.int32(np.int32(min(steps[j], float(never))) + np.int32(1))
        end = min(np.int32(np.int32(line.start[j]) + whole_steps), never)
        line.end[j] = end
        line.outcome[j] = max(line.outcome[j], np.uint8(CENSORED * (end == never)))
    for j in range(line.size):
        death[line.patient[j]] = line.end[j]  # the last line's end stands: a death, or the end of the run


@hot
def begin_next_line(line: Line, following: Line, next_past: Array, past: Array, relapsed: Array) -> int:
    """For those who relapsed, whose places in ``line`` are left in ``relapsed``. Gives their number."""
    size = select(line.outcome, line.size, RELAPSED, RELAPSED, relapsed)
    for k in range(size):
        j = relapsed[k]
        following.patient[k], following.start[k] = line.patient[j], line.end[j]
        past[k] = next_past[past[j], line.treatment[j]]
    return size
