"""Competing risks: when each line ends, and whether in relapse or death."""

from typing import NamedTuple

import numpy as np

from .branchless import either
from .hazard import find_pieces
from .jit import Array, hot, hot_kernel
from .ratios import ExitTable
from .state import DIED_OF_OTHER_CAUSE, RELAPSED, Line, Patients, Scratch, Uniforms


class Background(NamedTuple):
    """The susceptible's mortality, for a model in which patients keep it."""

    last_piece: Array  # by cohort
    width: int  # the next three are by (cohort, piece), flat
    piece_start: Array  # in steps
    piece_rates: Array
    cumulative: Array
    mortality: Array  # per step, by index of rates


@hot
def draw_exits(
    table: ExitTable, variant: int, line: Line, profile: Array, uniforms: Uniforms, piece: Array, steps: Array
) -> None:
    """Invert the summed hazards for the exact ``steps`` in the line. The cause follows the hazards then."""
    cumulative, entries = table.cumulative, table.entries
    first_entry = table.first_entry[variant, line.number]
    exit_hazard, for_cause = uniforms.exit_hazard[line.number], uniforms.cause[line.number]
    for j in range(line.size):
        i = line.patient[j]
        piece[j], steps[j] = first_entry[profile[i], line.treatment[j]], exit_hazard[i]
    find_pieces(cumulative, piece, table.pieces[line.number], steps, line.size)
    for j in range(line.size):
        entry = entries[piece[j]]
        steps[j] = entry.start + (steps[j] - cumulative[piece[j]]) * entry.steps_per_hazard
        line.outcome[j] = for_cause[line.patient[j]] < entry.death_threshold  # DIED is 1, RELAPSED 0
        line.floored[j] = entry.floored


@hot
def _steps_to_death(
    background: Background, cohort: Array, start: Array, size: int, piece: Array, hazard: Array
) -> None:
    """Replace each ``hazard`` by the steps from ``start`` until the cohort's background has grown by it."""
    piece_start, cumulative, width = background.piece_start, background.cumulative, background.width
    for j in range(size):
        piece[j] = cohort[j] * width
    find_pieces(piece_start, piece, width, start, size)
    for j in range(size):
        p = min(piece[j], background.last_piece[cohort[j]])
        so_far = cumulative[p] + background.mortality[background.piece_rates[p]] * (start[j] - piece_start[p])
        piece[j], hazard[j] = cohort[j] * width, so_far + hazard[j]
    find_pieces(cumulative, piece, width, hazard, size)
    for j in range(size):
        p = min(piece[j], background.last_piece[cohort[j]])
        rate = max(background.mortality[background.piece_rates[p]], 1e-200)
        hazard[j] = piece_start[p] - start[j] + (hazard[j] - cumulative[p]) / rate


@hot
def draw_other_deaths(
    background: Background, line: Line, patients: Patients, uniforms: Uniforms, scratch: Scratch, steps: Array
) -> None:
    """An independent risk: the earlier of the two exact times wins."""
    cohort, start, other = scratch.integers[0], scratch.numbers[0], scratch.numbers[1]
    for j in range(line.size):
        i = line.patient[j]
        cohort[j], start[j] = patients.birth_cohort[i], line.start[j]
        other[j] = uniforms.other_cause_hazard[line.number, i]
    _steps_to_death(background, cohort, start, line.size, scratch.integers[1], other)
    for j in range(line.size):
        line.outcome[j] = either(other[j] < steps[j], np.uint8(DIED_OF_OTHER_CAUSE), line.outcome[j])
        steps[j] = min(other[j], steps[j])


@hot_kernel
def date_other_deaths(
    background: Background,
    ratio: float,
    count: int,
    patients: Patients,
    hazard: Array,
    scratch: Scratch,
    step: Array,
) -> None:
    """Added mortality does not depend on treatment, so a patient has one such date in every scenario."""
    onset = scratch.numbers[0]
    for i in range(count):
        onset[i], step[i] = patients.onset[i], hazard[i] / max(ratio, 1e-50)
    _steps_to_death(background, patients.birth_cohort, onset, count, scratch.integers[0], step)
    for i in range(count):
        step[i] = onset[i] + min(max(step[i], 0.0), 1e6)


@hot
def apply_other_deaths(line: Line, other_death: Array, steps: Array) -> None:
    """The earlier time wins. So does a death in the step of a relapse, which no later line would see."""
    for j in range(line.size):
        other, own = other_death[line.patient[j]] - line.start[j], min(steps[j], 2e6)
        wins = (other < own) | ((line.outcome[j] == RELAPSED) & (np.int32(other) == np.int32(own)))
        line.outcome[j] = either(wins, np.uint8(DIED_OF_OTHER_CAUSE), line.outcome[j])
        steps[j] = min(other, own)
