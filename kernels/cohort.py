"""A cohort: its patients on day 0, and the tally of their time in each line."""

from typing import NamedTuple

import numpy as np

from .diagnosis import Risks, assign_profiles
from .draws import HALVES
from .hazard import find_pieces
from .jit import Array, hot_kernel
from .quasi import as_exponentials, draw_order, reorder, sobol_integers
from .randomness import draw_key, subkey
from .state import RELAPSED, Episodes, Patients, Scratch, Uniforms, line_of, lines_in

_ORDER = 2**40  # beyond any dimension, so that the order has a key of its own


class SobolDimensions(NamedTuple):
    """The dimension that each decision takes: by line, or by risk factor."""

    directions: Array  # (dimension, bit)
    birth_cohort: int
    risk_factor: Array
    drug: Array
    regimen: Array
    transplant: Array
    cause: Array
    exit_hazard: Array
    other_cause: Array


class Cohort(NamedTuple):
    """The patients come from a table's rows in turn, or else by chance from the birth cohorts."""

    seed: int
    size: int
    sex: Array  # these three are by birth cohort
    age_days: Array
    threshold: Array
    row_cohort: Array  # these two are by row of the table
    row_exposed: Array  # the profile's bits for the risk factors that the table gives
    given_bits: int
    risks: Risks
    sobol: SobolDimensions


class CohortTally(NamedTuple):
    """Sums over patients, by (scenario, variant, ...)."""

    step_days: int
    horizon_days: int
    month: Array  # by step: the first month's end that is not before it
    days: Array  # (half, line)
    starts: Array  # (line, treatment)
    exits: Array  # (line, month, whether in relapse)
    floored: Array


@hot_kernel
def next_cohort_patients(
    cohort: Cohort, draw: int, half: int, done: int, patients: Patients, uniforms: Uniforms, scratch: Scratch
) -> int:
    """Fill the block with the next patients of one half, of whom ``done`` have been simulated.

    Each half of each draw is randomised apart, so the gap between the halves still measures the noise.
    """
    count = min((cohort.size + half) // HALVES - done, len(patients.key))
    key, group = subkey(draw_key(cohort.seed, draw), half), patients.birth_cohort
    sobol, directions = cohort.sobol, cohort.sobol.directions
    spare, order = scratch.integers[0], scratch.integers[1]
    for integers, dimensions in (
        (uniforms.risk_factor, sobol.risk_factor),
        (uniforms.drug, sobol.drug),
        (uniforms.regimen, sobol.regimen),
        (uniforms.transplant, sobol.transplant),
        (uniforms.cause, sobol.cause),
    ):
        for row in range(len(integers)):
            sobol_integers(key, directions, dimensions[row], done, count, integers[row])
    for hazards, dimensions in (
        (uniforms.exit_hazard, sobol.exit_hazard),
        (uniforms.other_cause_hazard, sobol.other_cause),
    ):
        for row in range(len(hazards)):
            sobol_integers(key, directions, dimensions[row], done, count, spare)
            as_exponentials(spare, count, hazards[row])

    first_row, rows = half * (cohort.size // HALVES) + done, len(cohort.row_cohort)
    if rows:
        # Rows repeat, and so do the points' leading digits. Unshuffled, a row would keep to a few of those.
        draw_order(subkey(key, _ORDER + done), count, order)
        for each in (
            uniforms.risk_factor,
            uniforms.drug,
            uniforms.regimen,
            uniforms.transplant,
            uniforms.cause,
        ):
            reorder(each, order, count, spare)
        reorder(uniforms.exit_hazard, order, count, scratch.numbers[0])
        reorder(uniforms.other_cause_hazard, order, count, scratch.numbers[0])
        for i in range(count):
            group[i] = cohort.row_cohort[(first_row + i) % rows]
    else:
        sobol_integers(key, directions, sobol.birth_cohort, done, count, spare)
        for i in range(count):
            group[i] = 0
        find_pieces(cohort.threshold, group, len(cohort.threshold), spare, count)
    for i in range(count):
        patients.age_days[i] = cohort.age_days[group[i]]

    assign_profiles(cohort.risks, cohort.sex, 0, patients, uniforms, count)
    if cohort.given_bits:
        for i in range(count):
            drawn = np.int64(patients.profile[i]) & ~cohort.given_bits
            patients.profile[i] = drawn | cohort.row_exposed[(first_row + i) % rows]
    return count


@hot_kernel
def tally_cohort(tally: CohortTally, half: int, episodes: Episodes) -> None:
    for index in range(len(episodes.sign)):
        scenario, variant = episodes.scenario[index], episodes.variant[index]
        for number in range(lines_in(episodes)):
            line, days, floored = line_of(episodes, index, number), 0, 0
            for j in range(line.size):
                days += (
                    min(line.end[j] * tally.step_days, tally.horizon_days) - line.start[j] * tally.step_days
                )
                floored += line.floored[j]
            tally.days[scenario, variant, half, number] += days
            tally.floored[scenario, variant] += floored

            starts, exits = tally.starts[scenario, variant, number], tally.exits[scenario, variant, number]
            for j in range(line.size):
                starts[line.treatment[j]] += 1
                exits[tally.month[line.end[j]], np.uint64(line.outcome[j] == RELAPSED)] += 1
