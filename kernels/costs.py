"""The quantities behind costs and QALYs, plain and discounted. Prices are applied afterwards.

Time is cut into spans, at each New Year and each change of a price. An episode is read like a meter: at its
start, at its end, and at the end of each span that it outlasts. What it has been charged by then is one
look-up in a table by days in the line. A span's quantity is what was read in it, less what was read as it
began.

A line's episodes are sorted into classes that the same rows of the spec fit. Each charge is then one short
loop over its class's readings.
"""

from typing import NamedTuple

import numpy as np

from .branchless import select
from .jit import Array, hot, hot_kernel, inline, spliced
from .qalys import Norms, remaining_days
from .state import LAST_STEP, Episodes, Line, Patients, Scratch, line_of, lines_in

BY_TABLE, BY_AGE, AT_START, AT_END = range(4)

# A tally's cells are (span, when it is read, copy, plain or discounted). The first span precedes the years.
# Episodes take the copies in turn, so that an addition need not wait for the one before.
WITHIN, AT_SPAN_END = range(2)
PLAIN, DISCOUNTED = range(2)
COPIES = 4
SPAN_CELLS = 4 * COPIES
EPISODES_AT_ONCE = 512  # so that their readings stay in the processor's cache

DATED_STEP = np.dtype([("day", "u4"), ("span", "u4")])  # its end, and the span of the day before that
# The line's first day, the days since then, and the patient's age in days on the first.
READING = np.dtype(
    [("start", "u4"), ("days", "u4"), ("age", "u4"), ("cell", "u4"), ("sex", "u2"), ("outcome", "u2")]
)
# By age, `table` is the utility row. At an episode's end, `outcomes` has a bit for each one that is charged.
CHARGE = np.dtype([(name, "i8") for name in ("tally", "kind", "discount", "table", "window", "outcomes")])


class Charges(NamedTuple):
    """What each episode adds to each tally."""

    first_step: int  # in which an episode must end, or later, to reach into the reported years
    step_end: Array  # a DATED_STEP by step
    span_end_day: Array
    episode_class: Array  # (line, profile, treatment)
    first_charge: Array  # by class; one more closes the last
    charges: Array
    so_far: Array  # (table, days in the line, plain or discounted to the line's start)
    discount: Array  # (for costs or health, day)
    windows: Array


class Ledger(NamedTuple):
    """One thread's sums and buffers."""

    sums: Array  # (added or subtracted, scenario, variant, half, tally, cell)
    by_group: Array  # the draw's utilities; see qalys.py
    class_end: Array
    readings: Array


@hot
def _sort_by_class(
    classes: Array, line: Line, profile: Array, count: int, scratch: Scratch, ends: Array
) -> None:
    """The first episodes of ``scratch.chosen``, into the second row of ``scratch.integers``."""
    chosen, found, ordered = scratch.chosen, scratch.integers[0], scratch.integers[1]
    for each in range(len(ends)):
        ends[each] = 0
    for k in range(count):
        found[k] = classes[profile[line.patient[chosen[k]]], line.treatment[chosen[k]]]
    mixed = False
    for k in range(count):
        ordered[k], mixed = chosen[k], mixed | (found[k] != found[0])
    if count and not mixed:  # as in most cohorts; each count below would wait for the one before
        ends[found[0]] = count
        return

    for k in range(count):
        ends[found[k]] += 1
    before = np.int64(0)
    for each in range(len(ends)):
        ends[each], before = before, before + np.int64(ends[each])
    for k in range(count):
        ordered[ends[found[k]]] = chosen[k]
        ends[found[k]] += 1


