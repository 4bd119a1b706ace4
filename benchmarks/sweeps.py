"""Measures that run inside a fresh process, through the public API."""

import json
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

import mmfast

_VARIATES = 2**20
_FLOOR_REPEATS = 20


def variate_seconds() -> float:
    """The floor: one standard exponential variate, filled in bulk, at its fastest."""
    generator, buffer, seconds = np.random.default_rng(0), np.empty(_VARIATES), []
    for _ in range(_FLOOR_REPEATS):
        started = time.thread_time()
        generator.standard_exponential(out=buffer)
        seconds.append(time.thread_time() - started)
    return min(seconds) / _VARIATES


def timed(spec: str, draws: int, **settings: Any) -> dict[str, float]:
    """A whole call of `mmfast.sweep`, from reading the spec to opening the finished file."""
    mmfast.sweep(spec, draws=1, population=1000).close()  # imports, and loads the compiled kernels
    floor = variate_seconds()
    with tempfile.TemporaryDirectory() as folder:
        cpu, wall = time.process_time(), time.perf_counter()
        with mmfast.sweep(spec, draws=draws, out=Path(folder, "results.nc"), **settings) as cube:
            cpu_seconds, wall_seconds = time.process_time() - cpu, time.perf_counter() - wall
            runs = cube.half_deaths.size // cube.sizes["half"]
            histories = int(cube.attrs["patient_histories"])
            return {
                "cpu_seconds": cpu_seconds,
                "wall_seconds": wall_seconds,
                "history_seconds": cpu_seconds / histories,
                "patients_per_run": histories / runs,
                "run_seconds": cpu_seconds / runs,
                "variate_seconds": min(floor, variate_seconds()),
                "people": json.loads(cube.attrs["provenance"])["population"],
            }


def totals(spec: str, population: int, draws: int) -> dict[str, list[float]]:
    """Mean deaths and person-years among so many people: the susceptible's, then each line's."""
    with mmfast.sweep(spec, draws=draws, population=population, central=True) as cube:
        means = {}
        for name in ("deaths", "person_years"):
            by_line = cube[name].sel(subgroup="all").groupby("line").sum(...).values.tolist()
            national = [float(cube[f"susceptible_{name}"].sum()), *by_line]
            means[name] = [total / draws / cube.attrs["persons_per_simulant"] for total in national]
        return means
