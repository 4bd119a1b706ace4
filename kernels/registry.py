"""The registry: who becomes eligible, who enrols, and the time and deaths of the enrolled."""

from typing import NamedTuple

import numpy as np

from .flows import KINDS, Calendar, Flows
from .jit import Array, hot
from .randomness import lot
from .state import ENROLMENT, Episodes, Patients

NEW_ELIGIBLE, NEW_ENROLLED = range(2)

_UNTREATED, _TREATED, _ENROLLED = range(3)


class RegistryRules(NamedTuple):
    on_drug: Array  # (scenario, treatment); all false where there is no registry
    first_step: Array  # by scenario
    first_line: Array  # by scenario
    min_age_days: Array  # by scenario
    enrolment_threshold: Array  # by scenario


class Registry(NamedTuple):
    rules: RegistryRules
    flows: Flows  # of the enrolled
    new: Array  # (scenario, variant, cell): the flows' cells, with these two kinds
    status: Array  # by patient; empty where no scenario has a registry
    eligible: Array  # by patient: whether they are eligible by the line at hand


@hot
def find_enrolled(
    registry: Registry,
    scenario: int,
    run: tuple[int, int],
    calendar: Calendar,
    line: int,
    patients: Patients,
    episodes: Episodes,
    chosen: Array,
    sign: int,
) -> int:
    """Count a line's newly eligible and enrolled, and choose the episodes of all the enrolled.

    Lines must come in order. A patient's first start of the drug alone can qualify.
    """
    rules, new, status, eligible = registry.rules, registry.new[run], registry.status, registry.eligible
    patient, treatment, on_drug = episodes.patient[line], episodes.treatment[line], rules.on_drug[scenario]
    for i in range(len(status) if line == 0 else 0):
        status[i], eligible[i] = _UNTREATED, False
    candidates = np.uint64(0)
    for j in range(episodes.count_in[line]):
        chosen[candidates] = j
        candidates += np.uint64(on_drug[treatment[j]] | (status[patient[j]] == _ENROLLED))

    enrolled = 0
    for j in chosen[:candidates]:
        i, start = patient[j], episodes.start[line, j]
        if status[i] == _UNTREATED:
            status[i] = _TREATED
            age_days = np.int64(patients.age_days[i]) + np.int64(start) * calendar.step_days
            is_open = line >= rules.first_line[scenario] and start >= rules.first_step[scenario]
            if is_open and age_days >= rules.min_age_days[scenario]:
                enrols = lot(patients.key[i], ENROLMENT) < rules.enrolment_threshold[scenario]
                status[i], eligible[i] = _ENROLLED if enrols else _TREATED, True
                entry = calendar.step_end[start]
                group = calendar.age_group_on_eve[patients.age_days[i] + entry.age_day]
                stratum = (
                    registry.flows.profile_cell[patients.profile[i]] + registry.flows.treatment_cell[line, 0]
                )
                cell = np.int64(stratum + entry.cell) + group * KINDS
                new[cell + NEW_ELIGIBLE] += sign
                new[cell + NEW_ENROLLED] += sign * enrols
        chosen[enrolled] = j
        enrolled += status[i] == _ENROLLED
    return enrolled
