"""Survival counts by period, and the medians and one-year values of their curves."""

import numpy as np

from ...core.arrays import Array
from ...core.units import DAYS_PER_WEEK, DAYS_PER_YEAR, SEXES, days_of_age
from ...cube.variables import entry_years, period_ends
from ...kernels import kaplan_meier
from ...kernels import survival as kernels
from ...kernels.kaplan_meier import SurvivalCohorts, empty_by_event, empty_into_cohorts
from ...kernels.survival import EVENTS, SurvivalCounts
from ...model.model import Model
from ...model.profiles import classes_of
from ..block import PatientBlock
from .flows import Pool
from .output import NationOutput, Values

_COUNTS = {
    "survival_died": kernels.DIED_IN_LINE,
    "survival_progressed": kernels.PROGRESSED,
    "survival_censored": kernels.CENSORED_IN_LINE,
    "survival_at_risk": kaplan_meier.AT_RISK_IN_LINE,
    "os_died": kernels.DIED_IN_ANY_LINE,
    "os_censored": kernels.CENSORED_ALIVE,
    "os_at_risk": kaplan_meier.AT_RISK_ALIVE,
}
_CURVES = {"pfs": kaplan_meier.PFS, "os": kaplan_meier.OS, "ttd": kaplan_meier.TTD}


class SurvivalOutput(NationOutput):
    """A line is counted under a key for its patient and one for its treatment. A cohort is a set of keys."""

    def __init__(self, model: Model) -> None:
        self._period_days, periods = model.study.survival.period_days, len(period_ends(model.study))
        step_days, cells = model.clock.step_days, periods * EVENTS
        patient_key, treatment_key, member = _keys(model)
        self._counts = counts = _new_counts(model, patient_key, treatment_key, periods)
        scenarios, variants, windows, lines = tables = counts.counts.shape[:4]
        self._by_key, cohorts = counts.counts.reshape(*tables, -1, cells), member.shape[1]
        seen = np.array(period_ends(model.study)) // step_days * step_days / self._period_days
        longest = counts.followed_cell.take(counts.first_step, axis=1, mode="clip").diagonal()
        self._cohorts = SurvivalCohorts(
            member=member,
            cells=longest.astype(np.int64) + EVENTS,
            seen=seen,
            year_periods=DAYS_PER_YEAR / self._period_days,
            year=int(np.searchsorted(seen, DAYS_PER_YEAR / self._period_days)),
            tables=np.zeros((2, scenarios, cohorts, cells), np.int32),
            everyone=np.zeros((*tables, cells), np.int32),
            sums=np.zeros((*tables, cohorts, cells), np.int32),
            summaries=np.zeros((scenarios, variants, windows, lines + 1, cohorts, len(_CURVES), 2)),
        )
        self._finer = None
        if model.study.spec.output.survival_by:
            # `pool` wants the keys right after the variants, so all that comes between goes in with those.
            member = member if counts.finer_by_key else np.ones((1, 1), bool)
            self._finer = Pool(counts.finer_counts.reshape(scenarios, -1, len(member), cells), member)

    def tally(self, block: PatientBlock) -> None:
        kernels.tally_survival(self._counts, block.patients, block.episodes, block.scratch)

    def collect(self) -> Values:
        cohorts, (*tables, cells) = self._cohorts, self._cohorts.everyone.shape
        empty_into_cohorts(self._by_key, cohorts)
        values = _named_counts(cohorts.everyone[..., None, :], "")
        if self._finer:
            values |= _named_counts(self._finer().reshape(*tables, -1, cells), "_by_stratum")
        for name, curve in _CURVES.items():
            summaries = cohorts.summaries[..., curve, :]
            values[f"median_{name}"] = summaries[..., kaplan_meier.MEDIAN] * (
                self._period_days / DAYS_PER_WEEK
            )
            values[f"one_year_{name}"] = summaries[..., kaplan_meier.AT_ONE_YEAR]
        return values

    def collect_sums(self) -> Values:
        return _named_counts(self._cohorts.sums, "_by_cohort")


