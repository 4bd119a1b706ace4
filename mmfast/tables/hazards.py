"""Hazards by line, endpoint and day, in the model's own layout."""

from ..errors import Fault, refuse
from .grid import read_grid
from .header import find_table
from .source import TableSource
from .types import Estimate, HazardCurve, Hazards


def read_hazards(source: TableSource) -> Hazards:
    needed = ["line", "endpoint", "start_day", "rate"]
    table = find_table(read_grid(source.path), dict.fromkeys([*needed, "lower", "upper"], ()), needed)
    faults: list[Fault] = []
    start = table.numbers("start_day", faults)
    columns = [table.numbers(name, faults) for name in ("rate", "lower", "upper") if name in table]
    refuse(faults)
    hazards = {}
    for line, endpoint in zip(table.text("line"), table.text("endpoint"), strict=True):
        rows = (table.text("line") == line) & (table.text("endpoint") == endpoint)
        hazards[int(line), endpoint] = HazardCurve(start[rows], Estimate(*(c[rows] for c in columns)))
    return hazards
