"""The tidy tables of a cube: keys, then measure, unit and the statistics over draws."""

from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..cube.mgus_variables import OUTPUTS
from ..cube.variables import SURVIVAL_CURVES
from ..cube.view import MgusView, SweepView
from . import cohort
from .burden_tables import BurdenTables
from .economics_tables import economics_parts
from .effects import BENEFITS, effects
from .parameters import parameters, trial_ratios
from .statistics import STATISTICS, Keys, keys_of, over_draws, run_table, statistics_of, tidy
from .survival import curve_summary
from .treatments import coverage, coverage_among_eligible, has_coverage, has_eligibility, start_shares

Tables = dict[str, pd.DataFrame]

_MGUS_TABLES = {
    "mgus_prevalence": ("mgus_prevalence",),
    "myeloma_incidence": ("myeloma_incidence",),
    "progression": ("progression_rate",),
    "onset": ("median_onset_age", "overall_life_expectancy", "overall_life_years_lost"),
    "life_expectancy": ("life_expectancy", "life_years_lost"),
}


def sweep_tables(view: SweepView) -> Tables:
    parts = economics_parts(view) | (_cohort_parts(view) if view.study.is_cohort else _nation_parts(view))
    tables = {
        name: pd.concat(found, ignore_index=True) for name, rows in parts.items() if (found := list(rows))
    }
    for table in tables.values():
        table.insert(0, "location", view.spec.location)
    return tables


def _nation_parts(view: SweepView) -> dict[str, Iterable[pd.DataFrame]]:
    with ThreadPoolExecutor(1) as thread:  # the burden tables are mostly sorting, which leaves the GIL free
        running = thread.submit(BurdenTables(view).tables)
        differences, survival = list(_differences(view)), list(_survival(view))
        alive, coverage, treatments = (
            list(_alive(view)),
            list(_coverage(view)),
            list(_treatments(view, "persons")),
        )
        burden = running.result()
    return {
        "differences": differences,
        **{
            name: [burden[name]]
            for name in ("differences_by_year", "burden", "burden_by_age")
            if name in burden
        },
        "patients_alive": alive,
        "survival": survival,
        "coverage": coverage,
        "treatments": treatments,
        "trials": _trials(view),
        "parameters": _parameters(view) if view.spec.economics else [],
    }


def _cohort_parts(view: SweepView) -> dict[str, Iterable[pd.DataFrame]]:
    endpoints, lines = cohort.endpoints(view), cohort.lines_of(view)
    whole = cohort.life_expectancy(view).expand_dims(line=["all"])
    return {
        "differences": _differences(view),
        "life_years": [
            *(run_table(view, years, "life_years", "years") for years in (whole, cohort.years_in_line(view))),
            run_table(view, cohort.share_reaching(view), "reached", "%"),
        ],
        "medians": (
            run_table(view, cohort.median_survival(view, e), f"median_{e}", "months") for e in endpoints
        ),
        "survival": (
            run_table(view, cohort.survival_curve(view, e), cohort.CURVES[e], "%") for e in endpoints
        ),
        "occupancy": [run_table(view, cohort.occupancy(view), "occupancy", "%")],
        "treatments": _treatments(view, "per patient", line=lines),
        "coverage": _coverage(view, line=lines),
        "trials": _trials(view),
        "parameters": _parameters(view),
    }


def mgus_tables(view: MgusView) -> Tables:
    units = {variable.name: variable.units for variable in OUTPUTS}

    def rows(name: str) -> pd.DataFrame:
        found = over_draws(view, name)
        # These tables have no count of replicates, so a lone value stands for its own range.
        found = found.assign({bound: found[bound].fillna(found["mean"]) for bound in ("lower", "upper")})
        axes = [keys_of(dim.replace("disease", "state"), view.labels(dim)) for dim in view.dims[name][1:]]
        return tidy(axes, name, units[name], {part: found[part].values.ravel() for part in STATISTICS})

    return {title: pd.concat(map(rows, names), ignore_index=True) for title, names in _MGUS_TABLES.items()}


