"""Commands as a user runs them, against the same commands of the released version."""

import tempfile
from collections.abc import Callable
from functools import partial
from operator import attrgetter
from pathlib import Path

from .effort import Effort, fastest_in_turn
from .environments import RELEASE, released
from .process import Finished, mmfast
from .rows import Row, Section, figure

Program = Callable[..., Finished]

PROGRAMS: dict[str, Program] = {"old": released, "new": mmfast}


def against_release(measure: str, seconds: dict[str, float], target: float) -> Row:
    times = f"{figure(seconds['new'], 's')} against {figure(seconds['old'], 's')}"
    return Row(f"{measure}: {times}", seconds["old"] / seconds["new"], "times faster", ("at least", target))


def _race(command: Callable[[Program, Path], Finished], folder: str, repeats: int) -> dict[str, float]:
    """The seconds of each version's fastest run. Each has a folder of its own, and so reads its own cube."""
    rivals = {}
    for name, program in PROGRAMS.items():
        Path(folder, name).mkdir(exist_ok=True)
        rivals[name] = partial(command, program, Path(folder, name))
    fastest = fastest_in_turn(rivals, repeats, attrgetter("wall_seconds"))
    return {name: finished.wall_seconds for name, finished in fastest.items()}


def _sweep(draws: int, program: Program, folder: Path, **options: object) -> Finished:
    (out := folder / "results.nc").unlink(missing_ok=True)
    return program("sweep", "--draws", draws, "--out", out, **options)


def _read(command: str, out: str, program: Program, folder: Path) -> Finished:
    return program(command, folder / "results.nc", "--out", folder / out, "--overwrite")


def _sweep_uncompiled(program: Program, folder: Path) -> Finished:
    with tempfile.TemporaryDirectory() as empty:
        return _sweep(1, program, folder, environment={"NUMBA_CACHE_DIR": empty})


def warm_up() -> None:
    """Install the release, and fill both versions' caches of kernels."""
    with tempfile.TemporaryDirectory() as folder:
        _race(partial(_sweep, 1), folder, 1)


def default_cube(effort: Effort) -> Section:
    warm_up()
    draws, repeats = effort.size(1000), effort.repeats()
    with tempfile.TemporaryDirectory() as folder:
        rows = [against_release("`sweep`", _race(partial(_sweep, draws), folder, repeats), 1.5)]
        size = Row("The cube's file", Path(folder, "new", "results.nc").stat().st_size / 1e6, "MB")
        for measure, command, out in (
            ("`report`", "report", "report.html"),
            ("`summary --out`, CSV", "summary", "tables.csv"),
            ("`summary --out`, workbook", "summary", "tables.xlsx"),
        ):
            rows.append(against_release(measure, _race(partial(_read, command, out), folder, repeats), 2.5))
    return Section(
        f"The default cube, {draws:,} draws of 10 million people, against {RELEASE}", [*rows, size]
    )


def start(effort: Effort) -> Section:
    warm_up()
    with tempfile.TemporaryDirectory() as folder:
        warm = _race(partial(_sweep, 1), folder, effort.repeats())
        check = _race(lambda program, _: program("check"), folder, effort.repeats())
        cold = _race(_sweep_uncompiled, folder, 1)
    return Section(
        f"Starting, against {RELEASE}",
        [
            against_release("A sweep of one draw", warm, 1.3),
            against_release("`check`", check, 1.7),
            against_release("The first compilation", {name: cold[name] - warm[name] for name in cold}, 1),
        ],
    )
