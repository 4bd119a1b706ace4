"""What a patient draws at diagnosis: risk factors, and the random numbers for every later decision."""

from typing import NamedTuple

import numpy as np

from .jit import Array, hot
from .randomness import exponential, lot
from .state import CAUSE, DRUG, EXIT, LINES, REGIMEN, TRANSPLANT, Patients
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


@hot
def cast_lots(patients: Patients, count: int, for_regimens: bool) -> None:
    """Few patients reach line 5, but these loops vectorise, and serve every run."""
    key = patients.key
    for line in range(LINES):
        exit_hazard = patients.exit_hazard[line]
        for i in range(count):
            exit_hazard[i] = exponential(key[i], EXIT + line)
        _cast(key, CAUSE + line, count, patients.cause_lot[line])
        _cast(key, DRUG + line, count, patients.drug_lot[line])
        if for_regimens:
            _cast(key, REGIMEN + line, count, patients.regimen_lot[line])
    _cast(key, TRANSPLANT, count, patients.transplant_lot)


@hot
def _cast(key: Array, decision: int, count: int, lots: Array) -> None:
    for i in range(count):
        lots[i] = lot(key[i], decision)
