"""Choosing each line's treatment: first the drug, then the regimen, then transplant.

All rules (coverage, retreatment, what may follow what) are already in the tables, so none is named here.
"""

from typing import NamedTuple

import numpy as np

from .hazard import find_piece
from .jit import Array, hot
from .state import Episodes, Patients


class Choices(NamedTuple):
    """A choice is the last option whose threshold is at most the patient's lot."""

    step_days: int
    rule: Array  # by memory
    drug_threshold: Array  # (scenario, line, rule, step, drug); the last "drug" is none
    has_mixes: bool  # whether any regimen is chosen by lot
    mix: Array  # (scenario, line, context); the context is the drug plus the next four
    memory_context: Array
    step_context: Array
    age_context: Array  # by age in days
    profile_context: Array
    regimen_threshold: Array  # (mix, option)
    treatment: Array  # (mix, option, transplant)
    transplant_threshold: Array  # (scenario, line)
    next_memory: Array  # (scenario, memory, treatment)
    plain_treatment: Array  # (scenario, line, memory, drug)
    plain: bool  # whether memory and drug alone settle the treatment


@hot
def choose_drugs(
    choices: Choices, scenario: int, line: int, patients: Patients, episodes: Episodes, drug: Array
) -> None:
    patient, start, memory = episodes.patient[line], episodes.start[line], episodes.memory[line]
    thresholds, rule, lots = (
        choices.drug_threshold[scenario, line],
        choices.rule,
        patients.drug_lot[line],
    )
    for j in range(episodes.count_in[line]):
        row = thresholds[rule[memory[j]], start[j]]
        drug[j] = find_piece(row, 0, len(row), lots[patient[j]])


@hot
def choose_regimens(
    choices: Choices, scenario: int, line: int, patients: Patients, episodes: Episodes, treatment: Array
) -> None:
    patient, start, memory = episodes.patient[line], episodes.start[line], episodes.memory[line]
    drug = episodes.drug[line]
    if choices.plain:
        plain_treatment = choices.plain_treatment[scenario, line]
        for j in range(episodes.count_in[line]):
            treatment[j] = plain_treatment[memory[j], drug[j]]
        return

    mixes, lots = choices.mix[scenario, line], patients.regimen_lot[line]
    transplant_threshold = choices.transplant_threshold[scenario, line]
    step_days = np.uint64(choices.step_days)
    for j in range(episodes.count_in[line]):
        i = patient[j]
        mix = mixes[
            drug[j]
            + choices.memory_context[memory[j]]
            + choices.step_context[start[j]]
            + choices.age_context[patients.age_days[i] + start[j] * step_days]
            + choices.profile_context[patients.profile[i]]
        ]
        row = choices.regimen_threshold[mix]
        option = find_piece(row, 0, len(row), lots[i])
        treatment[j] = choices.treatment[
            mix, option, np.uint64(patients.transplant_lot[i] < transplant_threshold)
        ]
