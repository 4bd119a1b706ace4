"""What is measured, and the targets."""

import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from . import versus
from .process import SPECS, call, mmfast, sweep
from .rows import Panel, Row, Section

DEFAULT_PEOPLE = 10_000_000
FULL_DRAWS = 32
MEMORY = ("under", 1000)

_MGUS_GUIDES = dict.fromkeys(("", "simulate"), ("at most", 15))
_PEOPLE = {DEFAULT_PEOPLE: "10 million people", "full": "`full`"}


def full(**settings: Any) -> dict[str, Any]:
    return sweep(population="full", draws=FULL_DRAWS, **settings)


def start() -> Section:
    with tempfile.TemporaryDirectory() as folder:
        out, empty_cache = Path(folder, "results.nc"), {"NUMBA_CACHE_DIR": folder}
        command = ("sweep", "--quiet", "--overwrite", "--out", out)
        cold, warm = (mmfast(*command, "--draws", 1, environment=empty_cache) for _ in range(2))
        default = mmfast(*command, environment=empty_cache)
        file_bytes = out.stat().st_size
    help_seconds = min(mmfast("--help").wall_seconds for _ in range(5))
    return Section(
        "The command, as a user runs it",
        [
            Row(
                "`mmfast sweep`: 1,000 draws of 10 million people", default.wall_seconds, "s", ("at most", 25)
            ),
            Row("Its peak memory", default.peak_bytes / 1e6, "MB", MEMORY),
            Row("Its file", file_bytes / 1e6, "MB", ("at most", 200)),
            Row("Warm start: a sweep of one draw", warm.wall_seconds, "s"),
            Row(
                "Cold start: more, once, to compile",
                cold.wall_seconds - warm.wall_seconds,
                "s",
                ("at most", 20),
            ),
            Row("`mmfast --help`", help_seconds, "s", ("at most", 0.3)),
        ],
    )


def history() -> Section:
    phase1, phase2, excess = full(), full(spec="us-phase2"), full(spec=str(SPECS / "excess.toml"))
    return Section(
        "One patient history, at `--population full`, on one worker",
        [
            Row("The floor: one exponential variate", phase1["variate_seconds"] * 1e9, "ns"),
            Row("A Phase 1 history", phase1["history_seconds"] * 1e9, "ns"),
            Row(
                "The same, against the floor",
                phase1["history_seconds"] / phase1["variate_seconds"],
                "variates",
                ("at most", 12),
            ),
            Row("A draw of 8 runs", phase1["cpu_seconds"] / FULL_DRAWS * 1e3, "ms"),
            Row("Peak memory", phase1["peak_bytes"] / 1e6, "MB", MEMORY),
            Row(
                "A Phase 2 history against Phase 1",
                phase2["history_seconds"] / phase1["history_seconds"],
                "times",
                ("at most", 1.5),
            ),
            Row(
                "Excess mortality against Phase 1",
                excess["history_seconds"] / phase1["history_seconds"],
                "times",
            ),
        ],
    )


def stages() -> Section:
    measured = call("stages.measure", populations=list(_PEOPLE))
    rows, panels = [], []
    for population, label in _PEOPLE.items():
        milliseconds = {stage: seconds * 1e3 for stage, seconds in measured[str(population)].items()}
        rows += [Row(f"{stage.title()}, {label}", value, "ms") for stage, value in milliseconds.items()]
        panels.append(Panel(f"Stages of a draw, {label.strip('`')}", "CPU ms", milliseconds))
    return Section("The stages of one draw", rows, panels)


def workers() -> Section:
    rows = []
    for population, draws in ((DEFAULT_PEOPLE, 1000), ("full", 96)):
        one, two = (sweep(population=population, draws=draws, workers=count) for count in (1, 2))
        measure = f"{draws:,} draws, {_PEOPLE[population]}"
        rows.append(Row(measure, one["wall_seconds"] / two["wall_seconds"], "times", ("at least", 1.8)))
    return Section("Two workers against one", rows)


def step() -> Section:
    cost = {days: full(step_days=days)["cpu_seconds"] for days in (1, 90)} | {28: full()["cpu_seconds"]}
    daily, usual = (sweep(draws=128, step_days=days)["cpu_seconds"] for days in (1, 28))
    return Section(
        "Cost against 28-day steps",
        [
            Row("Daily steps, `full`", cost[1] / cost[28], "times", ("under", 1.5)),
            Row("Daily steps, 10 million people", daily / usual, "times", ("under", 1.5)),
            Row("90-day steps, `full`", cost[90] / cost[28], "times"),
        ],
        [
            Panel(
                "Step in days, full population",
                "CPU ms a draw",
                {d: s / FULL_DRAWS * 1e3 for d, s in cost.items()},
            )
        ],
    )


def population() -> Section:
    sizes = ((versus.PEOPLE, versus.DRAWS), (DEFAULT_PEOPLE, 1000), (50_000_000, 64))
    cost = {size: sweep(population=size, draws=draws)["cpu_seconds"] / draws * 1e3 for size, draws in sizes}
    cost[full()["people"]] = full()["cpu_seconds"] / FULL_DRAWS * 1e3
    rows = [Row(f"{size:,} people", milliseconds, "ms") for size, milliseconds in cost.items()]
    return Section(
        "A draw's CPU time by population", rows, [Panel("People simulated", "CPU ms a draw", cost)]
    )


def draws() -> Section:
    with tempfile.TemporaryDirectory() as folder:
        command = ("sweep", "--quiet", "--population", versus.PEOPLE, "--workers", 2)
        runs = {
            n: mmfast(*command, "--draws", n, "--out", Path(folder, f"{n}.nc")) for n in (100, 1000, 10_000)
        }
    megabytes = {count: run.peak_bytes / 1e6 for count, run in runs.items()}
    return Section(
        f"Growth with draws: the command, {versus.PEOPLE:,} people, two workers",
        [
            *(Row(f"{count:,} draws", run.wall_seconds, "s") for count, run in runs.items()),
            Row("Peak memory at 10,000 draws", megabytes[10_000], "MB", MEMORY),
            Row(
                "The same, against 100 draws", megabytes[10_000] / megabytes[100], "times", ("at most", 1.25)
            ),
        ],
        [
            Panel("Draws: time", "seconds", {count: run.wall_seconds for count, run in runs.items()}),
            Panel("Draws: memory", "peak MB", megabytes),
        ],
    )


def cox() -> Section:
    result = call("cox.measure")
    return Section(
        "Hazards from 10,000 patients' records, 1,000 bootstraps",
        [
            Row("mmfast", result["mmfast_seconds"], "s"),
            Row("lifelines, from a few resamples", result["lifelines_seconds"], "s"),
            Row("mmfast against lifelines", result["speedup"], "times faster", ("at least", 50)),
        ],
    )


def mgus() -> Section:
    result = call("mgus.measure")
    stages = {
        name.removesuffix("seconds").strip("_"): result[name] for name in result if name.endswith("seconds")
    }
    return Section(
        "The MGUS model: 100,000 people x 1,000 replicates x 4 groups",
        [
            *(
                Row(stage.replace("_", " ").capitalize() or "Simulate", seconds, "s", _MGUS_GUIDES.get(stage))
                for stage, seconds in stages.items()
            ),
            Row("Peak memory", result["peak_bytes"] / 1e6, "MB", MEMORY),
        ],
    )


SECTIONS: dict[str, Callable[[], Section]] = {
    "history": history,
    "peer": versus.compare,
    "start": start,
    "stages": stages,
    "workers": workers,
    "step": step,
    "population": population,
    "draws": draws,
    "cox": cox,
    "mgus": mgus,
}
