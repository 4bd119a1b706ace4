"""Plain text for a terminal: paragraphs, aligned tables and rounded numbers."""

import math
import textwrap
from collections.abc import Sequence

WIDTH = 100
_GAP = "  "


def printable(text: object) -> str:
    """A user's text on one line, with nothing that a terminal would act on."""
    return "".join(c if c.isprintable() else " " for c in str(text))


def paragraph(text: str, indent: int = 0, hang: int = 0) -> list[str]:
    return textwrap.wrap(
        printable(text),
        WIDTH,
        initial_indent=" " * indent,
        subsequent_indent=" " * (indent + hang),
        break_on_hyphens=False,
        break_long_words=False,
    )


def aligned(rows: Sequence[Sequence[object]], labels: int = 1) -> list[str]:
    """Labels to the left, values to the right. Columns that do not fit go below, with the labels again."""
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) + len(_GAP) for column in zip(*cells, strict=True)]
    blocks: list[list[int]] = [[]]
    for column in range(labels, len(widths)):
        if blocks[-1] and sum(widths[c] for c in (*range(labels), *blocks[-1], column)) > WIDTH + len(_GAP):
            blocks.append([])
        blocks[-1].append(column)
    return [
        (
            "".join(row[c].ljust(widths[c]) for c in range(labels))
            + _GAP.join(row[c].rjust(widths[c] - len(_GAP)) for c in block)
        ).rstrip()
        for block in blocks
        for row in cells
    ]


def screen(*sections: list[str]) -> str:
    return "\n\n".join("\n".join(lines) for lines in sections if lines)


def rounded(value: float, like: float | None = None, digits: int = 3) -> str:
    """To the significant digits of ``like``, which is the value itself by default, or to one decimal."""
    if not math.isfinite(value):
        return "-"
    size = abs(value if like is None else like)
    decimals = min(digits - 1 - math.floor(math.log10(size)), 1) if size > 0 else 0
    return f"{round(value, decimals) + 0.0:,.{max(decimals, 0)}f}"
