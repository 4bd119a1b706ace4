"""The susceptible, as cohorts by sex and date of birth: their expected cases and deaths, without stepping.

A cohort's rates change only a few times, so its life is a few pieces with constant rates.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from .jit import Array, hot_kernel, inline

KNOWN_ANSWERS = 1024


class BirthCohorts(NamedTuple):
    """The people of one sex and month of birth, and the pieces of their lives."""

    sex: Array
    age_days: Array  # on the start date
    pieces: Array  # how many each cohort has
    piece_start: Array  # (cohort, piece), in steps; one more entry closes the last piece
    piece_rates: Array  # (cohort, piece): the index of its rates
    spans: Array  # how many each cohort has
    span_end_day: Array  # (cohort, span): the days at which its year or age group changes
    span_end_step: Array  # (cohort, span): the whole steps in those days
    span_cell: Array  # (cohort, span): where its person-time goes; -1 before the reported years
    span_census: Array  # (cohort, span): the census date at its end, or -1


class Demography(NamedTuple):
    """One draw's population."""

    share: Array  # each cohort's share of the people
    prevalence: Array  # by cohort
    incidence: Array  # per step, by index of rates
    mortality: Array  # per step, by index of rates


class CumulativeIncidence(NamedTuple):
    """By (cohort, piece), at the piece's start."""

    case_chance: Array  # of having become a patient; the entries after the last piece give the whole run's
    case_scale: Array  # the share of the susceptible that has left, per unit of case chance
    steps_per_hazard: Array
    background_hazard: Array  # cumulative


@inline
def _share_leaving(hazard: float, steps: Any, rates: int, known: Array) -> float:
    """Neighbouring cohorts meet the same rates for the same times, so ``known`` keeps recent answers."""
    exponent, answer = -hazard * steps, known[np.uint64(steps * 37 + rates) % np.uint64(KNOWN_ANSWERS)]
    if answer[0] != exponent:
        answer[0], answer[1] = exponent, -math.expm1(exponent)
    return answer[1]


@inline
def _steps_lived(left: float, chance_per_step: float, steps: int) -> float:
    """By those at the start of so many steps, the last one whole."""
    return left / chance_per_step if chance_per_step > 0.0 else float(steps)


@hot_kernel
def follow_cohorts(
    cohorts: BirthCohorts,
    draw: Demography,
    step_days: int,
    cumulative: CumulativeIncidence,
    person_days: Array,
    deaths: Array,
    alive: Array,
    known: Array,
) -> None:
    """Fill ``cumulative``, and add the susceptible's person-days, deaths and numbers, per person."""
    for c in range(len(cohorts.sex)):
        cases = draw.prevalence[c]
        well = 1.0 - cases
        lived_days = dead = background = counted_days = counted_dead = 0.0
        span = 0
        for p in range(cohorts.pieces[c]):
            first, last = cohorts.piece_start[c, p], cohorts.piece_start[c, p + 1]
            rates = cohorts.piece_rates[c, p]
            incidence, mortality = draw.incidence[rates], draw.mortality[rates]
            hazard = incidence + mortality
            chance = _share_leaving(hazard, np.int64(1), rates, known)
            falling_ill = incidence / hazard if hazard > 0.0 else 0.0

            cumulative.case_chance[c, p] = cases
            cumulative.case_scale[c, p] = 1.0 / (well * falling_ill) if well * falling_ill > 0.0 else 0.0
            cumulative.steps_per_hazard[c, p] = 1.0 / hazard if hazard > 0.0 else 0.0
            cumulative.background_hazard[c, p] = background

            while span < cohorts.spans[c] and cohorts.span_end_step[c, span] <= last:
                steps = cohorts.span_end_step[c, span]
                odd_days = cohorts.span_end_day[c, span] - steps * step_days
                left = _share_leaving(hazard, steps - first, rates, known)
                lived_steps = _steps_lived(left, chance, steps - first)
                days_by_then = lived_days + well * (lived_steps * step_days + (1.0 - left) * odd_days)
                dead_by_then = dead + well * left * (1.0 - falling_ill)
                cell = cohorts.span_cell[c, span]
                if cell >= 0:
                    person_days[cell] += draw.share[c] * (days_by_then - counted_days)
                    deaths[cell] += draw.share[c] * (dead_by_then - counted_dead)
                if cohorts.span_census[c, span] >= 0:
                    alive[cohorts.span_census[c, span]] += draw.share[c] * well * (1.0 - left)
                counted_days, counted_dead = days_by_then, dead_by_then
                span += 1

            left = _share_leaving(hazard, last - first, rates, known)
            lived_days += well * _steps_lived(left, chance, last - first) * step_days
            cases += well * left * falling_ill
            dead += well * left * (1.0 - falling_ill)
            well *= 1.0 - left
            background += mortality * (last - first)
        for p in range(cohorts.pieces[c], cumulative.case_chance.shape[1]):
            cumulative.case_chance[c, p], cumulative.background_hazard[c, p] = cases, background