def _differences(view: SweepView) -> Iterator[pd.DataFrame]:
    rows = [
        {
            "scenario": effect.scenario,
            **effect.variant,
            **({} if view.study.is_cohort else {"year": view.span if view.years[1:] else view.years[0]}),
            "note": view.spec.scenarios[effect.scenario].note,
            "measure": BENEFITS[effect.outcome][0],
            "unit": BENEFITS[effect.outcome][1],
            **effect.benefit._asdict(),
            "standard_error": effect.standard_error,
            "draws": view.draws,
            "chance_share": effect.chance_share,
        }
        for effect in effects(view)
    ]
    if rows:
        yield pd.DataFrame(rows)


def _treatments(view: SweepView, unit: str, **selection: Any) -> Iterator[pd.DataFrame]:
    yield run_table(view, over_draws(view, "treatment_starts", **selection), "starts", unit)
    yield run_table(view, start_shares(view, **selection), "share_of_starts", "%")


def _coverage(view: SweepView, **selection: Any) -> Iterator[pd.DataFrame]:
    if has_coverage(view):
        yield run_table(view, coverage(view, **selection), "coverage", "%")
    if has_eligibility(view):
        yield run_table(view, coverage_among_eligible(view, **selection), "coverage_among_eligible", "%")


def _trials(view: SweepView) -> Iterator[pd.DataFrame]:
    rows = [
        {
            "trial": ratio.trial,
            "treatment": view.spec.trials[ratio.trial].treatment,
            "against": view.spec.trials[ratio.trial].against,
            "endpoint": ratio.endpoint,
            "measure": measure,
            "unit": "hazard ratio",
            **dict(zip(("central", "lower_bound", "upper_bound"), values, strict=True)),
        }
        for ratio in trial_ratios(view)
        for measure, values in (("printed", ratio.printed), ("within_line", ratio.solved))
        if values
    ]
    if rows:
        yield pd.DataFrame(rows)


def _parameters(view: SweepView) -> Iterator[pd.DataFrame]:
    if found := parameters(view):
        keys = [
            {
                "parameter": p.key,
                "distribution": p.distribution,
                "source": p.source or "",
                "grade": p.grade or "",
            }
            for p in found
        ]
        values = {
            **statistics_of(np.array([p.draws for p in found])),
            "central": np.array([p.central for p in found]),
        }
        yield tidy([keys], "value", "as in the spec", values)


def _alive(view: SweepView) -> Iterator[pd.DataFrame]:
    def with_sum(alive: xr.DataArray) -> xr.DataArray:
        dim = str(alive.dims[-1])
        return xr.concat([alive.drop_vars(dim), alive.sum(dim).expand_dims(dim)], dim).transpose(*alive.dims)

    for population, name, dim, lines in (
        ("general", "patients_alive", "line", view.labels("line")),
        ("registry", "registry_alive", "state", [1, "RRMM"]),
    ):
        if population == "general" or name in view:
            keys: dict[str, Keys] = {
                "date": keys_of("date", view.labels("date")),
                dim: [*map(_line_key, lines), {"state": "all", "line": "all"}],
            }
            runs = [{**run, "population": population} for run in view.runs]
            yield run_table(view, over_draws(view, name, with_sum), "alive", "persons", runs, **keys)


def _survival(view: SweepView) -> Iterator[pd.DataFrame]:
    treatments = view.labels("treatment")
    keys = {
        "window": keys_of("window", view.labels("window")),
        "cohort": [
            {
                "population": "registry" if name == "registry" else "general",
                "subgroup": "all" if name in ("registry", *treatments) else name,
                "treatment": name if name in treatments else "all",
            }
            for name in view.labels("cohort")
        ],
        "line_group": [_line_key(group) for group in view.labels("line_group")],
    }
    for curve in SURVIVAL_CURVES:
        for name, unit in ((f"median_{curve}", "weeks"), (f"one_year_{curve}", "%")):
            yield run_table(view, curve_summary(view, name), name, unit, None, **keys)


def _line_key(line: Any) -> dict[str, int | str]:
    if line == "RRMM":
        return {"state": "RRMM", "line": "2+"}
    return {"state": "MM" if int(line) == 1 else "RRMM", "line": int(line)}
