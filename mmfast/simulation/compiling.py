"""The first sweep. A second process compiles the outputs while this one compiles the main loop."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

import numpy as np

from ..kernels.histories import follow_block
from ..kernels.jit import has_cache, is_compiled
from ..runner.progress import say
from ..runner.second_process import in_second_process
from .job import SweepJob


@contextmanager
def compiling(job: SweepJob, quiet: bool) -> Iterator[None]:
    """Nothing waits for the second process. What it has not put in the cache in time is compiled here."""
    if is_compiled(follow_block):
        yield
        return
    if not quiet:
        say("The first draw compiles the kernels, which takes about 15 seconds.")
    with in_second_process(f"{__name__}:compile_outputs", job) if has_cache() else nullcontext():
        yield


def compile_outputs(job: SweepJob) -> None:
    """By a draw without patients."""
    engine, model = job.new_engine(job.model), job.model
    parameters = model.parameters(0, np.full(len(model.percentiles.names), 0.5))
    for output in engine.outputs:
        output.begin(parameters)
    engine.tally()
    for output in engine.outputs:
        output.collect()
