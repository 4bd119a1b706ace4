"""Tables as the text of a spreadsheet's cells, in which users' text stays text.

A whole column is written at a time, which is many times faster than cell by cell.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

_ROWS_AT_ONCE = 5000
_FORMULA_STARTS = ("=", "+", "-", "@")
_NEEDS_QUOTES = re.compile(r'[",\r\n]')


def write_csv(
    tables: Sequence[pd.DataFrame], path: Path, columns: Sequence[str] | None = None, digits: int = 10
) -> None:
    """The tables one below another, under ``columns``. A column that a table lacks is empty."""
    columns = list(tables[0]) if columns is None else columns

    def write(encoding: str) -> None:
        with path.open("w", encoding=encoding) as file:
            file.writelines(_csv_lines(tables, columns, f"%.{digits}g"))

    try:
        write("ascii")
    except UnicodeEncodeError:
        write("utf-8-sig")  # Excel takes a file for UTF-8 only if it is marked so


def _csv_lines(tables: Sequence[pd.DataFrame], columns: Sequence[str], pattern: str) -> Iterator[str]:
    yield ",".join(map(_csv_text, columns)) + "\n"
    for table in tables:
        for _, rows in in_pieces(table):
            cells = (
                column_texts(rows[name], pattern, _csv_text, "") if name in rows else [""] * len(rows)
                for name in columns
            )
            yield "\n".join(map(",".join, zip(*cells, strict=True))) + "\n"


def in_pieces(table: pd.DataFrame) -> Iterator[tuple[int, pd.DataFrame]]:
    """With each piece's first row, so that a long table's text is never all in memory."""
    return (
        (start, table.iloc[start : start + _ROWS_AT_ONCE]) for start in range(0, len(table), _ROWS_AT_ONCE)
    )


def column_texts(column: pd.Series, pattern: str, of_label: Callable[[Any], str], empty: str) -> list[str]:
    """Finite floats go through the % ``pattern``, and each distinct other value through ``of_label``."""
    values = column.to_numpy()
    if values.dtype.kind != "f":
        codes, labels = pd.factorize(values)
        return np.array([*map(of_label, labels.tolist()), empty], object)[codes].tolist()
    # Where counts are small, most cells are 0 or empty.
    texts, usual = np.full(len(values), empty, object), np.isfinite(values) & (values != 0)
    numbers = tuple(values[usual].tolist())
    texts[usual] = ((pattern + "\n") * len(numbers) % numbers).split("\n")[:-1]
    texts[values == 0] = pattern % 0.0
    for row in np.flatnonzero(np.isinf(values)).tolist():
        texts[row] = of_label(float(values[row]))
    return texts.tolist()


def _csv_text(value: Any) -> str:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    text = str(value)
    if isinstance(value, str) and text.lstrip().startswith(_FORMULA_STARTS):
        text = f"'{text}"
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
