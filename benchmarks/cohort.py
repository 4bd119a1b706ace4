"""A cohort's speed and precision, on the model of hesim's tutorial."""

from .agreement import AGREES, DIFFERS, largest_gap
from .effort import Effort
from .environments import run_peer
from .process import ONC3, call
from .rows import Row, Section

# Stated, not measured here: hesim is an R package, which the benchmark does not install.
HESIM_SECONDS, HESIM_VARIATES = 9.3, 760

FEW, MANY = 1000, 100_000  # patients in a draw
VARIANCE_PATIENTS = 16_384
WRONG_DEATH_RATIO = 1.05

_AGREEMENT = {"draws": 100, "population": 10_000}


def section(effort: Effort) -> Section:
    draws = effort.size(1000)
    runs = {
        "few": {"spec": ONC3, "draws": draws, "population": FEW},
        "many": {"spec": ONC3, "draws": effort.size(100), "population": MANY},
    }
    ours = call("sweeps.timed", runs=runs, repeats=effort.repeats())
    few, many = (ours[name]["history_seconds"] / ours["variate_seconds"] for name in runs)
    peer = {
        "few": run_peer("heormodel", ONC3, draws, FEW),
        "many": run_peer("heormodel", ONC3, effort.size(16), MANY),
    }
    faster = {name: peer[name]["history_seconds"] / ours[name]["history_seconds"] for name in runs}
    variances = call("sweeps.variance_ratios", spec=ONC3, patients=VARIANCE_PATIENTS, draws=draws)
    del variances["peak_bytes"]

    peer_central = run_peer("heormodel", ONC3, *_AGREEMENT.values(), "--central")
    central, wrong = (
        call("sweeps.costs_and_qalys", spec=ONC3, central=True, death_ratio=ratio, **_AGREEMENT)
        for ratio in (1.0, WRONG_DEATH_RATIO)
    )
    drawn = call("sweeps.costs_and_qalys", **runs["few"])
    gap = max(largest_gap(peer_central, central), largest_gap(peer["few"], drawn))

    return Section(
        "A cohort: the onc3 model with its costs, 3 strategies, one worker",
        [
            Row(
                f"{draws:,} draws of {FEW:,} patients, by the clock (hesim, as stated: {HESIM_SECONDS} s)",
                ours["few"]["wall_seconds"],
                "s",
            ),
            Row(f"A history there (hesim, as stated: {HESIM_VARIATES})", few, "variates", ("at most", 76)),
            Row(f"A history with {MANY:,} patients in a draw", many, "variates", ("at most", 15)),
            Row(
                f"Variance of mean life-years, {VARIANCE_PATIENTS:,} patients, against independent patients",
                min(variances.values()),
                "times lower",
                ("at least", 10),
            ),
            Row(
                f"Against heormodel {peer['few']['version']}, {FEW:,} patients", faster["few"], "times faster"
            ),
            Row(f"Against heormodel, {MANY:,} patients", faster["many"], "times faster"),
            Row("Largest gap from heormodel in costs or QALYs", gap, "standard errors", AGREES),
            Row(
                f"Control: that gap with mmfast's line 2 death hazard {WRONG_DEATH_RATIO - 1:.0%} too high",
                largest_gap(peer_central, wrong),
                "standard errors",
                DIFFERS,
            ),
        ],
    )
