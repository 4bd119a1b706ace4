"""`mmfast sweep`."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Option


def sweep(
    spec: Annotated[
        str, typer.Argument(help="us-phase1, us-phase2, china-phase2, a TOML file, or a cube to run again.")
    ] = "us-phase1",
    draws: Annotated[
        int | None, Option(metavar="N", help="Draws of the parameters.  [default: 1000]")
    ] = None,
    population: Annotated[
        str | None, Option(metavar="N|full", help="People to simulate.  [default: 10000000]")
    ] = None,
    seed: Annotated[int | None, Option(metavar="N", help="Seed of all random numbers.  [default: 0]")] = None,
    step_days: Annotated[
        int | None, Option(metavar="N", help="The clock's step, 1 to 365.  [default: the spec's]")
    ] = None,
    central: Annotated[bool, Option("--central", help="Fix every parameter at its central value.")] = False,
    workers: Annotated[int | None, Option(metavar="N", help="Threads.  [default: one for each core]")] = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run the draws on a Dask cluster.")
    ] = None,
    resume: Annotated[bool, Option("--resume", help="Complete a stopped run.")] = False,
    out: Annotated[Path, Option(metavar="FILE", help="The cube to write.")] = Path("results.nc"),
    overwrite: Annotated[bool, Option("--overwrite", help="Replace the output if it exists.")] = False,
    quiet: Annotated[bool, Option("--quiet", help="Print no progress and no summary.")] = False,
) -> None:
    """Run a spec's scenarios for many draws, into a cube."""
    from .. import summaries
    from ..simulation import api

    cube = api.sweep(
        spec,
        draws,
        population=population,
        seed=seed,
        step_days=step_days,
        central=central or None,
        workers=workers,
        scheduler=scheduler,
        resume=resume,
        out=out,
        overwrite=overwrite,
        quiet=quiet,
    )
    with cube:
        if not quiet:
            typer.echo(f"Wrote {out}.", err=True)
            typer.echo(summaries.summary(cube))
