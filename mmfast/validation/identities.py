"""Sums that hold exactly in every draw. This is the one pass over the cube's large variables."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..core.arrays import Array
from ..cube.schema import Dims
from ..cube.variables import SURVIVAL_COUNTS, SURVIVAL_CURVES
from .audited import BY_AGE, IN_LINE, OVERALL, AuditedSweep
from .check import Check, explained
from .curves import curve_tables, stated_summaries
from .rounding import RELATIVE, WHOLE, ExactRows, Slab

# Each identity's name, and what it says.
_PATIENTS = "Conservation of patients", "Alive at a year's end = alive before + entries - deaths - relapses"
_SHARED = "Runs share their patients", "Every scenario and variant has the same new cases"
_WITHIN = "Parts lie within their wholes", "No subgroup, cause of death or enrolment exceeds its total"
_STARTS = "Treatment starts equal entries", "Each entry into a line starts one treatment"
_PARTS = "Parts sum to their totals", "Halves, strata, years and cohorts sum to the same totals"
_REGISTRY = "Conservation of the registry", "Alive at a year's end = alive before + enrolled - deaths"
_AT_RISK = "Survival counts add up", "Those at risk are the line's entries, less those who have left"
_SUMMARIES = "Medians and one-year survival", "They lie on the curves that the survival counts give"

_FIRST_RELEASE = (
    "Release 0.1.0 misplaced these values when the step did not divide the survival period. The counts are "
    "right. To correct the medians, give this cube to `mmfast sweep`, which runs it again."
)

_BURDEN = ("person_years", "entries", "deaths", "deaths_other_causes")
_ON_CURVE = 1e-4


class Identities(ExactRows):
    """``sums`` are the counts summed over draws, and ``cases`` each draw's new cases, both in simulants."""

    def __init__(self, sweep: AuditedSweep) -> None:
        super().__init__(sweep)
        sums: Slab = {}
        cases, summaries = (
            [],
            [f"{kind}_{curve}" for kind in ("median", "one_year") for curve in SURVIVAL_CURVES],
        )
        with np.errstate(all="ignore"):
            for slab in self.slabs(*sweep.tallies, *summaries):
                for name in sweep.tallies:
                    sums[name] = sums.get(name, 0) + slab[name].sum(axis=0, dtype=float)
                    self.counted(name, slab[name])
                cases.append(self._burden(slab))
                self._survival(slab)
                if sweep.study.has_registry:
                    self._registry(slab)
            if sweep.has_all_draws:
                sums |= {
                    f"{name}_by_cohort": sweep.load(f"{name}_by_cohort").values for name in SURVIVAL_COUNTS
                }
            dims = {name: tuple(dim for dim in sweep.dims[name] if dim != "draw") for name in sums}
            self._over_draws(sums, dims)
        scale = sweep.persons_per_simulant
        self.sums = {name: sweep.labelled(values / scale, dims[name]) for name, values in sums.items()}
        self.cases = sweep.labelled(np.concatenate(cases) / scale, ("draw", *sweep.run_dims))

    def checks(self) -> Iterator[Check]:
        sweep = self._sweep
        is_uneven = sweep.study.survival.period_days % sweep.clock.step_days != 0
        is_outdated = is_uneven and sweep.provenance.get("version") == "0.1.0"
        for check in super().checks():
            if is_outdated and check.name == _SUMMARIES[0] and check.status == "fail":
                yield explained(replace(check, status="warn"), _FIRST_RELEASE)
            else:
                yield check

    def _burden(self, slab: Slab) -> Array:
        sweep, run = self._sweep, ("draw", *self._sweep.run_dims)
        by_line = (*run, "year", "line")
        burden = [name for name in _BURDEN if name in slab]
        yearly = {name: _over_ages(slab[name]) for name in burden}
        entries, alive = yearly["entries"], slab["patients_alive"]
        relapses = np.concatenate([entries[..., 1:], np.zeros_like(entries[..., :1])], axis=-1)
        after = alive[..., :-1, :] + entries - yearly["deaths"] - relapses
        self.equal(_PATIENTS, "patients_alive", alive[..., 1:, :], after, by_line)
        self.equal(_STARTS, "treatment_starts", slab["treatment_starts"].sum(axis=-1), entries, by_line)
        if (name := "eligible_starts") in slab:
            self.at_most(_WITHIN, name, slab[name], entries[..., None], sweep.dims[name])
        cases = slab["entries"][..., 0]
        first_run = cases[(slice(None), *[slice(1)] * len(sweep.run_dims))]
        self.equal(_SHARED, "entries", cases, first_run, (*run, *BY_AGE, "subgroup"))

        for name in ("deaths", "person_years"):
            halves = slab[f"half_{name}"].sum(axis=-1)
            self.equal(_PARTS, f"half_{name}", halves, yearly[name].sum(axis=(-2, -1)), run)
        reported = slab["person_years_from_start"][..., sweep.clock.burn_in_years :, :]
        self.equal(_PARTS, "person_years_from_start", reported, yearly["person_years"], by_line)
        for name in burden:
            self.within_everyone(_WITHIN, name, slab[name])
            if (finer := f"{name}_by_stratum") in slab:
                joint = slab[finer].sum(axis=tuple(range(len(run) + len(BY_AGE), slab[finer].ndim - 1)))
                self.equal(_PARTS, finer, joint, slab[name][..., 0, :], (*run, *BY_AGE, "line"))
        if (other := "deaths_other_causes") in slab:
            self.at_most(_WITHIN, other, slab[other], slab["deaths"], sweep.dims[other])

        # A window from the start date also holds the prevalent cases.
        for index, years in enumerate(sweep.study.windows):
            if (first := years[0] - sweep.clock.first_reported_year) >= 0:
                begun = entries[..., first : first + len(years), :].sum(axis=-2)
                begun += alive[..., 0, :] * (years[0] == sweep.clock.start.year)
                self.equal(
                    _AT_RISK, "os_at_risk", slab["os_at_risk"][..., index, :, 0], begun, (*run, "line")
                )
        return entries[..., 0].sum(axis=-1)

    def _registry(self, slab: Slab) -> None:
        sweep, alive = self._sweep, slab["registry_alive"].sum(axis=-1)
        gained = (_over_ages(slab["registry_enrolled"]) - _over_ages(slab["registry_deaths"])).sum(axis=-1)
        dims = ("draw", *sweep.run_dims, "year")
        self.equal(_REGISTRY, "registry_alive", alive[..., 1:], alive[..., :-1] + gained, dims)
        name = "registry_enrolled"
        self.at_most(_WITHIN, name, slab[name], slab["registry_eligible"], sweep.dims[name])
        for measure in ("eligible", "enrolled", "person_years", "deaths"):
            self.within_everyone(_WITHIN, f"registry_{measure}", slab[f"registry_{measure}"])

    def _survival(self, slab: Slab) -> None:
        sweep, dims = self._sweep, self._sweep.dims["os_at_risk"]
        self._at_risk(slab, "", dims)
        for name in SURVIVAL_COUNTS:
            if (finer := f"{name}_by_stratum") in slab:
                counts = slab[finer][..., :1, :, :, :] if "cohort" in sweep.dims[finer] else slab[finer]
                counts = counts.sum(axis=tuple(range(len(dims) - 3, counts.ndim - 3)))
                self.equal(_PARTS, finer, counts, slab[name], dims)
        groups, step = (*dims[:-2], "line_group"), sweep.clock.step_days
        seen_days = np.array(sweep.labels("period")) // step * step
        for curve, through, at_risk in curve_tables(slab):
            median, one_year = (
                slab[f"{kind}_{curve}"][..., 0].astype(float) for kind in ("median", "one_year")
            )
            pairs = stated_summaries(through, at_risk, median, one_year, seen_days)
            for kind, (found, expected) in zip(("median", "one_year"), pairs, strict=True):
                self.note(
                    _SUMMARIES, f"{kind}_{curve}", found, expected, _ON_CURVE, groups, "share surviving"
                )

    def _at_risk(self, counts: Slab, suffix: str, dims: Dims) -> None:
        for name, exits in (("survival_at_risk" + suffix, IN_LINE), ("os_at_risk" + suffix, OVERALL)):
            leaving = np.add.reduce([counts[event + suffix] for event in exits])
            self.equal(_AT_RISK, name, counts[name], leaving[..., ::-1].cumsum(axis=-1)[..., ::-1], dims)
        begun = [counts[name + suffix][..., 0] for name in ("survival_at_risk", "os_at_risk")]
        self.equal(_AT_RISK, "survival_at_risk" + suffix, begun[0], begun[1], dims[:-1])

    def _over_draws(self, sums: Slab, dims: dict[str, Dims]) -> None:
        sweep = self._sweep
        for name, values in sums.items():
            self.whole(name, values, dims[name])
        stated = np.array(sweep.cube.attrs.get("persons_per_simulant", np.nan))
        stated = stated if stated.dtype.kind in "fiu" and not stated.ndim else np.array(np.nan)
        scale = np.array(sweep.persons_per_simulant)
        self.note(WHOLE, "persons_per_simulant", stated, scale, RELATIVE * scale, (), "persons")
        if not sweep.has_all_draws:
            return
        self._at_risk(sums, "_by_cohort", dims["os_at_risk_by_cohort"])
        for name in SURVIVAL_COUNTS:
            cohorts = np.moveaxis(sums[f"{name}_by_cohort"], -4, 0)
            for everyone in (cohorts[0], cohorts[-len(sweep.model.treatments) :].sum(axis=0)):
                self.equal(_PARTS, f"{name}_by_cohort", everyone, sums[name], dims[name])


def _over_ages(counts: Array) -> Array:
    """From (..., age group, sex, subgroup, line) to everyone's (..., line)."""
    return np.einsum("...asl->...l", counts[..., 0, :])
