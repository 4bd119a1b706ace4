"""Beginning and ending lines of therapy, and casting the lots that decide them."""

import numpy as np

from .jit import Array, hot
from .randomness import exponential, lot
from .state import (
    CAUSE,
    CENSORED,
    DRUG,
    EXIT,
    OTHER_CAUSE,
    REGIMEN,
    RELAPSED,
    TRANSPLANT,
    Episodes,
    Lots,
    Patients,
    Scratch,
)


@hot
def begin_first_lines(chosen: Array, count: int, patients: Patients, episodes: Episodes) -> None:
    patient, start = episodes.patient[0], episodes.start[0]
    found = np.uint64(0)
    for i in range(count):
        patient[found] = i
        found += np.uint64(chosen[i])
    for j in range(np.int64(found)):
        start[j] = patients.onset[patient[j]]
    episodes.count_in[0] = found


@hot
def cast_lots(
    line: int, mixes: bool, background: bool, patients: Patients, episodes: Episodes, lots: Lots
) -> None:
    """After the keys are gathered, every loop here vectorises."""
    count, patient, key = episodes.count_in[line], episodes.patient[line], lots.key[line]
    for j in range(count):
        key[j] = patients.key[patient[j]]
    for_drug, for_cause, exit_hazard = lots.for_drug[line], lots.for_cause[line], lots.exit_hazard[line]
    for j in range(count):
        for_drug[j] = lot(key[j], DRUG + line)
        for_cause[j] = lot(key[j], CAUSE + line)
    for j in range(count):
        exit_hazard[j] = exponential(key[j], EXIT + line)

    for_regimen, for_transplant = lots.for_regimen[line], lots.for_transplant[line]
    for j in range(count if mixes else 0):
        for_regimen[j] = lot(key[j], REGIMEN + line)
    for j in range(count if mixes and line == 0 else 0):
        for_transplant[j] = lot(key[j], TRANSPLANT)
    background_hazard = lots.background_hazard[line]
    for j in range(count if background else 0):
        background_hazard[j] = exponential(key[j], OTHER_CAUSE + line)


@hot
def end_lines(
    next_memory: Array, last_step: int, line: int, episodes: Episodes, lots: Lots, scratch: Scratch
) -> None:
    """Round each exit up to its step's end, and begin the next line for those who relapsed."""
    count, steps, relapsed = episodes.count_in[line], scratch.number, scratch.chosen
    patient, start, end = episodes.patient[line], episodes.start[line], episodes.end[line]
    memory, treatment, outcome = lots.memory[line], episodes.treatment[line], episodes.outcome[line]
    never = np.int32(last_step + 1)
    for j in range(count):
        ends = min(np.int32(np.int32(start[j]) + np.int32(min(steps[j], float(never))) + np.int32(1)), never)
        end[j] = ends
        outcome[j] = max(outcome[j], np.uint8(CENSORED * (ends == never)))

    relapses = np.uint64(0)
    for j in range(count):
        episodes.death[patient[j]] = end[j]  # the last line's end stands: a death, or the end of the run
        # Written always and kept only after a relapse: a branch here would be guessed wrong half the time.
        relapsed[relapses] = j
        relapses += np.uint64(outcome[j] == RELAPSED)

    next_patient, next_start = episodes.patient[line + 1], episodes.start[line + 1]
    remembered = lots.memory[line + 1]
    for k in range(np.int64(relapses)):
        j = relapsed[k]
        next_patient[k], next_start[k] = patient[j], end[j]
        remembered[k] = next_memory[memory[j], treatment[j]]
    episodes.count_in[line + 1] = relapses
