"""Competing risks: when each line ends, and whether in relapse or death."""

from typing import Any, NamedTuple

import numpy as np

from .branchless import either
from .hazard import find_piece, find_pieces
from .jit import Array, hot, inline
from .ratios import ExitTable
from .state import DIED_OF_OTHER_CAUSE, Episodes, Lots, Patients, Scratch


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
    table: ExitTable,
    variant: int,
    line: int,
    patients: Patients,
    episodes: Episodes,
    lots: Lots,
    scratch: Scratch,
) -> None:
    """Invert the summed hazards for the exact steps in the line, into ``scratch.number``.

    The cause follows the hazards at that moment.
    """
    count, patient, treatment = episodes.count_in[line], episodes.patient[line], episodes.treatment[line]
    exit_hazard, cause_lot, outcome = lots.exit_hazard[line], lots.for_cause[line], episodes.outcome[line]
    cumulative = table.cumulative[variant, table.first_entry[line] :]
    entries = table.entries[variant, table.first_entry[line] :]
    pieces, treatments = np.uint64(table.pieces[line]), np.uint64(table.treatments)
    steps, first, piece = scratch.number, scratch.first, scratch.piece
    for j in range(count):
        first[j] = (patients.profile[patient[j]] * treatments + treatment[j]) * pieces
    find_pieces(cumulative, first, pieces, exit_hazard, count, piece)

    floored = 0
    for j in range(count):
        index = first[j] + piece[j]
        entry = entries[index]
        steps[j] = entry.start + (exit_hazard[j] - cumulative[index]) * entry.steps_per_hazard
        outcome[j] = cause_lot[j] < entry.death_threshold  # DIED is 1, RELAPSED 0
        floored += entry.floored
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
    background: Background, line: int, patients: Patients, episodes: Episodes, lots: Lots, steps: Array
) -> None:
    """An independent risk: the earlier of the two exact times wins."""
    patient, start, outcome = episodes.patient[line], episodes.start[line], episodes.outcome[line]
    hazard = lots.background_hazard[line]
    for j in range(episodes.count_in[line]):
        other = _background_death(background, patients.cohort[patient[j]], np.int64(start[j]), hazard[j])
        outcome[j] = either(other < steps[j], np.uint8(DIED_OF_OTHER_CAUSE), outcome[j])
        steps[j] = min(other, steps[j])
