"""Tables with a column, or a block of columns, for each sex, year, age or race, as one row for each value."""

import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .labels import key, listed, parse_age, parse_sex, parse_year
from .table import Table

Parts = dict[int, tuple[str, str]]  # by column: its block's label, and its heading within the block

_ROW_LABELS = ("sex", "year", "age", "age_start", "age_end")
_SEX_WORD = re.compile(r"(?<![^\W_])((fe)?males?|(wo)?men|both[ _]sexes)(?![^\W_])", re.IGNORECASE)


def lengthen(table: Table, present: dict[str, list[int]], blocks: str | None = None) -> Table:
    """The table in long form. ``present`` gives the columns that it has, by name.

    ``blocks`` is the name for what the row above the header holds, where that is known to be a header too.
    """
    parts = _under_upper_header(table, [at for name in _ROW_LABELS for at in present.get(name, [])])
    if parts and "sex" not in present and all(parse_sex(label) for label, _ in parts.values()):
        return _stack(table, "sex", parts)
    if parts and blocks:
        return _stack(table, blocks, parts)
    if "sex" not in present and (parts := _by_sex(table.header)):
        return _stack(table, "sex", parts)
    if "value" not in present:
        parsers: dict[str, Callable[[str], object]] = {"year": parse_year, "age": parse_age}
        for name, parse in parsers.items():
            parts = {at: (heading, "value") for at, heading in enumerate(table.header) if parse(heading)}
            if name not in present and len(parts) > 1:
                return _stack(table, name, parts)
    return table


def _under_upper_header(table: Table, row_labels: list[int]) -> Parts:
    if not table.above or not row_labels or any(table.above[-1][at] for at in row_labels):
        return {}
    labels = list(table.above[-1])
    for at in range(1, len(labels)):
        labels[at] = labels[at] or labels[at - 1]  # merged cells
    cells = enumerate(zip(labels, table.header, strict=True))
    return {
        at: (label, heading) for at, (label, heading) in cells if label and heading and at not in row_labels
    }


def _by_sex(header: tuple[str, ...]) -> Parts:
    parts = {}
    for at, heading in enumerate(header):
        if parse_sex(heading):
            parts[at] = (heading, "value")
        elif word := _SEX_WORD.search(heading):
            rest = heading.replace(word[0], "", 1).replace("()", "").strip(" _,:-")
            parts[at] = (
                word[0],
                rest if key(rest) and not rest.startswith(("(", "per")) else f"value {rest}",
            )
    return parts if any(parse_sex(label) != "both" for label, _ in parts.values()) else {}


def _stack(table: Table, name: str, parts: Parts) -> Table:
    labels = list(dict.fromkeys(label for label, _ in parts.values()))
    headings = list(dict.fromkeys(heading for _, heading in parts.values()))
    kept = [at for at, heading in enumerate(table.header) if heading and at not in parts]
    width = len(kept) + 1 + len(headings)
    # Repeated headings cannot be told apart, and a stack must not grow out of line with its file.
    if len(set(parts.values())) < len(parts) or len(labels) * width > 20 * len(table.header):
        return table
    cells = np.full((len(table), len(labels), width), "", dtype=object)
    cells[:, :, : len(kept)] = table.cells[:, None, kept]
    cells[:, :, len(kept)] = np.array(labels, dtype=object)
    for at, (label, heading) in parts.items():
        cells[:, labels.index(label), len(kept) + 1 + headings.index(heading)] = table.text(at)
    return replace(
        table,
        header=(*(table.header[at] for at in kept), name, *headings),
        cells=cells.reshape(-1, width),
        row_numbers=np.repeat(table.row_numbers, len(labels)),
    ).noting(f"Columns by {name}: {listed(labels, 6)}.")
