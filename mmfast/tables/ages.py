"""Tables by sex, year and age group, in the model's own layout."""

from collections.abc import Sequence

import numpy as np

from ..errors import Fault, refuse
from ..units import SEXES
from .grid import read_grid
from .header import find_table
from .source import TableSource
from .types import AgeTable, Estimate


def read_age_table(sources: Sequence[TableSource], kind: str, min_age: float) -> AgeTable:
    needed = ["sex", "age_start", "age_end", "value"]
    table = find_table(read_grid(sources[0].path), dict.fromkeys([*needed, "lower", "upper"], ()), needed)
    faults: list[Fault] = []
    start = table.numbers("age_start", faults)
    end = np.nan_to_num(table.numbers("age_end", faults, optional=True), nan=np.inf)
    columns = [table.numbers(name, faults) for name in ("value", "lower", "upper") if name in table]
    refuse(faults)
    rows = np.array([np.flatnonzero((table.text("sex") == sex) & (end > min_age)) for sex in SEXES])
    edges = np.append(start[rows[0]], end[rows[0, -1]])
    return AgeTable(edges, (), Estimate(*(column[rows][:, None] for column in columns)), table.notes)
