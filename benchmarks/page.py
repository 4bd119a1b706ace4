"""The table and the plot of docs/performance.md."""

import os
import platform
import re
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

from .process import ROOT
from .rows import Panel, Section, figure

PAGE = ROOT / "docs" / "performance.md"
BEGIN, END = "<!-- begin: written by make bench -->", "<!-- end: written by make bench -->"
HEADER = "| measure | result | target | |\n| --- | ---: | --- | --- |"

_COLUMNS = 3
_COLOUR = "#2a6f97"
_WIDEST_LINEAR_RANGE = 1000


def write(sections: list[Section], page: Path = PAGE) -> None:
    before, begin, rest = page.read_text(encoding="utf-8").partition(BEGIN)
    _, end, after = rest.partition(END)
    if not (begin and end):
        raise SystemExit(f"{page} lacks the lines {BEGIN} and {END}.")
    table = "\n".join([HEADER, *(section.markdown() for section in sections)])
    page.write_text(f"{before}{BEGIN}\n{_setting()}\n\n{table}\n{END}{after}", encoding="utf-8")
    _plot([panel for section in sections for panel in section.panels], page.with_suffix(".png"))


def _setting() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", cpuinfo.read_text()) if cpuinfo.exists() else None
    processor = named[1] if named else platform.machine()
    libraries = ", ".join(f"{name} {version(name)}" for name in ("mmfast", "numba", "numpy"))
    return (
        f"Measured on {datetime.now(UTC):%Y-%m-%d}: {processor}, {os.cpu_count()} logical cores, "
        f"{platform.system()}, Python {platform.python_version()}, {libraries}."
    )


def _plot(panels: list[Panel], path: Path) -> None:
    from matplotlib.figure import Figure

    rows = -(-len(panels) // _COLUMNS)
    plot = Figure(figsize=(4 * _COLUMNS, 2.8 * rows), layout="constrained")
    for place, panel in enumerate(panels, start=1):
        axes = plot.add_subplot(rows, _COLUMNS, place)
        axes.set_title(panel.title, loc="left", fontsize=11)
        axes.spines[["top", "right"]].set_visible(False)
        (_bars if isinstance(next(iter(panel.points)), str) else _line)(axes, panel)
    plot.savefig(path, dpi=90)


def _bars(axes: Any, panel: Panel) -> None:
    values = list(panel.points.values())
    bars = axes.barh(list(panel.points), values, color=_COLOUR)
    axes.bar_label(bars, [figure(value) for value in values], padding=3)
    if 0 < min(values) < max(values) / _WIDEST_LINEAR_RANGE:
        axes.set_xscale("log")
    axes.margins(x=0.2)
    axes.invert_yaxis()
    axes.set_xlabel(panel.unit)


def _line(axes: Any, panel: Panel) -> None:
    sizes, values = zip(*sorted(panel.points.items()), strict=True)
    axes.semilogx(sizes, values, "o-", color=_COLOUR)
    for size, value in zip(sizes, values, strict=True):
        axes.annotate(figure(value), (size, value), xytext=(0, 6), textcoords="offset points", ha="center")
    axes.set_xticks(sizes, [f"{size / 1e6:.3g} M" if size >= 1e5 else f"{size:,}" for size in sizes])
    axes.minorticks_off()
    axes.margins(x=0.1)
    axes.set(ylim=(0, 1.2 * max(values)), ylabel=panel.unit)
