"""Sampling the patients whom the cohorts yield, and their dates of diagnosis."""

import math
from typing import Any

import numpy as np

from .hazard import find_piece
from .jit import Array, hot
from .randomness import exponential, log, subkey, uniform
from .state import GAP, ONSET, Patients
from .susceptible import Cohorts, Fates

# A cursor says where the search for patients has got to.
_COHORT, _FOUND, _PASSED = range(3)


@hot
def find_patients(
    key: Any, people: Array, cohorts: Cohorts, fates: Fates, cursor: Array, patients: Patients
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
        people_per_hazard = -1.0 / math.log1p(-min(chance, 1.0 - 1e-16))
        cohort_key = subkey(key, cohort)
        while passed < size and count < len(patients.key):
            person_key = subkey(cohort_key, found)
            passed += int(min(exponential(person_key, GAP) * people_per_hazard, 1e15)) + 1
            if passed > size:
                break
            patients.key[np.uint64(count)] = person_key
            patients.cohort[np.uint64(count)] = cohort
            count += 1
            found += 1
        if passed >= size:
            cohort, found, passed = cohort + 1, 0, 0
    cursor[_COHORT], cursor[_FOUND], cursor[_PASSED] = cohort, found, passed
    return count


@hot
def date_onsets(cohorts: Cohorts, fates: Fates, patients: Patients, count: int) -> None:
    """Invert the cohort's cumulative incidence, and round the exact time up to the step's end."""
    for i in range(count):
        c = patients.cohort[i]
        chances = fates.case_chance[c]
        chance = uniform(patients.key[i], ONSET) * chances[cohorts.pieces[c]]
        p = find_piece(chances, 0, cohorts.pieces[c], chance)
        still_well = max(1.0 - (chance - chances[p]) * fates.case_scale[c, p], 1e-300)
        steps = int(max(-log(still_well), 0.0) * fates.steps_per_hazard[c, p])
        onset = min(cohorts.piece_start[c, p] + steps + 1, cohorts.piece_start[c, p + np.uint64(1)])
        patients.onset[i] = onset * (chance >= chances[0])
        patients.age_days[i] = cohorts.age_days[c]
