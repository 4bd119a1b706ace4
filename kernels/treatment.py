"""Choosing each line's treatment: first the drug, then the regimen, then transplant.

All rules (coverage, retreatment, what may follow what) are already in the tables, so none is named here.
A patient's "past" is the index of their treatment history, as far as those rules need it.
"""

from typing import NamedTuple

import numpy as np

from .branchless import either
from .hazard import find_pieces
from .jit import Array, hot, spliced
from .state import Line, Patients, Scratch, Uniforms

NO_TREATMENT = 255
TRANSPLANT_BIT = 2**31


class Bars(NamedTuple):
    """Who may not have what, as bits: one for each drug that has such a rule, and one for a transplant."""

    applies: bool
    drug_bit: Array  # by drug; 0 for one that anybody may have
    by_age: Array  # (scenario, age in days at the line's start)
    by_profile: Array  # (scenario, profile)
    after_treatment: Array  # (scenario, treatment): what it bars for the rest of a life


class Choices(NamedTuple):
    """A choice is the last option whose threshold is at most the patient's uniform integer."""

    step_days: int
    drugs: int  # the last "drug" is none
    rule_cell: Array  # by past
    drug_threshold: Array  # (scenario, line, cell); the cells are (rule, step, drug)
    options: int  # in each mix
    mix_cell: Array  # (scenario, line, context); the context is the drug plus the next four
    past_context: Array
    step_context: Array
    age_context: Array  # by age in days
    profile_context: Array
    by_patient: bool  # whether the last two matter
    regimen_threshold: Array  # the cells are (mix, option)
    treatment: Array  # (cell, transplant)
    transplant_threshold: Array  # by scenario
    next_past: Array  # (scenario, past, treatment)
    plain_treatment: Array  # (scenario, line, past, drug)
    plain: bool  # whether past and drug alone settle the treatment
    bars: Bars
    sequence: Array  # (scenario, line, past): what everyone is given, or NO_TREATMENT
    sequence_step: int  # from which that holds


@hot
def find_barred(
    bars: Bars, scenario: int, step_days: int, line: Line, patients: Patients, for_life: Array
) -> None:
    """Fill ``line.barred``. ``for_life`` holds what earlier lines have barred."""
    by_age, by_profile = bars.by_age[scenario], bars.by_profile[scenario]
    for j in range(line.size):
        i = line.patient[j]
        age_days = patients.age_days[i] + line.start[j] * np.uint64(step_days)
        line.barred[j] = for_life[j] | by_age[age_days] | by_profile[patients.profile[i]]


@hot
def pass_on_bars(
    after_treatment: Array, treatment: Array, relapsed: Array, size: int, for_life: Array
) -> None:
    """From the episodes that ended in relapse to those that follow them."""
    for k in range(size):
        for_life[k] = for_life[relapsed[k]] | after_treatment[treatment[relapsed[k]]]


@hot
def choose_drugs(
    choices: Choices, scenario: int, line: Line, uniforms: Array, past: Array, scratch: Scratch, drug: Array
) -> None:
    if choices.drugs == 1:
        return  # there is only "none", and `drug` is 0 already
    first, cell, uniform = scratch.integers[0], scratch.integers[1], scratch.integers[2]
    of_patient = uniforms[line.number]
    for j in range(line.size):
        first[j] = cell[j] = choices.rule_cell[past[j]] + line.start[j] * np.uint64(choices.drugs)
        uniform[j] = of_patient[line.patient[j]]
    find_pieces(choices.drug_threshold[scenario, line.number], cell, choices.drugs, uniform, line.size)
    for j in range(line.size):
        drug[j] = cell[j] - first[j]
    if choices.bars.applies:
        for j in range(line.size):
            is_barred = line.barred[j] & choices.bars.drug_bit[drug[j]] != 0
            drug[j] = either(is_barred, np.uint8(choices.drugs - 1), drug[j])


@hot
def choose_regimens(
    choices: Choices,
    scenario: int,
    line: Line,
    patients: Patients,
    uniforms: Uniforms,
    past: Array,
    drug: Array,
    scratch: Scratch,
    treatment: Array,
) -> None:
    sequence, plain = choices.sequence[scenario, line.number], choices.plain_treatment[scenario, line.number]
    if choices.plain:
        for j in range(line.size):
            treatment[j] = plain[past[j], drug[j]]
    elif sequence[0] == NO_TREATMENT or choices.sequence_step > 0:
        _draw_from_mixes(choices, scenario, line, patients, uniforms, past, drug, scratch, treatment)
    if sequence[0] != NO_TREATMENT:
        for j in range(line.size):
            is_due = np.int64(line.start[j]) >= choices.sequence_step
            treatment[j] = either(is_due, sequence[past[j]], treatment[j])


@spliced
def _draw_from_mixes(
    choices: Choices,
    scenario: int,
    line: Line,
    patients: Patients,
    uniforms: Uniforms,
    past: Array,
    drug: Array,
    scratch: Scratch,
    treatment: Array,
) -> None:
    patient, start = line.patient, line.start
    cell, uniform = scratch.integers[0], scratch.integers[1]
    for j in range(line.size):
        cell[j] = drug[j] + choices.past_context[past[j]] + choices.step_context[start[j]]
    if choices.by_patient:
        for j in range(line.size):
            i = patient[j]
            age_days = patients.age_days[i] + start[j] * np.uint64(choices.step_days)
            cell[j] += choices.age_context[age_days] + choices.profile_context[patients.profile[i]]
    mix_cell, of_patient = choices.mix_cell[scenario, line.number], uniforms.regimen[line.number]
    for j in range(line.size):
        cell[j], uniform[j] = mix_cell[cell[j]], of_patient[patient[j]]
    find_pieces(choices.regimen_threshold, cell, choices.options, uniform, line.size)

    threshold = choices.transplant_threshold[scenario] if line.number == 0 else np.uint32(0)
    for j in range(line.size):
        transplanted = (uniforms.transplant[0, patient[j]] < threshold) & (line.barred[j] < TRANSPLANT_BIT)
        treatment[j] = choices.treatment[cell[j], np.uint64(transplanted)]
