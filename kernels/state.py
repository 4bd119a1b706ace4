"""A block of patients and their episodes, each a struct of arrays.

Times are counted in steps: something that happens "at step k" happens when k steps have ended. Whole
numbers are unsigned, which spares each array look-up Numba's test for a negative index.
"""

from typing import NamedTuple

import numpy as np

from .jit import Array, hot

BLOCK = 16384  # patients
LAST_STEP = 2**16 - 1  # that an episode's times can hold
CERTAIN = 2**31  # the threshold that every uniform integer falls below

# How an episode ends.
RELAPSED, DIED, DIED_OF_OTHER_CAUSE, CENSORED = range(4)

# Each decision has its own random number. The per-line ones add the line to this.
# NumPy's integers, because Numba would compile a function again for each plain one.
GAP, ONSET, TRANSPLANT, ENROLMENT = np.arange(4)
EXIT, CAUSE, DRUG, REGIMEN, OTHER_CAUSE = np.arange(10, 60, 10)


class Patients(NamedTuple):
    """What a source gives. It is the same in every scenario and variant."""

    key: Array  # in a nation: from which their random numbers come
    birth_cohort: Array
    age_days: Array  # on the start date; for those born after it, wrapped round below 2**64
    onset: Array  # the step at which their first line begins
    profile: Array  # sex, age class at diagnosis and risk factors, as one index


class Uniforms(NamedTuple):
    """The common random numbers, by (line, patient). One that the model does not use has no lines.

    A source may leave out those of later lines. They are then drawn for the patients who get that far.
    """

    risk_factor: Array  # by (factor, patient)
    drug: Array
    regimen: Array
    transplant: Array  # in line 1 only
    cause: Array
    exit_hazard: Array  # the cumulative hazard at which the line ends
    other_cause_hazard: Array  # and at which another cause would kill
    last_line: Array  # by patient: the last whose numbers are here


class Episodes(NamedTuple):
    """The lines of therapy of a block, by (pass, line, episode). Outputs read nothing else of the model.

    A pass holds episodes that count towards one scenario in one variant. One with a sign of -1 holds
    baseline episodes that are to be subtracted.
    """

    scenario: Array  # these three are by pass
    variant: Array
    sign: Array
    size: Array  # (pass, line)
    patient: Array
    start: Array
    end: Array  # one past the last step, if censored
    treatment: Array
    outcome: Array
    floored: Array  # whether it met the floor on the relapse hazard
    barred: Array  # a bit for each drug that the patient may not have; see treatment.py
    registry: Array  # the patient's standing in the registry; see registry.py
    death: Array  # (pass, patient); one past the last step for the living


class Line(NamedTuple):
    """One line of one pass."""

    number: int  # from 0
    size: int
    patient: Array
    start: Array
    end: Array
    treatment: Array
    outcome: Array
    floored: Array
    barred: Array
    registry: Array


class Workspace(NamedTuple):
    """What the main loop keeps between its steps. The first five are by episode of the line at hand."""

    past: Array  # the patient's treatment history, as far as the rules need it
    barred: Array  # the drugs that their earlier lines rule out
    drug: Array
    other_choice: Array  # what another scenario would have chosen
    steps: Array  # the exact time in the line
    other_death: Array  # by patient, under added mortality: the exact step of their death from other causes
    simulated: Array  # (scenario, patient): 1 for everyone in the baseline, and else for those who diverge
    diverging_at_first: Array  # the same, as it stood when the first line began


class Scratch(NamedTuple):
    """Room for a few values for each episode of a line, between two loops."""

    numbers: Array  # these three are by (row, episode)
    integers: Array
    flags: Array
    chosen: Array  # for `select`


@hot
def line_of(episodes: Episodes, index: int, line: int) -> Line:
    return Line(
        number=line,
        size=episodes.size[index, line],
        patient=episodes.patient[index, line],
        start=episodes.start[index, line],
        end=episodes.end[index, line],
        treatment=episodes.treatment[index, line],
        outcome=episodes.outcome[index, line],
        floored=episodes.floored[index, line],
        barred=episodes.barred[index, line],
        registry=episodes.registry[index, line],
    )


@hot
def lines_in(episodes: Episodes) -> int:
    return int(episodes.size.shape[1])


def by_patient(kind: type, *shape: int) -> Array:
    return np.zeros((*shape, BLOCK), kind)
