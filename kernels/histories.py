"""One draw: blocks of patients, through every variant and scenario, into the tallies.

Scenarios share their random numbers, so most patients have the same history in all of them. The first
scenario is run in full. For another, only the patients who would be treated differently somewhere are run
again, and the tallies hold the difference.
"""

from typing import NamedTuple

from .competing import Background, draw_exits, draw_other_deaths
from .diagnosis import Risks, assign_profiles
from .draws import HALVES, apportion
from .flows import Calendar, Flows, find_reported, tally_flows
from .incidence import date_onsets, find_patients
from .jit import Array, hot_kernel, spliced
from .lines import begin_first_lines, cast_lots, end_lines
from .parting import Differences, find_parted
from .randomness import draw_key, subkey
from .ratios import ExitTable
from .registry import Registry, find_enrolled
from .state import LINES, Workspace
from .survival import Survival, tally_survival
from .susceptible import Cohorts, Fates
from .totals import Totals, tally_totals
from .treatment import Choices, choose_drugs, choose_regimens


class Disease(NamedTuple):
    last_step: int
    cohorts: Cohorts
    fates: Fates
    risks: Risks
    choices: Choices
    differences: Differences
    exits: ExitTable
    background: Background


class Observers(NamedTuple):
    calendar: Calendar
    burden: Flows
    totals: Totals
    registry: Registry
    survival: Survival


@spliced
def _simulate(disease: Disease, scenario: int, variant: int, line: int, work: Workspace) -> None:
    """End the episodes of one line, and begin the next."""
    patients, episodes, lots, scratch = work.patients, work.episodes, work.lots, work.scratch
    draw_exits(disease.exits, variant, line, patients, episodes, lots, scratch)
    if disease.background.applies:
        draw_other_deaths(disease.background, line, patients, episodes, lots, scratch.number)
    end_lines(disease.choices.next_memory[scenario], disease.last_step, line, episodes, lots, scratch)


@spliced
def _treat(disease: Disease, scenario: int, line: int, work: Workspace) -> None:
    choices, patients, episodes, lots = disease.choices, work.patients, work.episodes, work.lots
    cast_lots(line, not choices.plain, disease.background.applies, patients, episodes, lots)
    choose_drugs(choices, scenario, line, episodes, lots, work.scratch, lots.drug[line])
    choose_regimens(choices, scenario, line, patients, episodes, lots, work.scratch, episodes.treatment[line])


@spliced
def _observe(
    seen: Observers, rules: int, run: tuple[int, int], half: int, sign: int, work: Workspace
) -> None:
    """Tally into a (scenario, variant), under the registry of scenario ``rules``."""
    calendar, registry, burden = seen.calendar, seen.registry, seen.burden
    patients, episodes, chosen = work.patients, work.episodes, work.scratch.chosen
    for line in range(LINES):
        tally_totals(seen.totals, run, half, line, episodes, sign)
        count = find_reported(calendar, line, episodes, chosen)
        tally_flows(burden, run, calendar, line, patients, episodes, count, work.scratch, sign)
        if len(registry.status):
            count = find_enrolled(registry, rules, run, calendar, line, patients, episodes, chosen, sign)
            tally_flows(registry.flows, run, calendar, line, patients, episodes, count, work.scratch, sign)
        tally_survival(seen.survival, run, line, patients, episodes, registry.eligible, work.scratch, sign)


@spliced
def _run_block(count: int, half: int, disease: Disease, observers: Observers, work: Workspace) -> None:
    scenarios, variants, _ = work.parted.shape
    # A later scenario has two turns: it first takes back what its parted patients did in the first.
    for turn in range(2 * scenarios - 1):
        scenario, sign = (turn + 1) // 2, -1 if turn % 2 else 1
        rules = scenario if sign > 0 else 0
        for variant in range(variants):
            is_new = scenario > 0 or variant == 0  # or else line 1 begins as in the variant before
            if is_new:
                begin_first_lines(work.parted[scenario, variant], count, work.patients, work.episodes)
            for line in range(LINES):
                if is_new or line > 0:
                    _treat(disease, rules, line, work)
                    if scenario == 0:
                        find_parted(disease.choices, disease.differences, variant, line, work)
                _simulate(disease, rules, variant, line, work)
            _observe(observers, rules, (scenario, variant), half, sign, work)


@hot_kernel
def run_draw(
    seed: int,
    draw: int,
    population: int,
    share: Array,
    disease: Disease,
    observers: Observers,
    work: Workspace,
) -> int:
    """Simulate the patients among so many people, and say how many there were."""
    cohorts, fates, patients, cursor = disease.cohorts, disease.fates, work.patients, work.cursor
    key, total = draw_key(seed, draw), 0
    for half in range(HALVES):
        apportion(key, half, population, share, work.people)
        for part in range(len(cursor)):
            cursor[part] = 0
        while True:
            count = find_patients(
                subkey(key, half), work.people, cohorts, fates, cursor, patients, work.scratch.number
            )
            if count == 0:
                break
            total += count
            date_onsets(cohorts, fates, patients, count, work.scratch)
            assign_profiles(disease.risks, cohorts, observers.calendar.step_days, patients, count)
            _run_block(count, half, disease, observers, work)
    return total