def _keys(model: Model) -> tuple[Array, Array, Array]:
    """The keys by (profile, elder) and by (treatment, eligible), and whether each is in each cohort."""
    profiles = model.profiles
    of_profile, examples = classes_of([profiles.exposed[name] for name in profiles.subgroups], len(profiles))
    patient_key = 2 * of_profile[:, None] + np.arange(2)
    treatment_key = 2 * len(examples) + np.arange(2 * len(model.treatments)).reshape(-1, 2)
    cohorts = [
        patient_key,
        *(patient_key[profiles.exposed[name]] for name in profiles.subgroups),
        patient_key[:, 1],
        *([treatment_key[:, 1]] if model.study.has_registry else []),
        *treatment_key,
    ]
    every_key = np.arange(treatment_key.max() + 1)
    return patient_key, treatment_key, np.column_stack([np.isin(every_key, keys) for keys in cohorts])


def _new_counts(model: Model, patient_key: Array, treatment_key: Array, periods: int) -> SurvivalCounts:
    study, clock, by = model.study, model.clock, model.study.spec.output.survival_by
    period_days, keys, cells = study.survival.period_days, treatment_key.max() + 1, EVENTS * periods
    first_day = [clock.new_year(years[0]) for years in study.windows]
    end_day = np.array([clock.new_year(years[-1] + 1) for years in study.windows])

    # The strata of `survival_by`, the innermost first.
    sizes = {"cohort": keys, "entry_year": len(entry_years(study)), "sex": len(SEXES)}
    strides, finer_cells = {}, cells
    for dim, size in (sizes | {"age_group": len(study.age_groups.starts)}).items():
        strides[dim] = finer_cells if dim in by else 0
        finer_cells *= size if dim in by else 1
    year = np.searchsorted(clock.year_edge_days[1:], clock.step_end_days) + clock.start.year
    entry_year = np.maximum(year - min(years[0] for years in study.windows), 0)

    # Prevalent cases begin their first line on the start date.
    first_step = np.array([clock.first_step_dated(day) if day else 0 for day in first_day])
    last_step = end_day // clock.step_days
    followed = np.clip((end_day[:, None] - clock.step_end_days) // period_days, 0, periods - 1)

    tables = (*model.runs, len(study.windows), len(study.lines))
    return SurvivalCounts(
        step_days=clock.step_days,
        first_step=first_step,
        last_step=last_step,
        earliest_step=int(first_step.min()),
        latest_step=int(last_step.max()),
        followed_cell=(followed * EVENTS).astype(np.uint32),
        period_cell=(-(-clock.step_end_days // period_days) * EVENTS).astype(np.uint32),
        elder_days=int(days_of_age(study.survival.elder_age)),
        patient_cell=(patient_key.ravel() * cells).astype(np.uint32),
        treatment_cell=(treatment_key.ravel() * cells).astype(np.uint32),
        counts=np.zeros((*tables, keys * cells), np.int32),
        finer_counts=np.zeros((*tables, finer_cells if by else 0), np.int32),
        finer_by_key="cohort" in by,
        profile_cell=(model.profiles.sex * strides["sex"]).astype(np.uint32),
        age_cell=(study.age_groups.at(np.arange(model.age_days)) * strides["age_group"]).astype(np.uint32),
        step_cell=(entry_year * strides["entry_year"]).astype(np.uint32),
    )


def _named_counts(tables: Array, suffix: str) -> Values:
    """Empty (scenario, variant, window, line, stratum and cohort, cell) into the cube's variables."""
    *rows, cells = tables.shape
    by_event = np.empty((len(_COUNTS), *rows, cells // EVENTS), tables.dtype)
    empty_by_event(tables.reshape(-1, cells), by_event.reshape(len(_COUNTS), -1, cells // EVENTS))
    return {name + suffix: by_event[place].transpose(0, 1, 4, 2, 3, 5) for name, place in _COUNTS.items()}
