"""The MGUS model's default simulation and calibration, each as a fresh command."""

import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil


def _run(*words: str) -> tuple[float, float]:
    """The seconds that a command takes, and its peak resident megabytes, sampled every 20 ms."""
    with tempfile.TemporaryDirectory() as folder:
        command = [
            sys.executable,
            "-m",
            "mmfast",
            "mgus",
            *words,
            "--quiet",
            "--out",
            str(Path(folder, "out")),
        ]
        start, peak = time.perf_counter(), 0
        with psutil.Popen(command) as process:
            while process.poll() is None:
                with suppress(psutil.Error):
                    peak = max(peak, process.memory_info().rss)
                time.sleep(0.02)
            if code := process.wait():
                raise subprocess.CalledProcessError(code, command)
        return time.perf_counter() - start, peak / 1e6


def measure() -> dict[str, float]:
    _run("simulate", "--replicates", "1")  # fills Numba's cache
    figures = {}
    for command in ("simulate", "calibrate"):
        figures[f"{command}_seconds"], figures[f"{command}_peak_mb"] = _run(command)
    return figures
