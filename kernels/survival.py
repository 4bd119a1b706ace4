"""Survival tables, by period since a line's start.

A line is followed for the whole periods that fit before its window's end. Dropping the part-period keeps
the estimate unbiased at any step: nobody is at risk in a period in which their event could not be seen.
"""

from typing import Any, NamedTuple

import numpy as np

from .branchless import either
from .jit import Array, hot, inline
from .state import RELAPSED, Episodes, Patients

# What is counted in each period. The first three end PFS, and the last two OS.
PROGRESSED, DIED_IN_LINE, CENSORED_IN_LINE, DIED_IN_ANY_LINE, CENSORED_ALIVE = range(5)
EVENTS = 5


class Survival(NamedTuple):
    """Each line is counted twice: under a key for its patient, and under one for its treatment.

    The cells of a run are (window, line, key, event, period).
    """

    step_days: int
    first_step: Array  # by window
    last_step: Array  # by window
    follow_up: Array  # (window, step): whole periods from then to the window's end
    period: Array  # by length in steps: the period in which it ends
    periods: int
    elder_days: int
    patient_cell: Array  # by 2 x profile + elder
    treatment_cell: Array  # by 2 x treatment + eligible for the registry
    counts: Array  # (scenario, variant, window, line, cell)
    finer_counts: Array  # the same with further strata before the key; without cells unless asked for
    finer_by_key: bool
    profile_cell: Array  # these three give the further strata
    age_cell: Array  # by age in days
    step_cell: Array


@hot
def tally_survival(
    survival: Survival,
    run: tuple[int, int],
    line: int,
    patients: Patients,
    episodes: Episodes,
    eligible: Array,
    chosen: Array,
    sign: int,
) -> None:
    scenario, variant = run
    patient, start, end = episodes.patient[line], episodes.start[line], episodes.end[line]
    treatment, outcome = episodes.treatment[line], episodes.outcome[line]
    step_days, periods, two = np.uint64(survival.step_days), np.uint64(survival.periods), np.uint64(2)
    for window in range(len(survival.first_step)):
        first, steps = survival.first_step[window], survival.last_step[window] - survival.first_step[window]
        if survival.first_step[window] > survival.last_step[window]:
            continue
        found = np.uint64(0)
        for j in range(episodes.count_in[line]):
            chosen[found] = j
            found += np.uint64(start[j] - first <= steps)  # an earlier start wraps round

        counts = survival.counts[scenario, variant, window, line]
        finer, follow_up = survival.finer_counts[scenario, variant, window, line], survival.follow_up[window]
        for j in chosen[:found]:
            i, followed = patient[j], np.uint64(follow_up[start[j]])
            period = survival.period[end[j] - start[j]]
            ending = np.uint64(outcome[j] != RELAPSED) * periods + period  # DIED_IN_LINE is 1, PROGRESSED 0
            pfs = either(period <= followed, ending, np.uint64(CENSORED_IN_LINE) * periods + followed)
            period = survival.period[episodes.death[i] - start[j]]
            ending = np.uint64(DIED_IN_ANY_LINE) * periods + period
            os = either(period <= followed, ending, np.uint64(CENSORED_ALIVE) * periods + followed)

            age_days = patients.age_days[i] + start[j] * step_days
            elder = np.uint64(age_days >= np.uint64(survival.elder_days))
            by_patient = survival.patient_cell[patients.profile[i] * two + elder]
            by_treatment = survival.treatment_cell[treatment[j] * two + np.uint64(eligible[i])]
            _count(counts, by_patient, pfs, os, sign)
            _count(counts, by_treatment, pfs, os, sign)
            if len(finer):
                cell = survival.profile_cell[patients.profile[i]] + survival.age_cell[age_days]
                cell += survival.step_cell[start[j]]
                if survival.finer_by_key:
                    _count(finer, cell + by_treatment, pfs, os, sign)
                    cell += by_patient
                _count(finer, cell, pfs, os, sign)


@inline
def _count(counts: Array, table: Any, pfs: Any, os: Any, sign: int) -> None:
    counts[table + pfs] += sign
    counts[table + os] += sign
