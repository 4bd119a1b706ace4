"""mmfast against the peer: that both run the same model, and how long each takes."""

import csv
import shutil
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from .process import ROOT, SPECS, call, run, sweep
from .rows import Panel, Row, Section

PEOPLE = 200_000
DRAWS = 1000
MOST_STANDARD_ERRORS = 3.5  # one of 12 figures passes it by chance in under 1% of runs

# 200,000 people yield some 400 patients, among whom a tenth more deaths would go unseen.
CROWDED_PEOPLE = 25_000
CROWDED = {"incidence": 600.0, "prevalence": 100.0}
WRONG_HAZARD_RATIO = 1.1

_PEER = Path(__file__).parent / "peer"
_PYTHON = _PEER / ".venv" / "bin" / "python"
_MEAN_OF_DRAWS = 200


def install_peer() -> None:
    wanted, installed = _PEER / "requirements.txt", _PEER / ".venv" / "requirements.txt"
    if not installed.exists() or installed.read_text() != wanted.read_text():
        run(sys.executable, "-m", "venv", "--clear", installed.parent)
        run(_PYTHON, "-m", "pip", "install", "--quiet", "--requirement", wanted)
        shutil.copy(wanted, installed)


def write_model(folder: Path, **factors: float) -> Path:
    """The spec and tables that both programs read, with some tables multiplied. Gives the spec."""
    folder.mkdir()
    for source in (ROOT / "specs" / "us-phase1").glob("*.csv"):
        with source.open(newline="") as old, (folder / source.name).open("w", newline="") as new:
            reader, factor = csv.DictReader(old), factors.get(source.stem, 1.0)
            columns = [name for name in reader.fieldnames or () if name not in ("lower", "upper")]
            writer = csv.DictWriter(new, columns, extrasaction="ignore")
            writer.writeheader()
            writer.writerows({**row, columns[-1]: float(row[columns[-1]]) * factor} for row in reader)
    return Path(shutil.copy(SPECS / "peer.toml", folder))


def run_peer(spec: Path, people: int, *flags: str) -> dict[str, Any]:
    return run(_PYTHON, _PEER / "run.py", spec.parent, people, *flags).record


def expected(spec: Path, people: int) -> dict[str, Any]:
    return call("sweeps.totals", spec=spec, population=people, draws=_MEAN_OF_DRAWS)


def largest_gap(peer: dict[str, Any], ours: dict[str, Any]) -> float:
    """Over the deaths and person-years of the susceptible and of each line, in standard errors."""
    return max(
        abs(total - mean) / error
        for name, totals in peer["totals"].items()
        for total, error, mean in zip(totals, peer["errors"][name], ours[name], strict=True)
    )


def compare() -> Section:
    install_peer()
    with tempfile.TemporaryDirectory() as folder:
        plain, crowded = write_model(Path(folder, "plain")), write_model(Path(folder, "crowded"), **CROWDED)
        wrong = write_model(Path(folder, "wrong"), hazards=WRONG_HAZARD_RATIO, **CROWDED)
        means, crowded_means = expected(plain, PEOPLE), expected(crowded, CROWDED_PEOPLE)
        # The lesser runs take the other core, so mmfast is timed beside them, as the peer is.
        with ThreadPoolExecutor(1) as pool:
            checking = pool.submit(run_peer, crowded, CROWDED_PEOPLE)
            ours = sweep(draws=DRAWS, population=PEOPLE)
            ours_plain = sweep(plain, draws=DRAWS, population=PEOPLE)
            following = pool.submit(run_peer, plain, round(ours_plain["patients_per_run"]), "--all-ill")
            peer, check, alone = run_peer(plain, PEOPLE), checking.result(), following.result()
        wrong_means = expected(wrong, CROWDED_PEOPLE)

    seconds, agreeing = peer["cpu_seconds"], ("at most", MOST_STANDARD_ERRORS)
    rows = [
        Row("The peer, one run", seconds, "s"),
        Row("mmfast, one run of a 1,000-draw `us-phase1` sweep", ours["run_seconds"] * 1e3, "ms"),
        Row("mmfast against the peer", seconds / ours["run_seconds"], "times faster", ("at least", 20_000)),
        Row(
            "The same, with the peer's model: one run to a draw", seconds / ours_plain["run_seconds"], "times"
        ),
        Row(f"The peer on {alone['patients']} patients alone", alone["cpu_seconds"], "s"),
        Row("Part of the ratio from not stepping the susceptible", seconds / alone["cpu_seconds"], "times"),
        Row("The rest of the ratio", alone["cpu_seconds"] / ours["run_seconds"], "times"),
        Row("Largest gap in deaths or person-years", largest_gap(peer, means), "standard errors", agreeing),
        Row(
            f"The same, with myeloma made common ({check['patients']:,} patients)",
            largest_gap(check, crowded_means),
            "standard errors",
            agreeing,
        ),
        *(
            Row(
                f"There, patients' {label}: the peer's over mmfast's",
                100 * sum(check["totals"][name][1:]) / sum(crowded_means[name][1:]),
                "%",
            )
            for name, label in (("deaths", "deaths"), ("person_years", "person-years"))
        ),
        Row(
            f"Control: the gap with mmfast's hazards {WRONG_HAZARD_RATIO - 1:.0%} too high",
            largest_gap(check, wrong_means),
            "standard errors",
            ("at least", MOST_STANDARD_ERRORS),
        ),
    ]
    bars = {"peer": seconds, "peer, patients alone": alone["cpu_seconds"], "mmfast": ours["run_seconds"]}
    title = f"Against vivarium-public-health {peer['version']}, {PEOPLE:,} people"
    return Section(title, rows, [Panel(f"One run of {PEOPLE:,} people", "CPU seconds", bars)])
