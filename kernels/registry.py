"""The registry: who becomes eligible, who enrols, and the time and deaths of the enrolled."""

from typing import NamedTuple

import numpy as np

from .flows import Calendar, Flows, add_stay
from .jit import Array, hot
from .randomness import lot
from .state import ENROLMENT, LINES, Episodes, Patients

NEW_ELIGIBLE, NEW_ENROLLED = range(2)

_UNTREATED, _PASSED_OVER, _ELIGIBLE, _ENROLLED = range(4)


class RegistryRules(NamedTuple):
    on_drug: Array  # (scenario, treatment); all false where there is no registry
    first_step: Array  # by scenario
    first_line: Array  # by scenario
    min_age_days: Array  # by scenario
    enrolment_threshold: Array  # by scenario


class Registry(NamedTuple):
    rules: RegistryRules
    flows: Flows  # of the enrolled
    new: Array  # (scenario, variant, stratum, slot, age group, stage, eligible or enrolled)
    status: Array  # by patient
    eligible_from_line: Array  # by patient; past the last line if never


@hot
def tally_registry(
    registry: Registry,
    rules: int,
    scenario: int,
    variant: int,
    calendar: Calendar,
    patients: Patients,
    episodes: Episodes,
    sign: int,
) -> None:
    """Tally into ``scenario`` under the rules of scenario ``rules``. A drug's first start alone counts."""
    flows, status, on_drug = registry.flows, registry.status, registry.rules.on_drug[rules]
    for i in range(len(status)):
        status[i] = _UNTREATED
        registry.eligible_from_line[i] = LINES
    for line in range(LINES):
        patient, treatment, stage = episodes.patient[line], episodes.treatment[line], flows.stage[line]
        for j in range(episodes.count_in[line]):
            i = patient[j]
            if not (on_drug[treatment[j]] | (status[i] == _ENROLLED)):
                continue
            start, age_days = episodes.start[line, j], patients.age_days[i]
            stratum = flows.profile_stratum[patients.profile[i]]
            if status[i] == _UNTREATED:
                status[i] = _PASSED_OVER
                if (
                    line >= registry.rules.first_line[rules]
                    and start >= registry.rules.first_step[rules]
                    and np.int64(age_days) + start * calendar.step_days >= registry.rules.min_age_days[rules]
                ):
                    enrols = lot(patients.key[i], ENROLMENT) < registry.rules.enrolment_threshold[rules]
                    status[i] = _ENROLLED if enrols else _ELIGIBLE
                    registry.eligible_from_line[i] = line
                    group = calendar.age_group_on_eve[age_days + calendar.age_day[start]]
                    new = registry.new[scenario, variant, stratum, calendar.slot[start], group, stage]
                    new[NEW_ELIGIBLE] += sign
                    new[NEW_ENROLLED] += sign * enrols
            if status[i] == _ENROLLED:
                end, outcome = episodes.end[line, j], episodes.outcome[line, j]
                add_stay(
                    flows.counts[scenario, variant, stratum],
                    calendar,
                    stage,
                    age_days,
                    start,
                    end,
                    outcome,
                    sign,
                )
