"""Competing risks: when each line ends, and whether in relapse or death."""

from typing import Any, NamedTuple

import numpy as np

from .hazard import find_piece
from .jit import Array, hot, inline
from .randomness import exponential
from .ratios import ExitTable
from .state import CENSORED, DIED_OF_OTHER_CAUSE, OTHER_CAUSE, RELAPSED, Episodes, Patients


class Background(NamedTuple):
    """The susceptible's mortality, for a model in which patients keep it."""

    applies: bool
    pieces: Array  # by cohort
    piece_start: Array  # (cohort, piece), in steps
    piece_rates: Array  # (cohort, piece)
    cumulative: Array  # (cohort, piece)
    mortality: Array  # per step, by index of rates


@hot
def draw_exits(
    table: ExitTable, variant: int, line: int, patients: Patients, episodes: Episodes, steps: Array
) -> None:
    """Invert the summed hazards for the exact time. The cause follows the hazards at that moment."""
    patient, treatment, outcome = episodes.patient[line], episodes.treatment[line], episodes.outcome[line]
    exit_hazard, cause_lot = patients.exit_hazard[line], patients.cause_lot[line]
    cumulative, start = table.cumulative[variant], table.start[variant]
    steps_per_hazard, death_threshold = table.steps_per_hazard[variant], table.death_threshold[variant]
    is_floored = table.floored[variant]
    first, pieces = np.uint64(table.first_entry[line]), np.uint64(table.pieces[line])
    treatments = np.uint64(table.treatments)
    floored = 0
    for j in range(episodes.count_in[line]):
        i = patient[j]
        stratum = patients.profile[i] * treatments + treatment[j]
        entry = find_piece(cumulative, first + stratum * pieces, pieces, exit_hazard[i])
        steps[j] = start[entry] + (exit_hazard[i] - cumulative[entry]) * steps_per_hazard[entry]
        outcome[j] = cause_lot[i] < death_threshold[entry]  # DIED is 1, RELAPSED 0
        floored += is_floored[entry]
    episodes.floored[line] = floored


@inline
def _background_death(background: Background, cohort: int, start: Any, hazard: float) -> float:
    """The steps from ``start`` until the cohort's background hazard has grown by ``hazard``."""
    pieces, piece_start = background.pieces[cohort], background.piece_start[cohort]
    cumulative, rates = background.cumulative[cohort], background.piece_rates[cohort]
    p = find_piece(piece_start, 0, pieces, start)
    target = cumulative[p] + background.mortality[rates[p]] * (start - piece_start[p]) + hazard
    p = find_piece(cumulative, 0, pieces, target)
    return piece_start[p] - start + (target - cumulative[p]) / max(background.mortality[rates[p]], 1e-200)


@hot
def draw_other_deaths(
    background: Background, line: int, patients: Patients, episodes: Episodes, steps: Array
) -> None:
    """An independent risk: the earlier of the two exact times wins."""
    patient, start, outcome = episodes.patient[line], episodes.start[line], episodes.outcome[line]
    for j in range(episodes.count_in[line]):
        i = patient[j]
        hazard = exponential(patients.key[i], OTHER_CAUSE + line)
        other = _background_death(background, patients.cohort[i], np.int64(start[j]), hazard)
        outcome[j] = DIED_OF_OTHER_CAUSE if other < steps[j] else outcome[j]
        steps[j] = min(other, steps[j])


@hot
def end_episodes(next_memory: Array, last_step: int, line: int, episodes: Episodes, steps: Array) -> None:
    """Round each exit up to its step's end, and start the next line for those who relapsed."""
    count = episodes.count_in[line]
    patient, start, end = episodes.patient[line], episodes.start[line], episodes.end[line]
    memory, treatment, outcome = episodes.memory[line], episodes.treatment[line], episodes.outcome[line]
    never = np.int32(last_step + 1)
    for j in range(count):
        ends = min(np.int32(start[j]) + np.int32(min(steps[j], float(never))) + 1, never)
        end[j] = ends
        outcome[j] = CENSORED if ends == never else outcome[j]

    next_patient, next_start = episodes.patient[line + 1], episodes.start[line + 1]
    remembered = episodes.memory[line + 1]
    relapses = np.uint64(0)
    for j in range(count):
        # Written always and kept only after a relapse: a branch here would be guessed wrong half the time.
        next_patient[relapses] = patient[j]
        next_start[relapses] = end[j]
        remembered[relapses] = next_memory[memory[j], treatment[j]]
        episodes.death[patient[j]] = end[j]  # the last line's end stands: a death, or the end of the run
        relapses += np.uint64(outcome[j] == RELAPSED)
    episodes.count_in[line + 1] = relapses
