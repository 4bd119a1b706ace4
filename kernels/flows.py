"""Tallying entries, exits and person-time by year and age group.

Person-time is kept as differences. An entry adds one person, and the days left in its year; an exit
takes away the same. So an episode costs two additions however long it is, and `settle` sums them once.
Both numbers share one integer, the persons in its high bits.
"""

from typing import NamedTuple

import numpy as np

from .jit import Array, hot, hot_kernel, inline
from .state import CENSORED, DIED, DIED_OF_OTHER_CAUSE, LINES, RELAPSED, Episodes, Patients

PERSON_SHIFT = 36
ONE_PERSON = 1 << PERSON_SHIFT
MOST_PATIENTS = 90_000_000  # in a draw: their days in one year must fit below the persons

# A flow's kind is its episode's outcome, or this. The censored leave in a slot that nobody reads.
ENTERED = CENSORED
KINDS = 4

# What `settle` gives for each year.
PERSON_DAYS, ENTRIES, DEATHS, OTHER_DEATHS, ALIVE_AT_END = range(5)
MEASURES = 5


class Calendar(NamedTuple):
    """Slot 0 is the start date's eve, then comes a slot for each year, and one for after the end."""

    step_days: int
    last_step: int
    first_reported_day: int
    days: int
    slot: Array  # by step, of its last day
    mark: Array  # by step: one person, and the days left in the slot
    age_day: Array  # by step: its end, but not before the reported years, where age does not matter
    slot_of_day: Array
    slot_end_day: Array
    age_group_on_eve: Array  # by age in days: the age group on the day before
    age_group_start_days: Array


class Flows(NamedTuple):
    counts: Array  # (scenario, variant, stratum, slot, age group, stage, kind)
    profile_stratum: Array
    treatment_stratum: Array
    stage: Array  # by line


@inline
def add_stay(
    counts: Array,
    calendar: Calendar,
    stage: int,
    age_days: int,
    start: int,
    end: int,
    outcome: int,
    sign: int,
) -> None:
    """Add one episode to a stratum's counts."""
    first_group = calendar.age_group_on_eve[age_days + calendar.age_day[start]]
    last_group = calendar.age_group_on_eve[age_days + calendar.age_day[end]]
    counts[calendar.slot[start], first_group, stage, ENTERED] += sign * calendar.mark[start]
    counts[calendar.slot[end], last_group, stage, outcome] += sign * calendar.mark[end]
    group = np.uint64(first_group)
    while group < last_group:
        older = group + np.uint64(1)
        birthday = np.uint64(calendar.age_group_start_days[older] - np.int64(age_days))
        slot = calendar.slot_of_day[birthday]
        mark = sign * (ONE_PERSON + calendar.slot_end_day[slot] - np.int64(birthday))
        counts[slot, group, stage, RELAPSED] += mark  # an exit that is no death
        counts[slot, older, stage, RELAPSED] -= mark
        group = older


@hot
def tally_flows(
    flows: Flows,
    scenario: int,
    variant: int,
    calendar: Calendar,
    patients: Patients,
    episodes: Episodes,
    sign: int,
) -> None:
    counts = flows.counts[scenario, variant]
    for line in range(LINES):
        patient, start, end = episodes.patient[line], episodes.start[line], episodes.end[line]
        treatment, outcome, stage = episodes.treatment[line], episodes.outcome[line], flows.stage[line]
        for j in range(episodes.count_in[line]):
            i = patient[j]
            stratum = flows.profile_stratum[patients.profile[i]] + flows.treatment_stratum[treatment[j]]
            add_stay(
                counts[stratum], calendar, stage, patients.age_days[i], start[j], end[j], outcome[j], sign
            )


@inline
def _unpack(flow: int) -> tuple[int, int]:
    persons = (flow + ONE_PERSON // 2) >> PERSON_SHIFT
    return persons, flow - (persons << PERSON_SHIFT)


@hot_kernel
def settle(counts: Array, slot_end_day: Array, settled: Array) -> None:
    """From counts (stratum, slot, cell, kind) to (measure, stratum, slot, cell), without the last slot."""
    for stratum in range(counts.shape[0]):
        for slot in range(settled.shape[2]):
            before = max(slot - 1, 0)
            days = slot_end_day[slot] - slot_end_day[before]
            flows, alive_before = counts[stratum, slot], settled[ALIVE_AT_END, stratum, before]
            for cell in range(counts.shape[2]):
                alive = alive_before[cell] if slot else 0
                other, dead = flows[cell, DIED_OF_OTHER_CAUSE], flows[cell, DIED]
                gained, gained_days = _unpack(flows[cell, ENTERED] - flows[cell, RELAPSED] - dead - other)
                settled[PERSON_DAYS, stratum, slot, cell] = alive * days + gained_days
                settled[ENTRIES, stratum, slot, cell] = flows[cell, ENTERED] >> PERSON_SHIFT
                settled[DEATHS, stratum, slot, cell] = (dead + other) >> PERSON_SHIFT
                settled[OTHER_DEATHS, stratum, slot, cell] = other >> PERSON_SHIFT
                settled[ALIVE_AT_END, stratum, slot, cell] = alive + gained
