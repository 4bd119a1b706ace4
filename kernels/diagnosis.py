"""What a patient draws at diagnosis: their risk factors."""

from typing import NamedTuple

import numpy as np

from .jit import Array, hot
from .randomness import lot
from .state import Patients
from .susceptible import Cohorts


class Risks(NamedTuple):
    """A profile is (sex x age classes + age class) x 2**factors + one bit for each factor."""

    age_cut_days: Array  # where the age classes after the first begin
    decision: Array  # each factor's own random number
    threshold: Array  # (factor, sex and age class)


@hot
def assign_profiles(risks: Risks, cohorts: Cohorts, step_days: int, patients: Patients, count: int) -> None:
    profile = patients.profile
    for i in range(count):
        profile[i] = cohorts.sex[patients.cohort[i]] * (len(risks.age_cut_days) + 1)
    for cut in risks.age_cut_days:
        for i in range(count):
            profile[i] += patients.age_days[i] + patients.onset[i] * step_days >= cut
    for factor in range(len(risks.decision)):
        decision, threshold = risks.decision[factor], risks.threshold[factor]
        for i in range(count):
            exposed = lot(patients.key[i], decision) < threshold[profile[i] >> np.uint32(factor)]
            profile[i] = 2 * profile[i] + exposed
