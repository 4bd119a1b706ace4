"""Survival tables, by period since a line's start.

A line is followed for the whole periods that fit before its window's end. Dropping the part-period keeps
the estimate unbiased at any step: nobody is at risk in a period in which their event could not be seen.
"""

from typing import Any, NamedTuple

import numpy as np

from .branchless import either, select
from .jit import Array, hot_kernel, inline, spliced
from .registry import ELIGIBLE
from .state import RELAPSED, Episodes, Line, Patients, Scratch, line_of, lines_in

# What is counted in each period. The first three end PFS, and the last two OS. Censoring comes last in each,
# so a line is counted in the earlier of two cells: that of its ending and that of its last day of follow-up.
PROGRESSED, DIED_IN_LINE, CENSORED_IN_LINE, DIED_IN_ANY_LINE, CENSORED_ALIVE = range(5)
EVENTS = 5


class SurvivalCounts(NamedTuple):
    """Each line is counted twice: under a key for its patient, and under one for its treatment.

    The cells of a run are (window, line, key, period, event).
    """

    step_days: int
    first_step: Array  # by window
    last_step: Array  # by window
    earliest_step: int  # these two span all windows
    latest_step: int
    followed_cell: Array  # (window, step): of the last whole period from then to the window's end
    period_cell: Array  # by length in steps: of the period in which it ends
    elder_days: int
    patient_cell: Array  # by 2 x profile + elder
    treatment_cell: Array  # by 2 x treatment + eligible for the registry
    counts: Array  # (scenario, variant, window, line, cell)
    finer_counts: Array  # the same with further strata before the key; without cells unless asked for
    finer_by_key: bool
    profile_cell: Array  # these three give the further strata
    age_cell: Array  # by age in days
    step_cell: Array


@hot_kernel
def tally_survival(
    survival: SurvivalCounts, patients: Patients, episodes: Episodes, scratch: Scratch
) -> None:
    for index in range(len(episodes.sign)):
        run, sign = (episodes.scenario[index], episodes.variant[index]), episodes.sign[index]
        for number in range(lines_in(episodes)):
            line = line_of(episodes, index, number)
            _tally_line(survival, run, sign, line, patients, episodes.death[index], scratch)


@spliced
def _tally_line(
    survival: SurvivalCounts,
    run: tuple[int, int],
    sign: int,
    line: Line,
    patients: Patients,
    death: Array,
    scratch: Scratch,
) -> None:
    scenario, variant = run
    start, chosen, two, step_days = line.start, scratch.chosen, np.uint64(2), np.uint64(survival.step_days)
    pfs_cell, os_cell, by_patient = scratch.integers[0], scratch.integers[1], scratch.integers[2]
    by_treatment = scratch.integers[3]

    # Windows often overlap, so what they have in common is found once.
    count = select(start, line.size, survival.earliest_step, survival.latest_step, chosen)
    for k in range(count):
        j = chosen[k]
        died = np.uint64(line.outcome[j] != RELAPSED)  # DIED_IN_LINE is 1, PROGRESSED 0
        pfs_cell[j] = survival.period_cell[line.end[j] - start[j]] + died
        os_cell[j] = survival.period_cell[death[line.patient[j]] - start[j]] + np.uint64(DIED_IN_ANY_LINE)
    for k in range(count):
        j = chosen[k]
        i = line.patient[j]
        elder = np.uint64(patients.age_days[i] + start[j] * step_days >= np.uint64(survival.elder_days))
        by_patient[j] = survival.patient_cell[patients.profile[i] * two + elder]
        by_treatment[j] = survival.treatment_cell[
            line.treatment[j] * two + np.uint64(line.registry[j] >= ELIGIBLE)
        ]

    for window in range(len(survival.first_step)):
        counts = survival.counts[scenario, variant, window, line.number]
        finer, followed_cell = (
            survival.finer_counts[scenario, variant, window, line.number],
            survival.followed_cell[window],
        )
        count = select(start, line.size, survival.first_step[window], survival.last_step[window], chosen)
        for k in range(count):
            j = chosen[k]
            pfs, os = _within(followed_cell[start[j]], pfs_cell[j], os_cell[j])
            _count(counts, by_patient[j], pfs, os, sign)
            _count(counts, by_treatment[j], pfs, os, sign)

        for k in range(count if len(finer) else 0):
            j = chosen[k]
            i, step = line.patient[j], start[j]
            pfs, os = _within(followed_cell[step], pfs_cell[j], os_cell[j])
            cell = survival.profile_cell[patients.profile[i]] + survival.step_cell[step]
            cell += survival.age_cell[patients.age_days[i] + step * step_days]
            if survival.finer_by_key:
                _count(finer, cell + by_treatment[j], pfs, os, sign)
                cell += by_patient[j]
            _count(finer, cell, pfs, os, sign)


@inline
def _within(followed_cell: Any, pfs_cell: Any, os_cell: Any) -> tuple[Any, Any]:
    """The two cells, or those of censoring where follow-up ends first."""
    pfs, os = np.uint64(pfs_cell), np.uint64(os_cell)
    in_line, alive = followed_cell + np.uint64(CENSORED_IN_LINE), followed_cell + np.uint64(CENSORED_ALIVE)
    return either(pfs < in_line, pfs, in_line), either(os < alive, os, alive)


@inline
def _count(counts: Array, table: Any, pfs: Any, os: Any, sign: int) -> None:
    counts[table + pfs] += sign
    counts[table + os] += sign
