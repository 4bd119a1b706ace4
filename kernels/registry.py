"""The registry: who becomes eligible, who enrols, and the time and deaths of the enrolled."""

from typing import NamedTuple

import numpy as np

from .branchless import select
from .flows import KINDS, Calendar, Flows, tally_flows
from .jit import Array, hot_kernel
from .randomness import uniform_integer
from .state import ENROLMENT, Episodes, Patients, Scratch, line_of, lines_in

NEW_ELIGIBLE, NEW_ENROLLED = range(2)
NEW_KINDS = 2

# An episode's standing in the registry. In this order, those that a tally needs are a range.
NEVER_ON_DRUG, NOT_ELIGIBLE, ELIGIBLE, NEWLY_ELIGIBLE, NEWLY_ENROLLED, ENROLLED = range(6)


class RegistryRules(NamedTuple):
    """Each scenario's terms."""

    on_drug: Array  # (scenario, treatment); all false where there is no registry
    first_step: Array
    first_line: Array
    min_age_days: Array
    enrolment_threshold: Array


@hot_kernel
def mark_registry(
    rules: RegistryRules, step_days: int, patients: Patients, episodes: Episodes, scratch: Scratch
) -> None:
    """Fill ``episodes.registry``. A patient's first start of the drug alone can qualify."""
    standing, chosen = scratch.flags[0], scratch.chosen
    for index in range(len(episodes.sign)):
        scenario = episodes.scenario[index] if episodes.sign[index] > 0 else 0
        on_drug = rules.on_drug[scenario]
        anyone_started = False
        for number in range(lines_in(episodes)):
            line = line_of(episodes, index, number)
            for j in range(line.size):
                line.registry[j] = standing[line.patient[j]] if anyone_started else NEVER_ON_DRUG
            for treatment in range(len(on_drug)):
                starters = (
                    select(line.treatment, line.size, treatment, treatment, chosen)
                    if on_drug[treatment]
                    else 0
                )
                if starters and not anyone_started:
                    anyone_started = True
                    for i in range(len(standing)):
                        standing[i] = NEVER_ON_DRUG

                for j in chosen[:starters]:
                    if line.registry[j] != NEVER_ON_DRUG:
                        continue
                    i, start = line.patient[j], np.int64(line.start[j])
                    age_days = np.int64(patients.age_days[i]) + start * step_days
                    is_open = number >= rules.first_line[scenario] and start >= rules.first_step[scenario]
                    if not is_open or age_days < rules.min_age_days[scenario]:
                        standing[i] = NOT_ELIGIBLE
                    elif uniform_integer(patients.key[i], ENROLMENT) < rules.enrolment_threshold[scenario]:
                        standing[i], line.registry[j] = ENROLLED, NEWLY_ENROLLED
                    else:
                        standing[i], line.registry[j] = ELIGIBLE, NEWLY_ELIGIBLE


@hot_kernel
def tally_registry(
    flows: Flows, new: Array, calendar: Calendar, patients: Patients, episodes: Episodes, scratch: Scratch
) -> None:
    """``flows`` are those of the enrolled. ``new`` has the same cells, but with the two new kinds."""
    chosen = scratch.chosen
    for index in range(len(episodes.sign)):
        run, sign = (episodes.scenario[index], episodes.variant[index]), episodes.sign[index]
        for number in range(lines_in(episodes)):
            line = line_of(episodes, index, number)
            for j in chosen[: select(line.registry, line.size, NEWLY_ELIGIBLE, NEWLY_ENROLLED, chosen)]:
                i, entry = line.patient[j], calendar.step_end[line.start[j]]
                group = calendar.age_group_on_eve[patients.age_days[i] + entry.age_day]
                stratum = flows.profile_cell[patients.profile[i]] + flows.treatment_cell[number, 0]
                cell = (np.int64(stratum + entry.cell) // KINDS + group) * NEW_KINDS
                new[run][cell + NEW_ELIGIBLE] += sign
                new[run][cell + NEW_ENROLLED] += sign * (line.registry[j] == NEWLY_ENROLLED)
            enrolled = select(line.registry, line.size, NEWLY_ENROLLED, ENROLLED, chosen)
            tally_flows(flows, run, sign, calendar, line, patients, enrolled, scratch)
