"""One draw: blocks of patients, through every variant and scenario, into the tallies.

Scenarios share their random numbers, so most patients have the same history in all of them. The first
scenario is run in full. For another, only the patients who would be treated differently somewhere are run
again, and the tallies hold the difference.
"""

from typing import NamedTuple

import numpy as np

from .competing import Background, draw_exits, draw_other_deaths, end_episodes
from .diagnosis import Risks, assign_profiles, cast_lots
from .draws import HALVES, apportion
from .flows import Calendar, Flows, tally_flows
from .incidence import date_onsets, find_patients
from .jit import Array, hot, hot_kernel
from .randomness import draw_key, subkey
from .ratios import ExitTable
from .registry import Registry, tally_registry
from .state import LINES, Episodes, Patients
from .survival import Survival, tally_survival
from .susceptible import Cohorts, Fates
from .totals import Totals, tally_totals
from .treatment import Choices, choose_drugs, choose_regimens


class Disease(NamedTuple):
    last_step: int
    choices: Choices
    exits: ExitTable
    background: Background


class Observers(NamedTuple):
    calendar: Calendar
    burden: Flows
    totals: Totals
    registry: Registry
    survival: Survival


class Differences(NamedTuple):
    """Where each scenario's tables are not the first one's."""

    drugs: Array  # (scenario, line)
    regimens: Array  # (scenario, line)
    treatments: Array  # (scenario, line, treatment): remembered or registered in another way


class Workspace(NamedTuple):
    patients: Patients
    episodes: Episodes
    people: Array  # by cohort
    cursor: Array
    exit_steps: Array
    other_choice: Array
    parted: Array  # (scenario, patient): whether their history is not the first scenario's


@hot
def _simulate(
    disease: Disease, scenario: int, variant: int, chosen: Array, count: int, work: Workspace
) -> None:
    """The histories of the chosen patients of the block, a line at a time."""
    patients, episodes, steps = work.patients, work.episodes, work.exit_steps
    found = np.uint64(0)
    for i in range(count):
        episodes.patient[0, found] = i
        episodes.start[0, found] = patients.onset[i]
        found += np.uint64(chosen[i])
    episodes.count_in[0] = found

    for line in range(LINES):
        choose_drugs(disease.choices, scenario, line, patients, episodes, episodes.drug[line])
        choose_regimens(disease.choices, scenario, line, patients, episodes, episodes.treatment[line])
        draw_exits(disease.exits, variant, line, patients, episodes, steps)
        if disease.background.applies:
            draw_other_deaths(disease.background, line, patients, episodes, steps)
        end_episodes(disease.choices.next_memory[scenario], disease.last_step, line, episodes, steps)


@hot
def _observe(
    seen: Observers, rules: int, scenario: int, variant: int, half: int, sign: int, work: Workspace
) -> None:
    calendar, patients, episodes = seen.calendar, work.patients, work.episodes
    tally_flows(seen.burden, scenario, variant, calendar, patients, episodes, sign)
    tally_totals(seen.totals, scenario, variant, half, calendar, patients, episodes, sign)
    if len(seen.registry.status):
        tally_registry(seen.registry, rules, scenario, variant, calendar, patients, episodes, sign)
    eligible = seen.registry.eligible_from_line
    tally_survival(seen.survival, scenario, variant, calendar, patients, episodes, eligible, sign)


@hot
def _find_parted(choices: Choices, differences: Differences, scenario: int, work: Workspace) -> None:
    """Mark each patient to whom this scenario would have given something else than the first one did."""
    patients, episodes, other, parted = work.patients, work.episodes, work.other_choice, work.parted[scenario]
    for i in range(len(parted)):
        parted[i] = False
    for line in range(LINES):
        count, patient = episodes.count_in[line], episodes.patient[line]
        drug, treatment = episodes.drug[line], episodes.treatment[line]
        if differences.drugs[scenario, line]:
            choose_drugs(choices, scenario, line, patients, episodes, other)
            for j in range(count):
                parted[patient[j]] |= other[j] != drug[j]
        if differences.regimens[scenario, line]:
            choose_regimens(choices, scenario, line, patients, episodes, other)
            for j in range(count):
                parted[patient[j]] |= other[j] != treatment[j]
        for special in range(differences.treatments.shape[2]):
            if differences.treatments[scenario, line, special]:
                for j in range(count):
                    parted[patient[j]] |= treatment[j] == special


@hot
def _run_block(
    count: int, half: int, disease: Disease, differences: Differences, seen: Observers, work: Workspace
) -> None:
    scenarios = len(work.parted)
    for variant in range(len(disease.exits.cumulative)):
        for scenario in range(scenarios):
            # A later scenario first takes back what its parted patients did in the first.
            for sign in range(-1 if scenario else 1, 2, 2):
                rules = scenario if sign > 0 else 0
                _simulate(disease, rules, variant, work.parted[scenario], count, work)
                _observe(seen, rules, scenario, variant, half, sign, work)
            if scenario == 0:
                for later in range(1, scenarios):
                    _find_parted(disease.choices, differences, later, work)


@hot_kernel
def run_draw(
    seed: int,
    draw: int,
    population: int,
    share: Array,
    cohorts: Cohorts,
    fates: Fates,
    risks: Risks,
    disease: Disease,
    differences: Differences,
    observers: Observers,
    work: Workspace,
) -> int:
    """Simulate the patients among so many people, and say how many there were."""
    key, total = draw_key(seed, draw), 0
    for half in range(HALVES):
        apportion(key, half, population, share, work.people)
        for part in range(len(work.cursor)):
            work.cursor[part] = 0
        while True:
            count = find_patients(subkey(key, half), work.people, cohorts, fates, work.cursor, work.patients)
            if count == 0:
                break
            total += count
            date_onsets(cohorts, fates, work.patients, count)
            assign_profiles(risks, cohorts, observers.calendar.step_days, work.patients, count)
            cast_lots(work.patients, count, disease.choices.has_mixes)
            _run_block(count, half, disease, differences, observers, work)
    return total
