"""The parts of a page. All their text is plain, and the template escapes it."""

from collections.abc import Sequence
from dataclasses import dataclass

from ..figures.chart import Chart


@dataclass(frozen=True)
class Estimate:
    """A cell with a value and, in smaller type, its interval."""

    value: str
    interval: str = ""


@dataclass(frozen=True)
class Remark:
    """A cell of text, with more in smaller type below."""

    text: str
    detail: str = ""


@dataclass(frozen=True)
class Status:
    word: str


Cell = str | Estimate | Remark | Status


@dataclass(frozen=True)
class Table:
    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    note: str = ""
    stacks: bool = False  # on a phone, each row becomes a card


@dataclass(frozen=True)
class Figure:
    chart: Chart
    caption: str


@dataclass(frozen=True)
class Finding:
    subject: str
    verdict: str
    details: Sequence[str]
    note: str = ""


@dataclass(frozen=True)
class Points:
    items: Sequence[str]
    title: str = ""


@dataclass(frozen=True)
class Command:
    words: str
    line: str


Block = str | Table | Figure | Finding | Points | Command


@dataclass(frozen=True)
class Section:
    anchor: str
    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Page:
    title: str
    subtitle: str
    alarm: str
    sections: Sequence[Section]
