"""Sampling the patients whom the cohorts yield, and their dates of diagnosis.

Hashes and logarithms have loops of their own, without look-ups, so that they vectorise.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from .diagnosis import Risks, assign_profiles, draw_first_uniforms, negate_logs
from .draws import apportion
from .hazard import find_pieces
from .jit import Array, hot, hot_kernel
from .randomness import draw_key, exponential, subkey, uniform
from .state import GAP, ONSET, Patients, Scratch, Uniforms

# A cursor says where the search for patients has got to.
_COHORT, _FOUND, _PASSED = range(3)


class Onsets(NamedTuple):
    """The cumulative incidence of susceptible.py, and the pieces' starts, flat."""

    width: int
    piece_start: Array
    case_chance: Array
    case_scale: Array
    steps_per_hazard: Array


class Nation(NamedTuple):
    """One draw's people, and how far the search for patients among them has got."""

    seed: int
    population: int
    step_days: int
    share: Array  # of the population; these three are by birth cohort
    sex: Array
    age_days: Array
    onsets: Onsets
    risks: Risks
    people: Array  # by birth cohort, in the half at hand
    cursor: Array  # all 0 at the start of a half


@hot
def find_patients(
    key: Any,
    people: Array,
    onsets: Onsets,
    cursor: Array,
    patients: Patients,
    gaps: Array,
) -> int:
    """Fill the block with the next patients, and say how many there are.

    Each of a cohort's people becomes a patient with the same chance, so the number who stay well between
    two patients is geometric. Skipping them gives binomial counts at a cost per patient, not per person.
    """
    cohort, found, passed = cursor[_COHORT], cursor[_FOUND], cursor[_PASSED]
    count = 0
    while cohort < len(people) and count < len(patients.key):
        chance = onsets.case_chance[(cohort + 1) * onsets.width - 1]
        size = people[cohort] if chance > 0.0 else 0
        if passed < size:
            people_per_hazard = -1.0 / math.log1p(-min(chance, 1.0 - 1e-16))
            cohort_key, keys, of_cohort = (
                subkey(key, cohort),
                patients.key[count:],
                patients.birth_cohort[count:],
            )
            candidates = min(int((size - passed) * chance) + 2, len(keys))
            for k in range(candidates):
                keys[k] = subkey(cohort_key, found + k)
                gaps[k] = min(exponential(keys[k], GAP) * people_per_hazard, 1e15)
            for k in range(candidates):
                passed += int(gaps[k]) + 1
                if passed > size:
                    break
                of_cohort[k] = cohort
                count += 1
                found += 1
        if passed >= size:
            cohort, found, passed = cohort + 1, 0, 0
    cursor[_COHORT], cursor[_FOUND], cursor[_PASSED] = cohort, found, passed
    return count


@hot
def date_onsets(onsets: Onsets, age_days: Array, patients: Patients, count: int, scratch: Scratch) -> None:
    """Invert the cohort's cumulative incidence, and round the exact time up to the step's end."""
    cohort, onset, width = patients.birth_cohort, patients.onset, onsets.width
    value, piece, case_chance = scratch.numbers[0], scratch.integers[0], onsets.case_chance
    for i in range(count):
        value[i] = uniform(patients.key[i], ONSET)
    for i in range(count):
        piece[i] = cohort[i] * width
        value[i] *= case_chance[np.uint64(piece[i] + width - 1)]
    find_pieces(case_chance, piece, width - 1, value, count)
    for i in range(count):
        p = piece[i]
        onset[i] = value[i] >= case_chance[p]  # or else they were ill on the start date
        still_well = 1.0 - (value[i] - case_chance[p]) * onsets.case_scale[p]
        value[i] = min(max(still_well, 1e-300), 1.0)
    negate_logs(value, count)
    for i in range(count):
        p = piece[i]
        step = onsets.piece_start[p] + int(value[i] * onsets.steps_per_hazard[p]) + 1
        onset[i] *= min(step, onsets.piece_start[p + np.uint64(1)])
        patients.age_days[i] = age_days[cohort[i]]


@hot_kernel
def next_patients(
    nation: Nation, draw: int, half: int, patients: Patients, uniforms: Uniforms, scratch: Scratch
) -> int:
    """Fill the block with the next patients of one half of the people. Fewer than fit means the last."""
    key = draw_key(nation.seed, draw)
    apportion(key, half, nation.population, nation.share, nation.people)
    count = find_patients(
        subkey(key, half), nation.people, nation.onsets, nation.cursor, patients, scratch.numbers[0]
    )
    date_onsets(nation.onsets, nation.age_days, patients, count, scratch)
    draw_first_uniforms(patients.key, count, nation.risks, uniforms)
    assign_profiles(nation.risks, nation.sex, nation.step_days, patients, uniforms, count)
    return count
