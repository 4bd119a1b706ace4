"""The peak memory of each command on a sweep of many draws."""

import sys
import tempfile
from pathlib import Path

from .effort import Effort
from .process import ONC3, mmfast
from .rows import UNDER_A_GIGABYTE, Row, Section

DRAWS = 10_000


def _peaks(spec: object, draws: int, is_cohort: bool) -> dict[str, float]:
    """Megabytes, by the row in which a command is shown."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        cube = folder / "results.nc"
        commands = [
            ("`check`", "check", spec, "--draws", draws),
            ("`sweep`", "sweep", spec, "--draws", draws, "--out", cube),
            ("`summary --out`", "summary", cube, "--out", folder / "tables.csv"),
            ("`summary --out`", "summary", cube, "--out", folder / "tables.xlsx"),
            ("`report`", "report", cube, "--out", folder / "report.html"),
            ("`validate`", "validate", cube),
            ("`episodes`", "episodes", cube, "--draw", draws - 1, "--out", folder / "episodes.csv"),
        ]
        if is_cohort:
            commands.append(("`value`", "value", cube, "--out", folder / "value.xlsx"))
            commands.append(("`tornado`, which has no draws", "tornado", spec))
            fitted = folder / "fitted.toml"
            commands.append(
                ("`calibrate`, of `us-2026`", "calibrate", "us-2026", "--draws", draws, "--out", fitted)
            )
        peaks: dict[str, float] = {}
        for row, *words in commands:
            finished = mmfast(*words)
            megabytes = finished.peak_bytes / 1e6
            print(
                f"({row} of {words[1]}: {megabytes:.0f} MB, {finished.wall_seconds:.0f} s)", file=sys.stderr
            )
            peaks[row] = max(megabytes, peaks.get(row, 0))
        return peaks


def section(effort: Effort) -> Section:
    draws = effort.size(DRAWS)
    cohort, nation = _peaks(ONC3, draws, is_cohort=True), _peaks("us-phase1", draws, is_cohort=False)
    return Section(
        f"Peak memory at {draws:,} draws, the greater of `us-phase1` and onc3",
        [Row(row, max(peak, nation.get(row, 0)), "MB", UNDER_A_GIGABYTE) for row, peak in cohort.items()],
    )
