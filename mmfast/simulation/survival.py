"""Survival counts by period, and the medians and one-year values of their curves."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ..cube.layout import Variable
from ..kernels import survival as kernels
from ..kernels.jit import Array
from ..kernels.survival import EVENTS, Survival, count_at_risk, summarise_curves
from ..model.clock import days_of_age
from ..model.profiles import classes_of
from ..units import DAYS_PER_WEEK, DAYS_PER_YEAR, LINES, SEXES
from .flows import Pool
from .frame import Fixed, Frame, Results, labels, numbers, store
from .windows import Windows

# Each count's place in a table of events, followed by the two that `count_at_risk` adds.
_COUNTS = {
    "survival_at_risk": (EVENTS, "still in the line and followed at the period's start"),
    "survival_died": (kernels.DIED_IN_LINE, "died within the line, in the period that ends on this day"),
    "survival_progressed": (kernels.PROGRESSED, "relapsed in the period that ends on this day"),
    "survival_censored": (kernels.CENSORED_IN_LINE, "still in the line when last seen, on this day"),
    "os_at_risk": (EVENTS + 1, "alive and followed at the period's start"),
    "os_died": (
        kernels.DIED_IN_ANY_LINE,
        "died in this or a later line, in the period that ends on this day",
    ),
    "os_censored": (kernels.CENSORED_ALIVE, "alive when last seen, on this day"),
}
_CURVES = {
    "pfs": (kernels.PFS, "progression-free survival"),
    "os": (kernels.OS, "overall survival"),
    "ttd": (kernels.TTD, "survival within the line, with relapse censored"),
}


class SurvivalOutput:
    def __init__(self, frame: Frame, has_registry: bool) -> None:
        self._frame, model = frame, frame.model
        self.windows, spec = Windows(model), model.study.spec
        self.period_days = spec.survival.period_days
        profiles, treatments = model.profiles, len(model.treatments)

        # A line is counted under two keys, and a cohort is a set of keys.
        of_profile, examples = classes_of(
            [profiles.exposed[name] for name in profiles.subgroups], len(profiles)
        )
        self._patient_key = (2 * of_profile[:, None] + np.arange(2)).astype(np.uint16)
        self._treatment_key = (2 * len(examples) + np.arange(2 * treatments).reshape(-1, 2)).astype(np.uint16)
        keys = {"all": self._patient_key}
        keys |= {name: self._patient_key[profiles.exposed[name]] for name in profiles.subgroups}
        keys["elder"] = self._patient_key[:, 1]
        keys |= {"registry": self._treatment_key[:, 1]} if has_registry else {}
        keys |= dict(zip(model.treatments.labels, self._treatment_key, strict=True))
        self.cohorts = list(keys)
        self.member = np.column_stack(
            [np.isin(np.arange(self._treatment_key.max() + 1), k) for k in keys.values()]
        )

        self._entry_years = range(min(self.windows.years)[0], max(last for _, last in self.windows.years) + 1)
        sizes = {
            "age_group": len(model.age_groups.starts),
            "sex": len(SEXES),
            "entry_year": len(self._entry_years),
        }
        self.by_cohort = "cohort" in spec.output.survival_by
        self.finer = {dim: size for dim, size in sizes.items() if dim in spec.output.survival_by}
        self.has_finer = bool(spec.output.survival_by)
        self._table_shape = (len(self.windows.labels), len(LINES), EVENTS, self.windows.periods)
        self._finer_keys = math.prod(self.finer.values()) * (len(self.member) if self.by_cohort else 1)

    def fixed(self) -> Iterator[Fixed]:
        yield labels("window", self.windows.labels, "years in which the line began; follow-up ends with them")
        days = np.arange(self.windows.periods) * self.period_days
        yield numbers("period", days, "day", "end of the period, in days since the line's start")
        yield labels("cohort", self.cohorts, "cohort at the line's start; they overlap, so never sum them")
        yield labels("line_group", [*map(str, LINES), "RRMM"], "line of therapy, or all after the first")
        if "entry_year" in self.finer:
            yield numbers("entry_year", self._entry_years, "1", "year in which the line began")

    def variables(self) -> Iterator[Variable]:
        yield from self._count_variables("", ())
        if self.has_finer:
            yield from self._count_variables("_by_stratum", (*self.finer, *["cohort"] * self.by_cohort))
        dims = ("window", "line_group", "cohort")
        for curve, (_, meaning) in _CURVES.items():
            yield self._frame.estimate(
                f"median_{curve}", dims, "weeks", f"median {meaning}; NaN if not reached"
            )
            yield self._frame.estimate(
                f"one_year_{curve}", dims, "1", f"{meaning}, at one year; NaN if not seen"
            )

    def summed(self) -> Iterator[Variable]:
        return self._count_variables("_by_cohort", ("cohort",), summed=True)

    def working_bytes(self) -> int:
        tables = len(self.member) + 6 * len(self.cohorts) + 4 * self._finer_keys * self.has_finer
        return 4 * math.prod(self._frame.model.runs) * math.prod(self._table_shape) * tables

    def new_survival(self, block: int) -> Survival:
        model, clock = self._frame.model, self._frame.model.clock
        strides, stride = dict.fromkeys(("age_group", "sex", "entry_year"), 0), self._finer_keys
        for dim, size in self.finer.items():
            strides[dim] = stride = stride // size
        year = np.searchsorted(clock.year_edge_days[1:], clock.step_end_days) + clock.start.year
        return Survival(
            self.windows.first_step,
            self.windows.last_step,
            self.windows.follow_up,
            self.windows.period_of_steps,
            int(days_of_age(model.study.spec.survival.elder_age)),
            self._patient_key,
            self._treatment_key,
            np.zeros((*model.runs, len(self.member), *self._table_shape), np.int32),
            np.zeros((*model.runs, self._finer_keys * self.has_finer, *self._table_shape), np.int32),
            self.by_cohort,
            (model.profiles.sex * strides["sex"]).astype(np.uint32),
            (model.age_groups.at(np.arange(model.age_days)) * strides["age_group"]).astype(np.uint32),
            (np.maximum(year - self._entry_years[0], 0) * strides["entry_year"]).astype(np.uint32),
            np.zeros(block + 1, np.uint32),
        )

    def _count_variables(self, suffix: str, by: Sequence[str], summed: bool = False) -> Iterator[Variable]:
        for name, (_, meaning) in _COUNTS.items():
            long_name = f"{meaning}, summed over draws" if summed else meaning
            yield self._frame.persons(name + suffix, (*by, "window", "line", "period"), long_name, summed)


class SurvivalTally:
    def __init__(self, output: SurvivalOutput, block: int) -> None:
        self._output, self.survival = output, output.new_survival(block)
        self._cohorts = Pool(self.survival.counts, output.member)
        self._sums = np.zeros(self._cohorts.pooled.shape, np.int64)
        if output.has_finer:
            member = output.member if output.by_cohort else np.ones((1, 1), bool)
            # `pool` takes the keys first after the runs, so the further strata go in with the variants.
            finer = self.survival.finer_counts
            self._finer = Pool(finer.reshape(len(finer), -1, len(member), *finer.shape[3:]), member)

    def collect(self, results: Results, row: int) -> None:
        counts = self._cohorts()
        self._sums += counts
        for name, values in _named_counts(counts[:, :, 0]):
            store(results, row, name, values)
        if self._output.has_finer:
            for name, values in _named_counts(self._finer()):
                store(results, row, f"{name}_by_stratum", values)

        tables = counts.reshape(-1, *counts.shape[4:])
        medians, one_year = np.zeros((2, len(_CURVES), len(tables), len(LINES) + 1))
        summarise_curves(
            tables, DAYS_PER_YEAR / self._output.period_days, np.zeros_like(tables[0, 0]), medians, one_year
        )
        medians *= self._output.period_days / DAYS_PER_WEEK
        for name, (curve, _) in _CURVES.items():
            for kind, values in (("median", medians), ("one_year", one_year)):
                store(
                    results,
                    row,
                    f"{kind}_{name}",
                    np.moveaxis(values[curve].reshape(*counts.shape[:4], -1), 2, 4),
                )
        self.survival.counts.fill(0)
        self.survival.finer_counts.fill(0)

    def add_sums(self, results: Results) -> None:
        for name, values in _named_counts(self._sums):
            total = results[f"{name}_by_cohort"]
            total += values.reshape(total.shape)


def _named_counts(counts: Array) -> Iterator[tuple[str, Array]]:
    """From (..., event, period) to each variable's (..., period)."""
    tables = np.ascontiguousarray(counts).reshape(-1, *counts.shape[-2:])
    at_risk = np.empty((2, *counts.shape[:-2], counts.shape[-1]), np.int64)
    count_at_risk(tables, at_risk.reshape(2, len(tables), -1))
    for name, (index, _) in _COUNTS.items():
        yield name, counts[..., index, :] if index < EVENTS else at_risk[index - EVENTS]
