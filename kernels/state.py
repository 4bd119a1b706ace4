"""A block of patients and their episodes, each a struct of arrays.

Times are counted in steps: something that happens "at step k" happens when k steps have ended. Whole
numbers are unsigned, which spares each array look-up Numba's test for a negative index.
"""

from typing import NamedTuple

import numpy as np

from .jit import Array

LINES = 5
BLOCK = 4096  # patients; their arrays about fill a second-level cache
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


class Episodes(NamedTuple):
    """The lines of therapy of one run of a block, as (line, episode): all that observers see of it."""

    count_in: Array  # episodes in each line
    patient: Array
    start: Array
    end: Array  # one past the last step, if censored
    treatment: Array
    outcome: Array
    floored: Array  # in each line, the episodes that met the floor on the relapse hazard
    death: Array  # by patient; one past the last step for the living


class Lots(NamedTuple):
    """What decides each episode, as (line, episode)."""

    key: Array
    memory: Array  # what the treatment rules know of earlier lines
    drug: Array  # as chosen
    for_drug: Array
    for_regimen: Array
    for_transplant: Array
    for_cause: Array
    exit_hazard: Array  # the cumulative hazard at which the line ends
    background_hazard: Array  # and at which another cause would kill


class Scratch(NamedTuple):
    """Room for one number for each episode of a line, between two loops."""

    number: Array
    first: Array
    piece: Array
    chosen: Array
    cell: Array  # (4, episode)


class Workspace(NamedTuple):
    patients: Patients
    episodes: Episodes
    lots: Lots
    scratch: Scratch
    people: Array  # by cohort
    cursor: Array  # how far the search for patients has got
    parted: Array  # (scenario, variant, patient): whether their history is not the first scenario's
    other_choice: Array  # by episode: what another scenario would have chosen


def new_workspace(cohorts: int, scenarios: int, variants: int) -> Workspace:
    by_line = (LINES + 1, BLOCK)  # the last line's loop writes to the next without a branch
    u8, u16, u32, u64, f64 = np.uint8, np.uint16, np.uint32, np.uint64, np.float64
    return Workspace(
        Patients._make(np.zeros(BLOCK, kind) for kind in (u64, u32, u32, u32, u32)),
        Episodes(
            count_in=np.zeros(LINES + 1, np.int64),
            patient=np.zeros(by_line, u16),
            start=np.zeros(by_line, u16),
            end=np.zeros(by_line, u16),
            treatment=np.zeros(by_line, u8),
            outcome=np.zeros(by_line, u8),
            floored=np.zeros(LINES, np.int64),
            death=np.zeros(BLOCK, u16),
        ),
        Lots._make(np.zeros(by_line, kind) for kind in (u64, u16, u8, u32, u32, u32, u32, f64, f64)),
        Scratch._make([*(np.zeros(BLOCK, kind) for kind in (f64, u32, u32, u16)), np.zeros((4, BLOCK), u32)]),
        np.zeros(cohorts, np.int64),
        np.zeros(3, np.int64),
        np.ones((scenarios, variants, BLOCK), bool),
        np.zeros(BLOCK, u8),
    )
