"""Measures that run inside a fresh process, through the public API."""

import tempfile
import time
import tomllib
from functools import partial
from operator import itemgetter
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

import mmfast
from mmfast.core.units import DAYS_PER_YEAR

from .effort import fastest_in_turn

_VARIATES = 2**20
_FLOOR_REPEATS = 20
_PATIENTS_FOR_SPREAD = 50_000


def variate_seconds() -> float:
    """The floor: one standard exponential variate, filled in bulk, at its fastest."""
    generator, buffer, seconds = np.random.default_rng(0), np.empty(_VARIATES), []
    for _ in range(_FLOOR_REPEATS):
        started = time.thread_time()
        generator.standard_exponential(out=buffer)
        seconds.append(time.thread_time() - started)
    return min(seconds) / _VARIATES


def _one_call(spec: str, workers: int = 1, **settings: Any) -> dict[str, float]:
    """A whole call of `mmfast.sweep`, from reading the spec to opening the finished file."""
    with tempfile.TemporaryDirectory() as folder:
        cpu, wall = time.process_time(), time.perf_counter()
        with mmfast.sweep(spec, workers=workers, out=Path(folder, "results.nc"), **settings) as cube:
            cpu_seconds, wall_seconds = time.process_time() - cpu, time.perf_counter() - wall
            runs, histories = cube.relapse_floor_share.size, int(cube.attrs["patient_histories"])
            return {
                "cpu_seconds": cpu_seconds,
                "wall_seconds": wall_seconds,
                "draw_seconds": cpu_seconds / cube.sizes["draw"],
                "run_seconds": cpu_seconds / runs,
                "history_seconds": cpu_seconds / histories,
                "patients_per_run": histories / runs,
            }


def timed(runs: dict[str, dict[str, Any]], repeats: int, by: str = "cpu_seconds") -> dict[str, Any]:
    """The fastest warm call for each of ``runs``, which hold arguments of `mmfast.sweep`; and the floor."""
    for settings in runs.values():  # imports, and loads the compiled kernels
        _one_call(**settings | {"draws": 1, "population": 1000})
    floors = [variate_seconds()]

    def then_floor(settings: dict[str, Any]) -> dict[str, float]:
        """A floor that was timed only in a busy spell would flatter the calls."""
        result = _one_call(**settings)
        floors.append(variate_seconds())
        return result

    calls = {name: partial(then_floor, settings) for name, settings in runs.items()}
    return {**fastest_in_turn(calls, repeats, itemgetter(by)), "variate_seconds": min(floors)}


def _over_draws(figures: dict[str, xr.DataArray]) -> dict[str, dict[str, list[float]]]:
    """Means and their standard errors, as the peers give them."""
    return {
        "means": {name: each.mean("draw").values.tolist() for name, each in figures.items()},
        "errors": {
            name: np.sqrt(each.var("draw", ddof=1) / each.sizes["draw"]).values.tolist()
            for name, each in figures.items()
        },
    }


def totals(spec: str, population: int, draws: int) -> dict[str, Any]:
    """Deaths and person-years among so many people: the susceptible's, then each line's."""
    with mmfast.sweep(spec, draws=draws, population=population, central=True, workers=1) as cube:
        figures = {}
        for name in ("deaths", "person_years"):
            susceptible, patients = cube[f"susceptible_{name}"], cube[name].sel(subgroup="all")
            states = [susceptible, *(patients.sel(line=line) for line in cube.line.values)]
            national = np.array([each.sum(set(each.dims) - {"draw"}) for each in states])
            figures[name] = xr.DataArray(
                national / cube.attrs["persons_per_simulant"], dims=("state", "draw")
            )
        return _over_draws(figures)


def costs_and_qalys(spec: str, death_ratio: float = 1.0, **settings: Any) -> dict[str, Any]:
    """A cohort's discounted costs and QALYs by scenario, with its hazard of death in line 2 multiplied."""
    changed = tomllib.loads(Path(spec).read_text(encoding="utf-8"))
    changed["ratios"]["control"] = {"when": {"line": 2}, "death": death_ratio}
    with mmfast.sweep(changed, workers=1, **settings) as cube:
        return _over_draws({"costs": cube.discounted_costs.sum("item"), "qalys": cube.discounted_qalys})


def variance_ratios(spec: str, patients: int, draws: int) -> dict[str, float]:
    """By scenario, the variance of mean life-years among independent patients over that between draws."""
    episodes = mmfast.episodes(spec, population=_PATIENTS_FOR_SPREAD, central=True)
    days = episodes.groupby(["scenario", "patient"], observed=True)["line_days"].sum()
    independent = (days / DAYS_PER_YEAR).groupby("scenario", observed=True).var() / patients
    with mmfast.sweep(spec, draws, population=patients, central=True, workers=1) as cube:
        ours = cube.life_years.sum("line").var("draw", ddof=1)
        return {name: float(variance / ours.sel(scenario=name)) for name, variance in independent.items()}
