"""The cost of a national model's histories, and the gain from a second worker."""

from typing import Any

from .effort import Effort
from .process import SPECS, call
from .rows import Row, Section

FULL_DRAWS = 32


def _full(effort: Effort, spec: object = "us-phase1", **settings: Any) -> dict[str, Any]:
    return {"spec": spec, "population": "full", "draws": effort.size(FULL_DRAWS), **settings}


def histories(effort: Effort) -> Section:
    runs = {spec: _full(effort, spec) for spec in ("us-phase1", "us-2026")}
    timed = call("sweeps.timed", runs=runs, repeats=effort.repeats())
    phase1, today = (timed[spec]["history_seconds"] for spec in runs)
    return Section(
        "A nation at `--population full`, one worker",
        [
            Row("One exponential variate", timed["variate_seconds"] * 1e9, "ns"),
            Row("A `us-phase1` draw of 8 runs", timed["us-phase1"]["draw_seconds"] * 1e3, "ms"),
            Row("A `us-phase1` history", phase1 / timed["variate_seconds"], "variates", ("at most", 6)),
            Row("A `us-2026` history with its costs, against that", today / phase1, "times", ("at most", 3)),
        ],
    )


def workers(effort: Effort) -> Section:
    default = {"spec": "us-phase1", "draws": effort.size(1000)}
    runs = {"one": default | {"workers": 1}, "two": default | {"workers": 2}}
    timed = call("sweeps.timed", runs=runs, repeats=effort.repeats(), by="wall_seconds")
    gain = timed["one"]["wall_seconds"] / timed["two"]["wall_seconds"]
    return Section(
        "Workers, in the default sweep", [Row("Two against one", gain, "times faster", ("at least", 1.8))]
    )


def options(effort: Effort) -> Section:
    runs = {
        "plain": _full(effort),
        "phase2": _full(effort, "us-phase2"),
        "excess": _full(effort, SPECS / "excess.toml"),
        "daily": _full(effort, step_days=1),
    }
    timed = call("sweeps.timed", runs=runs, repeats=effort.repeats())
    cost = {name: timed[name]["history_seconds"] / timed["plain"]["history_seconds"] for name in runs}
    return Section(
        "The cost of a history with other options, against `us-phase1` at `full`",
        [
            Row("`us-phase2`", cost["phase2"], "times", ("at most", 1.5)),
            Row("Excess mortality", cost["excess"], "times"),
            Row("Daily steps in place of 28 days", cost["daily"], "times", ("under", 1.5)),
        ],
    )
