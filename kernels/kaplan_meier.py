"""Pooling a draw's survival counts into cohorts, and the Kaplan-Meier summaries of each.

A cohort's table is summarised as soon as it is pooled, while it is still in the processor's cache.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from .jit import Array, hot, hot_kernel, inline, spliced
from .pooling import add_cells, empty_into_groups
from .survival import CENSORED_ALIVE, CENSORED_IN_LINE, DIED_IN_ANY_LINE, DIED_IN_LINE, EVENTS, PROGRESSED

# The curves: progression-free, overall, and time to death within the line with relapse censored.
PFS, OS, TTD = range(3)
MEDIAN, AT_ONE_YEAR = range(2)
AT_RISK_IN_LINE, AT_RISK_ALIVE = EVENTS, EVENTS + 1

_LOGS = np.log(np.maximum(np.arange(4096), 1))


class SurvivalCohorts(NamedTuple):
    """The cells of a table are (period, event). A "run" is (scenario, variant, window).

    An event is seen at the end of its step. So a period's counts give the curve at the end of its last whole
    step, which is ``seen``, in periods. Between those times the hazard is constant.
    """

    member: Array  # (key, cohort); the first cohort is everyone
    cells: Array  # by window: how many its follow-up can reach
    seen: Array
    year_periods: float
    year: int  # the period in which one year falls
    tables: Array  # (0 for the line at hand or 1 for all after the first, scenario, cohort, cell)
    everyone: Array  # (run, line, cell)
    sums: Array  # (run, line, cohort, cell), over draws
    summaries: Array  # (run, line and then lines 2 on together, cohort, curve, summary)


@inline
def _power(part: Any, whole: Any, exponent: float) -> float:
    """Of a fraction. A table of logarithms is three times as fast."""
    if whole < len(_LOGS):
        return math.exp(exponent * (_LOGS[np.uint64(part)] - _LOGS[np.uint64(whole)]))
    return (part / whole) ** exponent


@hot
def _summarise(table: Array, seen: Array, year: int, year_periods: float, summaries: Array) -> None:
    """Each curve's median, in periods, and its value at one year."""
    begun = np.int32(0)
    for cell in range(len(table)):
        begun = np.int32(begun + table[cell])
    for curve in range(len(summaries)):
        death, censoring = (
            (DIED_IN_ANY_LINE, CENSORED_ALIVE) if curve == OS else (DIED_IN_LINE, CENSORED_IN_LINE)
        )
        median = one_year = math.nan
        surviving, at_risk = 1.0, begun // 2  # each line is counted for PFS and for OS
        for period in range(len(table) // EVENTS):
            if at_risk == 0 or (period > year and surviving <= 0.5):
                break
            deaths = table[np.uint64(period * EVENTS + death)]
            leaving = deaths + table[np.uint64(period * EVENTS + PROGRESSED)] * (curve != OS)
            through = 1.0 - leaving / at_risk
            if curve == TTD and leaving > deaths:
                # Those who relapse are at risk for only part of it: death has its share of the hazard.
                share = deaths / leaving
                through = (
                    _power(at_risk - leaving, at_risk, share) if through > 0.0 and deaths else 1.0 - share
                )
            if surviving > 0.5 >= surviving * through:
                part = (
                    math.log(0.5 / surviving) / math.log(through) if through > 0.0 else 1.0 - 0.5 / surviving
                )
                median = seen[period - 1] + part * (seen[period] - seen[period - 1])
            if period == year:
                part = (year_periods - seen[year - 1]) / (seen[year] - seen[year - 1])
                one_year = surviving * through**part if through < 1.0 else surviving
            elif through == 0.0 and period < year:
                one_year = 0.0
            surviving *= through
            at_risk -= leaving + table[np.uint64(period * EVENTS + censoring)]
        summaries[curve, MEDIAN], summaries[curve, AT_ONE_YEAR] = median, one_year


@spliced
def _empty_window(counts: Array, cohorts: SurvivalCohorts, variant: int, window: int) -> None:
    scenarios, _, _, lines, _, _ = counts.shape
    cells, pooled, later = cohorts.cells[window], cohorts.tables[0], cohorts.tables[1]
    seen, year, year_periods = cohorts.seen, cohorts.year, cohorts.year_periods
    for line in range(lines):
        for scenario in range(scenarios):
            place = (scenario, variant, window, line)
            empty_into_groups(counts[place], cells, cohorts.member, scenario > 0, pooled[0], pooled[scenario])
            add_cells(pooled[scenario, 0], cohorts.everyone[place], cells)
            for cohort in range(pooled.shape[1]):
                table = pooled[scenario, cohort, :cells]
                if line:
                    add_cells(table, later[scenario, cohort], cells)
                add_cells(table, cohorts.sums[place][cohort], cells)
                _summarise(table, seen, year, year_periods, cohorts.summaries[place][cohort])
    for scenario in range(scenarios):
        for cohort in range(pooled.shape[1]):
            table, summaries = (
                later[scenario, cohort, :cells],
                cohorts.summaries[scenario, variant, window, lines],
            )
            _summarise(table, seen, year, year_periods, summaries[cohort])
            for cell in range(cells):
                table[cell] = 0


@hot_kernel
def empty_into_cohorts(counts: Array, cohorts: SurvivalCohorts) -> None:
    """From counts (scenario, variant, window, line, key, cell), of which later scenarios' are differences."""
    for variant in range(counts.shape[1]):
        for window in range(counts.shape[2]):
            _empty_window(counts, cohorts, variant, window)


@hot_kernel
def empty_by_event(tables: Array, by_event: Array) -> None:
    """From (table, cell) to (event, table, period). After the events come the two counts at risk."""
    for table in range(len(tables)):
        in_line = alive = 0
        for period in range(by_event.shape[2] - 1, -1, -1):
            for event in range(EVENTS):
                count = by_event[event, table, period] = tables[table, period * EVENTS + event]
                tables[table, period * EVENTS + event] = 0
                in_line += count if event <= CENSORED_IN_LINE else 0
                alive += count if event > CENSORED_IN_LINE else 0
            by_event[AT_RISK_IN_LINE, table, period], by_event[AT_RISK_ALIVE, table, period] = in_line, alive
