"""Choosing each line's treatment: first the drug, then the regimen, then transplant.

All rules (coverage, retreatment, what may follow what) are already in the tables, so none is named here.
"""

from typing import NamedTuple

import numpy as np

from .hazard import find_pieces
from .jit import Array, hot
from .state import Episodes, Lots, Patients, Scratch


class Choices(NamedTuple):
    """A choice is the last option whose threshold is at most the patient's lot."""

    step_days: int
    drugs: int  # the last "drug" is none
    rule_cell: Array  # by memory
    drug_threshold: Array  # (scenario, line, cell); the cells are (rule, step, drug)
    options: int  # in each mix
    mix_cell: Array  # (scenario, line, context); the context is the drug plus the next four
    memory_context: Array
    step_context: Array
    age_context: Array  # by age in days
    profile_context: Array
    by_patient: bool  # whether the last two matter
    regimen_threshold: Array  # the cells are (mix, option)
    treatment: Array  # (cell, transplant)
    transplant_threshold: Array  # (scenario, line)
    next_memory: Array  # (scenario, memory, treatment)
    plain_treatment: Array  # (scenario, line, memory, drug)
    plain: bool  # whether memory and drug alone settle the treatment


@hot
def choose_drugs(
    choices: Choices, scenario: int, line: int, episodes: Episodes, lots: Lots, scratch: Scratch, drug: Array
) -> None:
    count, start, memory, first = (
        episodes.count_in[line],
        episodes.start[line],
        lots.memory[line],
        scratch.first,
    )
    for j in range(count):
        first[j] = choices.rule_cell[memory[j]] + start[j] * np.uint64(choices.drugs)
    find_pieces(
        choices.drug_threshold[scenario, line], first, choices.drugs, lots.for_drug[line], count, drug
    )


@hot
def choose_regimens(
    choices: Choices,
    scenario: int,
    line: int,
    patients: Patients,
    episodes: Episodes,
    lots: Lots,
    scratch: Scratch,
    treatment: Array,
) -> None:
    count, patient, start = episodes.count_in[line], episodes.patient[line], episodes.start[line]
    memory, drug = lots.memory[line], lots.drug[line]
    if choices.plain:
        plain_treatment = choices.plain_treatment[scenario, line]
        for j in range(count):
            treatment[j] = plain_treatment[memory[j], drug[j]]
        return

    mix_cell, first, option = choices.mix_cell[scenario, line], scratch.first, scratch.piece
    for j in range(count):
        first[j] = drug[j] + choices.memory_context[memory[j]] + choices.step_context[start[j]]
    for j in range(count if choices.by_patient else 0):
        age_days = patients.age_days[patient[j]] + start[j] * np.uint64(choices.step_days)
        first[j] += choices.age_context[age_days] + choices.profile_context[patients.profile[patient[j]]]
    for j in range(count):
        first[j] = mix_cell[first[j]]
    find_pieces(choices.regimen_threshold, first, choices.options, lots.for_regimen[line], count, option)

    transplant_lot, threshold = lots.for_transplant[line], choices.transplant_threshold[scenario, line]
    for j in range(count):
        treatment[j] = choices.treatment[first[j] + option[j], np.uint64(transplant_lot[j] < threshold)]