@spliced
def _read(charges: Charges, sex: Array, line: Line, patients: Patients, some: Array, readings: Array) -> int:
    """Those at the starts of some episodes, then at their ends, and then the rest. Gives their number."""
    cells, at_span_end, total = np.uint64(SPAN_CELLS), np.uint64(2 * COPIES), np.uint64(2 * len(some))
    for k in range(len(some)):
        j, copy = some[k], np.uint64(k) % np.uint64(COPIES) * np.uint64(2)
        i, start, end = line.patient[j], charges.step_end[line.start[j]], charges.step_end[line.end[j]]
        age, own_sex, outcome = patients.age_days[i] + start.day, sex[patients.profile[i]], line.outcome[j]
        first, last = readings[k], readings[np.uint64(len(some) + k)]
        first.start, first.days, first.age, first.sex = start.day, 0, age, own_sex
        last.start, last.days, last.age, last.sex = start.day, end.day - start.day, age, own_sex
        first.cell, last.cell, last.outcome = start.span * cells + copy, end.span * cells + copy, outcome
        for span in range(start.span, end.span):
            between = readings[total]
            between.start, between.age, between.sex = start.day, age, own_sex
            between.days, between.cell = (
                charges.span_end_day[span] - start.day,
                span * cells + at_span_end + copy,
            )
            total += np.uint64(1)
    return np.int64(total)  # type: ignore[return-value]


@inline
def _add(sums: Array, cell: np.uint32, plain: float, discounted: float) -> None:
    sums[cell + np.uint64(PLAIN)] += plain
    sums[cell + np.uint64(DISCOUNTED)] += discounted


@spliced
def _charge(
    charges: Charges,
    norms: Norms,
    by_group: Array,
    charge: np.void,
    readings: Array,
    episodes: int,
    sums: Array,
) -> None:
    discount, later = charges.discount[charge["discount"]], readings[episodes:]
    if charge["kind"] == BY_TABLE:
        so_far = charges.so_far[charge["table"]]
        for k in range(len(later)):
            days, weight = later[k].days, discount[later[k].start]
            _add(sums, later[k].cell, so_far[days, PLAIN], so_far[days, DISCOUNTED] * weight)
    elif charge["kind"] == AT_START:
        for k in range(episodes):
            _add(sums, readings[k].cell, 1.0, discount[readings[k].start])
    elif charge["kind"] == AT_END:
        for k in range(episodes):
            counts = float(charge["outcomes"] >> np.int64(later[k].outcome) & 1)
            _add(sums, later[k].cell, counts, counts * discount[later[k].start + later[k].days])
    else:
        # This table gives what remains. So its value at the start is added, and later ones are taken off.
        groups, window = by_group[charge["table"]], charges.windows[charge["window"]]
        for k in range(len(readings)):
            reading, sign = readings[k], 1.0 if k < episodes else -1.0
            plain, discounted = remaining_days(
                norms.by_age, groups, reading.sex, reading.age, reading.days, window
            )
            weight = discount[reading.start] * norms.by_age[reading.age].growth
            _add(sums, reading.cell, sign * plain, sign * discounted * weight)


@hot_kernel
def tally_charges(
    charges: Charges,
    norms: Norms,
    ledger: Ledger,
    half: int,
    patients: Patients,
    episodes: Episodes,
    scratch: Scratch,
) -> None:
    ends, ordered = ledger.class_end, scratch.integers[1]
    for index in range(len(episodes.sign)):
        side = np.int64(episodes.sign[index] < 0)
        sums = ledger.sums[side, episodes.scenario[index], episodes.variant[index], half]
        for number in range(lines_in(episodes)):
            line = line_of(episodes, index, number)
            count = select(line.end, line.size, charges.first_step, LAST_STEP, scratch.chosen)
            _sort_by_class(charges.episode_class[number], line, patients.profile, count, scratch, ends)
            done = each = np.int64(0)
            while done < count:
                while ends[each] <= done:
                    each += 1
                some = ordered[done : min(done + EPISODES_AT_ONCE, np.int64(ends[each]))]
                readings = ledger.readings[: _read(charges, norms.sex, line, patients, some, ledger.readings)]
                for place in range(charges.first_charge[each], charges.first_charge[each + 1]):
                    charge = charges.charges[place]
                    _charge(charges, norms, ledger.by_group, charge, readings, len(some), sums[charge.tally])
                done += len(some)
