"""Tallying entries, exits and person-time in the reported years, by age group.

Person-time is kept as differences. An entry adds one person, and the days left in its year; an exit
takes away the same. So an episode costs two additions however long it is, and `empty_flows` sums them once.
Both numbers share one integer, a packed count, with the persons in its high bits.
"""

from typing import NamedTuple

import numpy as np

from .branchless import select
from .jit import Array, hot, hot_kernel, inline
from .pooling import empty_into_groups
from .state import (
    CENSORED,
    DIED,
    DIED_OF_OTHER_CAUSE,
    LAST_STEP,
    RELAPSED,
    Episodes,
    Line,
    Patients,
    Scratch,
    line_of,
    lines_in,
)

PERSON_SHIFT = 36
ONE_PERSON = 1 << PERSON_SHIFT
MOST_PATIENTS = 90_000_000  # in a draw: their days in one year must fit below the persons
_MOST_BIRTHDAYS = 255  # in one episode, that change the age group: all that a byte can hold

# A flow's kind is its episode's outcome, or this. The censored leave in a time bin that nobody reads.
ENTERED = CENSORED
KINDS = 4

# What `empty_flows` gives for each year.
PERSON_DAYS, ENTRIES, DEATHS, OTHER_DEATHS, ALIVE_AT_END = range(5)

# A time bin is a year, but the first is all time before the years, and the last all time after them.
# A "cell" is an offset into a flat tally, which spares the loops most of their multiplications.
DATED_COUNT = np.dtype([("packed_count", np.int64), ("cell", np.uint32), ("age_day", np.uint32)], align=True)


class Calendar(NamedTuple):
    """The look-up tables that date events and find age groups."""

    step_days: int
    first_reported_step: int
    step_end: Array  # a DATED_COUNT by step. Its age is read on the eve of `age_day`, kept within the years
    day_start: Array  # a DATED_COUNT by day, for birthdays
    age_group_on_eve: Array  # by age in days
    age_group_start_days: Array


class Flows(NamedTuple):
    """A tally of packed counts, and where each profile and treatment goes in it."""

    counts: Array  # (scenario, variant, cell); the cells are (stratum, stage, time bin, age group, kind)
    profile_cell: Array
    treatment_cell: Array  # (line, treatment); it includes the line's stage


@hot_kernel
def tally_burden(
    flows: Flows, calendar: Calendar, patients: Patients, episodes: Episodes, scratch: Scratch
) -> None:
    """Add every episode that reaches into the reported years."""
    for index in range(len(episodes.sign)):
        run, sign = (episodes.scenario[index], episodes.variant[index]), episodes.sign[index]
        for number in range(lines_in(episodes)):
            line = line_of(episodes, index, number)
            count = select(line.end, line.size, calendar.first_reported_step, LAST_STEP, scratch.chosen)
            tally_flows(flows, run, sign, calendar, line, patients, count, scratch)


