"""What a nation's patient draws: their risk factors, and the random numbers of each line that they reach."""

from typing import Any, NamedTuple

import numpy as np

from .branchless import select
from .jit import Array, hot
from .randomness import log, uniform, uniform_integer
from .state import CAUSE, DRUG, EXIT, OTHER_CAUSE, REGIMEN, TRANSPLANT, Line, Patients, Scratch, Uniforms


class Risks(NamedTuple):
    """A profile is (sex x age classes + age class) x 2**factors + one bit for each factor."""

    age_cut_days: Array  # where the age classes after the first begin
    decision: Array  # each factor's own random number
    threshold: Array  # (factor, sex and age class)


@hot
def assign_profiles(
    risks: Risks, sex: Array, step_days: int, patients: Patients, uniforms: Uniforms, count: int
) -> None:
    """``sex`` is by birth cohort."""
    profile = patients.profile
    for i in range(count):
        profile[i] = sex[patients.birth_cohort[i]] * (len(risks.age_cut_days) + 1)
    for cut in risks.age_cut_days:
        for i in range(count):
            profile[i] += np.int64(patients.age_days[i]) + patients.onset[i] * step_days >= cut
    for factor in range(len(risks.decision)):
        drawn, threshold = uniforms.risk_factor[factor], risks.threshold[factor]
        for i in range(count):
            exposed = drawn[i] < threshold[profile[i] >> np.uint32(factor)]
            profile[i] = 2 * profile[i] + exposed


@hot
def negate_logs(values: Array, count: int) -> None:
    """Uniforms into exponentials. In a loop of its own, several logarithms are under way at once."""
    for i in range(count):
        values[i] = -log(values[i])


@hot
def _draw_integers(key: Array, count: int, decision: Any, integers: Array, row: Any) -> None:
    for i in range(count if row < len(integers) else 0):
        integers[row, i] = uniform_integer(key[i], decision)


@hot
def _draw_hazards(key: Array, count: int, decision: Any, hazards: Array) -> None:
    if len(hazards):
        for i in range(count):
            hazards[0, i] = uniform(key[i], decision)
        negate_logs(hazards[0], count)


@hot
def draw_first_uniforms(key: Array, count: int, risks: Risks, uniforms: Uniforms) -> None:
    """Once for all scenarios and variants, in loops that vectorise."""
    first = np.int64(0)
    for factor in range(len(risks.decision)):
        _draw_integers(key, count, risks.decision[factor], uniforms.risk_factor, factor)
    _draw_integers(key, count, DRUG, uniforms.drug, first)
    _draw_integers(key, count, REGIMEN, uniforms.regimen, first)
    _draw_integers(key, count, TRANSPLANT, uniforms.transplant, first)
    _draw_integers(key, count, CAUSE, uniforms.cause, first)
    _draw_hazards(key, count, EXIT, uniforms.exit_hazard)
    _draw_hazards(key, count, OTHER_CAUSE, uniforms.other_cause_hazard)
    for i in range(count):
        uniforms.last_line[i] = 0


@hot
def draw_later_uniforms(line: Line, key: Array, uniforms: Uniforms, scratch: Scratch) -> None:
    """For those who have not been in this line in any pass yet. Most patients never reach most lines."""
    number, last_line, patient, values = line.number, scratch.flags[0], scratch.chosen, scratch.numbers[0]
    for j in range(line.size):
        last_line[j] = uniforms.last_line[line.patient[j]]
    count = select(last_line, line.size, 0, number - 1, patient)
    for k in range(count):
        patient[k] = line.patient[patient[k]]
        uniforms.last_line[patient[k]] = number

    for integers, decision in ((uniforms.drug, DRUG), (uniforms.regimen, REGIMEN), (uniforms.cause, CAUSE)):
        for k in range(count if number < len(integers) else 0):
            integers[number, patient[k]] = uniform_integer(key[patient[k]], decision + number)
    for hazards, decision in ((uniforms.exit_hazard, EXIT), (uniforms.other_cause_hazard, OTHER_CAUSE)):
        if number < len(hazards):
            for k in range(count):
                values[k] = uniform(key[patient[k]], decision + number)
            negate_logs(values, count)
            for k in range(count):
                hazards[number, patient[k]] = values[k]
