"""The public function that runs a sweep."""

import os
from collections.abc import Mapping
from contextlib import nullcontext
from typing import TYPE_CHECKING, Any

import xarray as xr

from ..config.document import SpecSource
from ..core.errors import warn
from ..core.files import check_output
from ..cube.variables import HIGHEST_QUIET_FLOOR_SHARE
from ..model.slips import spec_warnings
from ..model.slips.survival import horizon_warnings
from ..runner import run_job
from .compiling import compiling
from .planning import plan_sweep

if TYPE_CHECKING:
    from distributed import Client


def sweep(
    spec: SpecSource = "us-phase1",
    draws: int | None = None,
    *,
    population: int | str | None = None,
    seed: int | None = None,
    step_days: int | None = None,
    central: bool | None = None,
    set: Mapping[str, Any] | None = None,
    workers: int | None = None,
    scheduler: "str | Client | None" = None,
    resume: bool = False,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    quiet: bool = True,
) -> xr.Dataset:
    """Run every scenario and sensitivity variant of a spec, for many draws, into a cube.

    Args:
        spec: A shipped name, a TOML file, a dict, or a cube to run again, whose settings become the defaults.
        draws: How many draws; 1,000 by default.
        population: How many people to simulate, or "full"; 10 million by default. For a cohort, the
            patients in a draw; 10,000 by default.
        seed: 0 by default. A draw depends on the seed and its own number alone.
        step_days: The clock's step, from 1 to 365; the spec's by default.
        central: Fix every parameter at its central value, so that draws differ by chance alone.
        set: Other values for some of the spec's dotted keys, such as ``{"ratios.DRd.relapse": 0.5}``.
        workers: Threads; one for each core by default.
        scheduler: The address of a Dask scheduler, or a Dask client, to run the draws on.
        resume: Complete a stopped run to ``out``.
        out: The NetCDF file. Without one it is temporary, and goes when nothing reads from it any more.
        overwrite: Replace ``out`` if it exists.
        quiet: Show no progress bar.

    Returns:
        The cube, backed by its file and loaded lazily.

    Raises:
        InputError: For a bad setting, spec or table, before any work.
    """
    if out is not None:
        check_output(out, overwrite or resume)
    job = plan_sweep(
        spec, draws=draws, population=population, seed=seed, step_days=step_days, central=central, set=set
    )
    for warning in spec_warnings(job.model, job.population):
        warn(warning)
    with compiling(job, quiet) if scheduler is None else nullcontext():
        cube = run_job(
            job,
            out,
            workers=workers,
            scheduler=scheduler,
            resume=resume,
            overwrite=overwrite,
            progress=not quiet,
        )

    if (share := float(cube["relapse_floor_share"].mean("draw").max())) > HIGHEST_QUIET_FLOOR_SHARE:
        warn(
            f"In up to {share:.1%} of a run's lines of therapy the hazard of death rose above that "
            "of PFS, so the relapse hazard was set to 0, and PFS falls faster than its input. That is to be "
            "expected on the plateau of a PFS curve with a `cure`. Otherwise, see relapse_floor_share, and "
            "check the hazards and their ratios."
        )
    if job.model.study.is_cohort:
        alive = float(cube["overall_survival"].isel(month=-1).mean("draw").max())
        for warning in horizon_warnings(alive):
            warn(warning)
    return cube
