"""Survival tables, by period since a line's start, and their Kaplan-Meier summaries.

A line is followed for the whole periods that fit before its window's end. Dropping the part-period keeps
the estimate unbiased at any step: nobody is at risk in a period in which their event could not be seen.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from .flows import Calendar
from .jit import Array, hot, hot_kernel, inline
from .state import LINES, RELAPSED, Episodes, Patients

# What is counted in each period. The first three end PFS, and the last two OS.
PROGRESSED, DIED_IN_LINE, CENSORED_IN_LINE, DIED_IN_ANY_LINE, CENSORED_ALIVE = range(5)
EVENTS = 5

# The curves: progression-free, overall, and time to death within the line with relapse censored.
PFS, OS, TTD = range(3)


class Survival(NamedTuple):
    """Each line is counted twice: under a key for its patient, and under one for its treatment."""

    first_step: Array  # by window
    last_step: Array  # by window
    follow_up: Array  # (window, step): whole periods from then to the window's end
    period: Array  # by length in steps: the period in which it ends
    elder_days: int
    patient_key: Array  # (profile, elder)
    treatment_key: Array  # (treatment, eligible for the registry)
    counts: Array  # (scenario, variant, key, window, line, event, period)
    finer_counts: Array  # the same with further strata in the key; empty unless asked for
    finer_by_key: bool
    profile_offset: Array  # what each further stratum adds to the key
    age_offset: Array  # by age in days
    step_offset: Array
    in_window: Array  # scratch


@inline
def _count(cells: Array, event: Any, period: int, os_event: Any, os_period: int, sign: int) -> None:
    cells[event, period] += sign
    cells[os_event, os_period] += sign


@hot
def tally_survival(
    survival: Survival,
    scenario: int,
    variant: int,
    calendar: Calendar,
    patients: Patients,
    episodes: Episodes,
    eligible_from_line: Array,
    sign: int,
) -> None:
    counts, finer = survival.counts[scenario, variant], survival.finer_counts[scenario, variant]
    in_window, step_days = survival.in_window, np.uint64(calendar.step_days)
    for window in range(len(survival.first_step)):
        first, last, follow_up = (
            survival.first_step[window],
            survival.last_step[window],
            survival.follow_up[window],
        )
        for line in range(LINES):
            patient, start, end = episodes.patient[line], episodes.start[line], episodes.end[line]
            treatment, outcome = episodes.treatment[line], episodes.outcome[line]
            found = np.uint64(0)
            for j in range(episodes.count_in[line]):
                in_window[found] = j
                found += np.uint64((start[j] >= first) & (start[j] <= last))

            for j in in_window[:found]:
                i, followed = patient[j], follow_up[start[j]]
                period = survival.period[np.uint32(end[j] - start[j])]
                seen = np.uint64(period <= followed)
                event = np.uint64(CENSORED_IN_LINE) - seen - (seen & np.uint64(outcome[j] == RELAPSED))
                os_period = survival.period[np.uint32(episodes.death[i] - start[j])]
                os_event = np.uint64(CENSORED_ALIVE) - np.uint64(os_period <= followed)
                period, os_period = min(period, followed), min(os_period, followed)

                age_days = patients.age_days[i] + start[j] * step_days
                elder = np.uint64(age_days >= np.uint64(survival.elder_days))
                by_patient = survival.patient_key[patients.profile[i], elder]
                by_treatment = survival.treatment_key[treatment[j], np.uint64(eligible_from_line[i] <= line)]
                _count(counts[by_patient, window, line], event, period, os_event, os_period, sign)
                _count(counts[by_treatment, window, line], event, period, os_event, os_period, sign)
                if len(finer):
                    offset = survival.profile_offset[patients.profile[i]] + survival.age_offset[age_days]
                    offset += survival.step_offset[start[j]]
                    if survival.finer_by_key:
                        _count(
                            finer[offset + by_treatment, window, line],
                            event,
                            period,
                            os_event,
                            os_period,
                            sign,
                        )
                        offset += by_patient
                    _count(finer[offset, window, line], event, period, os_event, os_period, sign)


@inline
def _summarise(counts: Array, curve: int, year_periods: float) -> tuple[float, float]:
    """A curve's median, in periods, and its value at one year. Within a period the hazard is constant."""
    first, last = (DIED_IN_ANY_LINE, CENSORED_ALIVE) if curve == OS else (PROGRESSED, CENSORED_IN_LINE)
    first_event = DIED_IN_LINE if curve == TTD else first
    at_risk = 0
    for event in range(first, last + 1):
        for period in range(counts.shape[1]):
            at_risk += counts[event, period]

    median = one_year = math.nan
    surviving = 1.0
    for period in range(counts.shape[1]):
        if at_risk == 0 or (period > year_periods + 1 and surviving <= 0.5):
            break
        leaving = events = 0
        for event in range(first, last + 1):
            leaving += counts[event, period]
            events += counts[event, period] * (first_event <= event < last)
        through = 1.0 - events / at_risk
        if surviving > 0.5 >= surviving * through:
            part = math.log(0.5 / surviving) / math.log(through) if through > 0.0 else 1.0 - 0.5 / surviving
            median = period - 1 + part
        if period - 1 < year_periods <= period:
            one_year = surviving * through ** (year_periods - (period - 1))
        elif through == 0.0 and period < year_periods:
            one_year = 0.0
        surviving *= through
        at_risk -= leaving
    return median, one_year


@hot_kernel
def summarise_curves(
    counts: Array, year_periods: float, relapsed: Array, medians: Array, one_year: Array
) -> None:
    """From counts (table, line, event, period) to (curve, table, line); a last "line" pools lines 2 on.

    ``relapsed`` is scratch, of one line's shape.
    """
    for table in range(len(counts)):
        for event in range(EVENTS):
            for period in range(counts.shape[3]):
                relapsed[event, period] = 0
                for line in range(1, LINES):
                    relapsed[event, period] += counts[table, line, event, period]
        for line in range(LINES + 1):
            for curve in range(len(medians)):
                summary = _summarise(counts[table, line] if line < LINES else relapsed, curve, year_periods)
                medians[curve, table, line], one_year[curve, table, line] = summary


@hot_kernel
def count_at_risk(counts: Array, at_risk: Array) -> None:
    """From counts (table, event, period) to those at risk (in the line or alive, table, period)."""
    for table in range(len(counts)):
        in_line = alive = 0
        for period in range(counts.shape[2] - 1, -1, -1):
            cells = counts[table, :, period]
            in_line += cells[PROGRESSED] + cells[DIED_IN_LINE] + cells[CENSORED_IN_LINE]
            alive += cells[DIED_IN_ANY_LINE] + cells[CENSORED_ALIVE]
            at_risk[0, table, period], at_risk[1, table, period] = in_line, alive
