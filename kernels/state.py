"""A block of patients and their episodes, each a struct of arrays.

Times are counted in steps: something that happens "at step k" happens when k steps have ended. Whole
numbers are unsigned, which spares each array look-up Numba's test for a negative index.
"""

from typing import NamedTuple

import numpy as np

from .jit import Array

LINES = 5
CERTAIN = 2**31  # the threshold that every lot falls below

# How an episode ends.
RELAPSED, DIED, DIED_OF_OTHER_CAUSE, CENSORED = range(4)

# Each decision has its own random number. The per-line ones add the line to this.
GAP, ONSET, TRANSPLANT, ENROLMENT = range(4)
EXIT, CAUSE, DRUG, REGIMEN, OTHER_CAUSE = range(10, 60, 10)


class Patients(NamedTuple):
    """What is the same in every scenario and variant, so that it is made once for them all."""

    key: Array
    cohort: Array
    age_days: Array  # on the start date
    onset: Array  # 0 for a prevalent case
    profile: Array  # sex, age class at diagnosis and risk factors, as one index
    exit_hazard: Array  # (line, patient): the cumulative hazard at which the line ends
    cause_lot: Array  # (line, patient)
    drug_lot: Array  # (line, patient)
    regimen_lot: Array  # (line, patient)
    transplant_lot: Array


class Episodes(NamedTuple):
    """The lines of therapy of one run of a block, as (line, episode): all that observers see of it."""

    count_in: Array  # episodes in each line
    patient: Array
    start: Array
    end: Array  # one past the last step, if censored
    memory: Array  # what the treatment rules know of earlier lines
    drug: Array
    treatment: Array
    outcome: Array
    floored: Array  # in each line, the episodes that met the floor on the relapse hazard
    death: Array  # by patient; one past the last step for the living


def new_patients(block: int) -> Patients:
    types = {"key": np.uint64, "exit_hazard": np.float64}
    by_line = ("exit_hazard", "cause_lot", "drug_lot", "regimen_lot")
    return Patients._make(
        np.zeros((LINES, block) if name in by_line else block, types.get(name, np.uint32))
        for name in Patients._fields
    )


def new_episodes(block: int) -> Episodes:
    shape = (LINES + 1, block)  # the last line's loop writes to the next without a branch
    return Episodes(
        count_in=np.zeros(LINES + 1, np.int64),
        patient=np.zeros(shape, np.uint32),
        start=np.zeros(shape, np.uint32),
        end=np.zeros(shape, np.uint32),
        memory=np.zeros(shape, np.uint16),
        drug=np.zeros(shape, np.uint8),
        treatment=np.zeros(shape, np.uint8),
        outcome=np.zeros(shape, np.uint8),
        floored=np.zeros(LINES, np.int64),
        death=np.zeros(block, np.uint32),
    )
