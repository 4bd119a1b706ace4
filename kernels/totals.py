"""The small tallies, and the pooling of strata into the overlapping groups that the cube shows."""

from typing import NamedTuple

from .flows import Calendar
from .jit import Array, hot, hot_kernel
from .state import LINES, Episodes, Patients

HALF_DEATHS, HALF_PERSON_DAYS = range(2)
LINES_BEGUN, LINES_FLOORED = range(2)


class Totals(NamedTuple):
    starts: Array  # (scenario, variant, slot, line, treatment)
    halves: Array  # (scenario, variant, measure, half), in the reported years
    floor: Array  # (scenario, variant, measure)


@hot
def tally_totals(
    totals: Totals,
    scenario: int,
    variant: int,
    half: int,
    calendar: Calendar,
    patients: Patients,
    episodes: Episodes,
    sign: int,
) -> None:
    starts = totals.starts[scenario, variant]
    for line in range(LINES):
        start, treatment = episodes.start[line], episodes.treatment[line]
        for j in range(episodes.count_in[line]):
            starts[calendar.slot[start[j]], line, treatment[j]] += sign
        totals.floor[scenario, variant, LINES_BEGUN] += sign * episodes.count_in[line]
        totals.floor[scenario, variant, LINES_FLOORED] += sign * episodes.floored[line]

    deaths = person_days = 0
    first_day, days, step_days = calendar.first_reported_day, calendar.days, calendar.step_days
    for i in episodes.patient[0, : episodes.count_in[0]]:
        death_day = episodes.death[i] * step_days
        deaths += (death_day > first_day) & (death_day <= days)
        person_days += max(min(death_day, days), first_day) - max(patients.onset[i] * step_days, first_day)
    totals.halves[scenario, variant, HALF_DEATHS, half] += sign * deaths
    totals.halves[scenario, variant, HALF_PERSON_DAYS, half] += sign * person_days


@hot_kernel
def pool(counts: Array, member: Array, pooled: Array) -> None:
    """Sum counts (scenario, variant, stratum, cell) into the groups that ``member[stratum, group]`` gives.

    A later scenario is tallied as its difference from the first, which is added back here.
    """
    scenarios, variants, strata, cells = counts.shape
    for scenario in range(scenarios):
        for variant in range(variants):
            for group in range(member.shape[1]):
                total, first = pooled[scenario, variant, group], pooled[0, variant, group]
                for cell in range(cells):
                    total[cell] = first[cell] if scenario else 0
                for stratum in range(strata):
                    if member[stratum, group]:
                        part = counts[scenario, variant, stratum]
                        for cell in range(cells):
                            total[cell] += part[cell]