@hot
def tally_flows(
    flows: Flows,
    run: tuple[int, int],
    sign: int,
    calendar: Calendar,
    line: Line,
    patients: Patients,
    count: int,
    scratch: Scratch,
) -> None:
    """Add the first episodes of ``scratch.chosen`` to the counts of one (scenario, variant).

    The loops are short, so that each keeps all its arrays in the processor's registers.
    """
    counts, chosen, kinds = flows.counts[run], scratch.chosen, np.uint64(KINDS)
    step_end, age_group, treatment_cell = (
        calendar.step_end,
        calendar.age_group_on_eve,
        flows.treatment_cell[line.number],
    )
    stratum, age_days, first, last = (
        scratch.integers[0],
        scratch.integers[1],
        scratch.flags[0],
        scratch.flags[1],
    )
    for k in range(count):
        j = chosen[k]
        i = line.patient[j]
        stratum[k] = flows.profile_cell[patients.profile[i]] + treatment_cell[line.treatment[j]]
        age_days[k] = patients.age_days[i]
    entry_cell, exit_cell = scratch.integers[2], scratch.integers[3]
    for k in range(count):
        entry = step_end[line.start[chosen[k]]]
        first[k] = group = age_group[np.uint32(age_days[k] + entry.age_day)]
        entry_cell[k] = stratum[k] + entry.cell + group * kinds + np.uint64(ENTERED)
    for k in range(count):
        leaving, outcome = step_end[line.end[chosen[k]]], line.outcome[chosen[k]]
        last[k] = group = age_group[np.uint32(age_days[k] + leaving.age_day)]
        exit_cell[k] = stratum[k] + leaving.cell + group * kinds + outcome
    # In a loop of their own, many additions can wait for memory at once.
    for k in range(count):
        counts[entry_cell[k]] += sign * step_end[line.start[chosen[k]]].packed_count
        counts[exit_cell[k]] += sign * step_end[line.end[chosen[k]]].packed_count

    # A birthday that changes the age group is an exit from one group, and the opposite in the next.
    birthdays = scratch.flags[2]
    for k in range(count):
        birthdays[k] = last[k] - first[k]
    for aged in range(select(birthdays, count, 1, _MOST_BIRTHDAYS, chosen)):
        k = chosen[aged]
        for group in range(first[k] + np.uint64(1), last[k] + np.uint64(1)):
            birthday = calendar.day_start[np.uint32(calendar.age_group_start_days[group] - age_days[k])]
            cell, packed = (
                stratum[k] + birthday.cell + group * kinds + np.uint64(RELAPSED),
                sign * birthday.packed_count,
            )
            counts[cell - kinds] += packed
            counts[cell] -= packed


@inline
def _unpack(flow: int) -> tuple[int, int]:
    persons = (flow + ONE_PERSON // 2) >> PERSON_SHIFT
    return persons, flow - (persons << PERSON_SHIFT)


@hot
def _accumulate(flows: Array, first_cell: Array, bin_days: Array, alive: Array, measures: Array) -> None:
    """From one run's flat flows to (measure, time bin, place). Only the first measures may be wanted."""
    for place in range(len(alive)):
        alive[place] = 0
    for time_bin in range(len(bin_days)):
        cells, days = first_cell[time_bin], bin_days[time_bin]
        for place in range(len(alive)):
            cell = cells[place]
            entered, relapsed = flows[cell + np.uint64(ENTERED)], flows[cell + np.uint64(RELAPSED)]
            dead, other = flows[cell + np.uint64(DIED)], flows[cell + np.uint64(DIED_OF_OTHER_CAUSE)]
            gained, gained_days = _unpack(entered - relapsed - dead - other)
            measures[PERSON_DAYS, time_bin, place] = alive[place] * days + gained_days
            measures[ENTRIES, time_bin, place] = entered >> PERSON_SHIFT
            measures[DEATHS, time_bin, place] = (dead + other) >> PERSON_SHIFT
            alive[place] += gained
            if len(measures) > OTHER_DEATHS:
                measures[OTHER_DEATHS, time_bin, place] = other >> PERSON_SHIFT
            if len(measures) > ALIVE_AT_END:
                measures[ALIVE_AT_END, time_bin, place] = alive[place]


class Accumulation(NamedTuple):
    """How a tally of flows is pooled into groups of strata, and put in the cube's order."""

    member: Array  # (stratum, group)
    first_cell: Array  # (time bin, place): among the pooled flows, where its kinds begin
    bin_days: Array
    pooled: Array  # (the baseline or another scenario, group, cell)
    flat_pooled: Array
    alive: Array  # by place


@hot_kernel
def empty_flows(counts: Array, how: Accumulation, measures: Array) -> None:
    """From counts (scenario, variant, stratum, cell) to (scenario, variant, measure, time bin, place)."""
    for variant in range(counts.shape[1]):
        for scenario in range(counts.shape[0]):
            run, later = (scenario, variant), min(scenario, 1)
            empty_into_groups(
                counts[run], counts.shape[3], how.member, scenario > 0, how.pooled[0], how.pooled[later]
            )
            _accumulate(how.flat_pooled[later], how.first_cell, how.bin_days, how.alive, measures[run])
