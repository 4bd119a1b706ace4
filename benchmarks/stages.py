"""Where a sweep's CPU time goes. This is the one measure that looks behind the public API.

Cases, histories and tallies are one compiled call. They are told apart by compiling it twice more, without
the tallies and without the histories, and taking differences.
"""

import tempfile
import time
import types
from collections import Counter
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from typing import Any
from unittest import mock

import numba
from mmfast.kernels import histories

from mmfast.cube.packing import pack
from mmfast.cube.writer import CubeWriter
from mmfast.runner.journal import Journal
from mmfast.runner.size import batch_draws
from mmfast.simulation import engine
from mmfast.simulation.job import SweepJob
from mmfast.simulation.planning import plan_sweep

_REPEATS = 3


@numba.njit
def _nothing(*arguments: Any) -> None:
    pass


def _without(skipped: str) -> Callable[..., int]:
    """A copy of `run_draw` in which one function does nothing. It never enters Numba's cache."""
    names = {**vars(histories), skipped: _nothing}
    assert skipped in vars(histories), f"kernels/histories.py no longer has {skipped}"
    for name in {"_run_block", "run_draw"} - {skipped}:
        compiled = names[name]
        function = types.FunctionType(compiled.py_func.__code__, names)
        options = {key: value for key, value in compiled.targetoptions.items() if key != "nopython"}
        names[name] = numba.njit(**options)(function)
    return names["run_draw"]


def _one_batch(job: SweepJob, run_draw: Callable[..., int]) -> Counter[str]:
    """CPU seconds for each draw of a batch that the job runs itself, with some of its steps timed."""
    seconds: Counter[str] = Counter()
    draws = range(batch_draws(job))

    def timed(stage: str, function: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any) -> Any:
            started = time.thread_time()
            result = function(*arguments)
            seconds[stage] += (time.thread_time() - started) / len(draws)
            return result

        return call

    with (
        mock.patch.object(engine, "run_draw", timed("kernel", run_draw)),
        mock.patch.object(engine.Engine, "sample", timed("sampling", engine.Engine.sample)),
    ):
        results = timed("job", job.run)(draws)
    with (
        tempfile.TemporaryDirectory() as folder,
        closing(CubeWriter(Path(folder, "cube"), job.layout, len(draws))) as writer,
    ):
        batch = timed("writing", pack)(job.layout, len(draws), draws, results)
        timed("writing", Journal(Path(folder, "journal")).append)(batch)
        timed("writing", writer.add)(batch)
    return seconds


def measure(populations: list[int | str]) -> dict[str, dict[str, float]]:
    """For each population, the CPU seconds of each stage of one `us-phase1` draw."""
    kernels = [histories.run_draw, _without("_observe"), _without("_run_block")]
    stages = {}
    for population in populations:
        job = plan_sweep("us-phase1", population=population)
        rounds = [[_one_batch(job, kernel) for kernel in kernels] for _ in range(_REPEATS)]
        whole, untallied, cases = (min(each, key=lambda s: s["job"]) for each in zip(*rounds, strict=True))
        stages[str(population)] = {
            "sampling": whole["sampling"],
            "cases": cases["kernel"],
            "histories": untallied["kernel"] - cases["kernel"],
            "tallies": whole["kernel"] - untallied["kernel"],
            "collecting": whole["job"] - whole["kernel"] - whole["sampling"],
            "writing": whole["writing"],
        }
    return stages
