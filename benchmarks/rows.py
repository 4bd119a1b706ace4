"""A line of the table, and how it stands to its target."""

import math
import operator
from dataclasses import dataclass, field

_COMPARISONS = {"at most": operator.le, "under": operator.lt, "at least": operator.ge}


def figure(value: float, unit: str = "") -> str:
    """Three significant digits, without an exponent."""
    decimals = 2 - math.floor(math.log10(abs(value))) if value else 0
    return f"{round(value, decimals):,.{max(decimals, 0)}f} {unit}".strip()


@dataclass(frozen=True)
class Row:
    measure: str
    value: float
    unit: str
    target: tuple[str, float] | None = None  # such as ("at most", 12), in the same unit

    @property
    def met(self) -> bool | None:
        return None if self.target is None else _COMPARISONS[self.target[0]](self.value, self.target[1])

    def markdown(self) -> str:
        target = f"{self.target[0]} {self.target[1]:,g}" if self.target else ""
        verdict = {None: "", True: "met", False: "**missed**"}[self.met]
        return f"| {self.measure} | {figure(self.value, self.unit)} | {target} | {verdict} |"


@dataclass(frozen=True)
class Panel:
    """One panel of the plot: a line if its points are numbered, or bars if they are named."""

    title: str
    unit: str
    points: dict[str, float] | dict[int, float]


@dataclass
class Section:
    title: str
    rows: list[Row]
    panels: list[Panel] = field(default_factory=list)

    def markdown(self) -> str:
        return "\n".join([f"| **{self.title}** | | | |", *(row.markdown() for row in self.rows)])
