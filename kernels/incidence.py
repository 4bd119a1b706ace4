"""Sampling the patients whom the cohorts yield, and their dates of diagnosis.

Hashes and logarithms have loops of their own, without look-ups, so that they vectorise.
"""

import math
from typing import Any

import numpy as np

from .hazard import find_pieces
from .jit import Array, hot
from .randomness import exponential, log, subkey, uniform
from .state import GAP, ONSET, Patients, Scratch
from .susceptible import Cohorts, Fates

# A cursor says where the search for patients has got to.
_COHORT, _FOUND, _PASSED = range(3)


@hot
def find_patients(
    key: Any, people: Array, cohorts: Cohorts, fates: Fates, cursor: Array, patients: Patients, gaps: Array
) -> int:
    """Fill the block with the next patients, and say how many there are.

    Each of a cohort's people becomes a patient with the same chance, so the number who stay well between
    two patients is geometric. Skipping them gives binomial counts at a cost per patient, not per person.
    """
    cohort, found, passed = cursor[_COHORT], cursor[_FOUND], cursor[_PASSED]
    count = 0
    while cohort < len(people) and count < len(patients.key):
        chance = fates.case_chance[cohort, cohorts.pieces[cohort]]
        size = people[cohort] if chance > 0.0 else 0
        if passed < size:
            people_per_hazard = -1.0 / math.log1p(-min(chance, 1.0 - 1e-16))
            cohort_key, keys, of_cohort = subkey(key, cohort), patients.key[count:], patients.cohort[count:]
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
def date_onsets(cohorts: Cohorts, fates: Fates, patients: Patients, count: int, scratch: Scratch) -> None:
    """Invert the cohort's cumulative incidence, and round the exact time up to the step's end."""
    cohort, onset, width = patients.cohort, patients.onset, fates.case_chance.shape[1]
    value, first, piece = scratch.number, scratch.first, scratch.piece
    for i in range(count):
        value[i] = uniform(patients.key[i], ONSET)
    for i in range(count):
        value[i] *= fates.case_chance[cohort[i], width - 1]
        first[i] = cohort[i] * width
    find_pieces(fates.case_chance.flat, first, width - 1, value, count, piece)
    for i in range(count):
        c, p = cohort[i], piece[i]
        onset[i] = value[i] >= fates.case_chance[c, 0]  # or else they were ill on the start date
        value[i] = 1.0 - (value[i] - fates.case_chance[c, p]) * fates.case_scale[c, p]  # the share still well
    for i in range(count):
        value[i] = max(-log(max(value[i], 1e-300)), 0.0)
    for i in range(count):
        c, p = cohort[i], piece[i]
        step = cohorts.piece_start[c, p] + int(value[i] * fates.steps_per_hazard[c, p]) + 1
        onset[i] *= min(step, cohorts.piece_start[c, p + np.uint64(1)])
        patients.age_days[i] = cohorts.age_days[c]
