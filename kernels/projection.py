"""The cases that a projected population yields."""

from .jit import Array, hot_kernel
from .susceptible import BirthCohorts, CumulativeIncidence, Demography

# Onsets are found by inverting a hazard of leaving the susceptible. Nobody leaves here, so that hazard is
# made tiny, which spreads the onsets evenly over each piece.
_TINY_HAZARD = 1e-9
_HIGHEST_CASE_CHANCE = 0.25


@hot_kernel
def project_cohorts(
    cohorts: BirthCohorts, draw: Demography, people: Array, scale: float, cumulative: CumulativeIncidence
) -> None:
    """``people`` x ``scale`` is each cohort's share of the population, by (cohort, piece).

    ``draw.share`` is its share on the start date. It becomes the number of chances of a case that the
    cohort is given, for each person simulated.
    """
    for c in range(len(cohorts.sex)):
        cases, most, background = draw.share[c] * draw.prevalence[c], draw.share[c], 0.0
        for p in range(cohorts.pieces[c]):
            steps, rates = (
                cohorts.piece_start[c, p + 1] - cohorts.piece_start[c, p],
                cohorts.piece_rates[c, p],
            )
            per_step = people[c, p] * scale * draw.incidence[rates]
            cumulative.case_chance[c, p], cumulative.case_scale[c, p] = cases, per_step
            cumulative.background_hazard[c, p] = background
            cases += per_step * steps
            background += draw.mortality[rates] * steps
            most = max(most, people[c, p] * scale)

        chances = draw.share[c] = max(most, cases / _HIGHEST_CASE_CHANCE, 1e-300)
        for p in range(cohorts.pieces[c]):
            per_step = cumulative.case_scale[c, p] / chances
            cumulative.case_chance[c, p] /= chances
            cumulative.case_scale[c, p] = _TINY_HAZARD / per_step if per_step > 0.0 else 0.0
            cumulative.steps_per_hazard[c, p] = 1.0 / _TINY_HAZARD
        for p in range(cohorts.pieces[c], cumulative.case_chance.shape[1]):
            cumulative.case_chance[c, p], cumulative.background_hazard[c, p] = cases / chances, background
