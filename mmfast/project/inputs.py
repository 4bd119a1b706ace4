"""What a study's tables hold, and the totals and medians that they imply."""

from collections.abc import Iterable, Iterator

import numpy as np

from ..config.study import Study
from ..hazards.piecewise import Lines, Pieces, implies, median_days
from ..model.model import Model
from ..model.population import cell_of
from ..tables.labels import counted
from ..tables.types import AgeTable, Estimate
from ..terminal import aligned, paragraph, rounded
from ..units import DAYS_PER_MONTH, LINES

_TOTALS = {
    "population": (None, "People"),
    "prevalent_cases": ("prevalence", "Prevalent cases"),
    "new_cases_per_year": ("incidence", "New cases a year"),
    "myeloma_deaths_per_year": ("myeloma_mortality", "Myeloma deaths a year"),
    "deaths_per_year": ("all_cause_mortality", "Deaths a year, all causes"),
}


def totals(model: Model) -> dict[str, float]:
    cohorts, found = model.population.cohorts, {}
    central = {name: table.central for name, table in model.tables.items()}
    persons = model.population.demography(central).share * model.population.persons
    for total, (name, _) in _TOTALS.items():
        if name is None:
            found[total] = model.population.persons
        else:
            cells = cell_of(model.study.tables[name], cohorts.sex, model.clock.start.year, cohorts.age_days)
            found[total] = float(persons @ central[name].take(cells))
    return found


def total_lines(model: Model, found: dict[str, float]) -> list[str]:
    rows = [[f"  {label}", f"{found[total]:,.0f}"] for total, (_, label) in _TOTALS.items()]
    return [f"Totals that the tables give on {model.clock.start}", *aligned(rows)]


def median_months(study: Study) -> dict[tuple[int, str], float]:
    """Infinite where survival never falls to a half."""
    hazards: Lines = {key: Pieces(c.start_day, c.estimate.value[None]) for key, c in study.hazards.items()}
    return {
        (line, endpoint): float(median_days(hazards, line, endpoint)[0]) / DAYS_PER_MONTH
        for line in LINES
        for endpoint in ("pfs", "os")
        if implies(hazards, line, endpoint)
    }


def median_lines(study: Study, medians: dict[tuple[int, str], float]) -> list[str]:
    def cell(line: int, endpoint: str) -> str:
        months = medians.get((line, endpoint), np.nan)
        return "never" if np.isinf(months) else rounded(months)

    rows = [["", *(f"line {line}" for line in LINES)]]
    rows += [[f"  {endpoint.upper()}", *(cell(line, endpoint) for line in LINES)] for endpoint in ("pfs", "os")]
    lines = ["Median months from a line's start that the hazards imply, before any ratio", *aligned(rows)]
    if any(endpoint == "os" and line < LINES[-1] for line, endpoint in study.hazards):
        words = (
            "These are the input curves' own. An `os` hazard acts within its line only, so simulated OS "
            "through the later lines differs. `mmfast hazards medians` makes hazards that keep it."
        )
        lines += paragraph(words, 2)
    return lines


def table_lines(study: Study) -> list[str]:
    lines = ["Tables"]
    for name, table in study.tables.items():
        lines += _entry(study, name, [_shape(table), *table.notes])
    alike: dict[str, list[str]] = {}
    for (line, endpoint), curve in study.hazards.items():
        pieces = len(curve.start_day)
        shape = "constant" if pieces == 1 else f"{pieces} pieces, the last from day {curve.start_day[-1]:g}"
        alike.setdefault(f"{shape}, {_uncertainty(curve.estimate)}", []).append(f"{line} {endpoint}")
    shapes = [f"Line {', '.join(curves)}: {shape}." for shape, curves in alike.items()]
    notes = dict.fromkeys(note for curve in study.hazards.values() for note in curve.notes)
    return lines + _entry(study, "hazards", [*shapes, *notes])


def _entry(study: Study, name: str, sentences: Iterable[str]) -> list[str]:
    records = [record for record in study.inputs if record["input"] == name]
    lines = paragraph(f"{name}: {', '.join(record['path'] for record in records)}", 2, 2)
    for text in (" ".join(sentences), *_sources(records)):
        lines += paragraph(text, 4)
    return lines


def _sources(records: list[dict[str, str]]) -> Iterator[str]:
    for record in records:
        of = f" of {record['path']}" * (len(records) > 1)
        yield f"Source{of} ({record['grade'] or 'no grade'}): {record['source'] or 'none given'}"


def _shape(table: AgeTable) -> str:
    edges, years, values = table.age_edges, table.years, table.estimate.value
    top = f"{edges[-2]:g}+" if np.isinf(edges[-1]) else f"under {edges[-1]:g}"
    when = "for all years"
    if years:
        when = f"for {years[0]}" if len(years) == 1 else f"for {len(years)} years, {years[0]} to {years[-1]}"
    low, high = (f"{v:,.0f}" if v >= 1000 else f"{v:.3g}" for v in (values.min(), values.max()))
    return (
        f"{counted(len(edges) - 1, 'age group')} from {edges[0]:g} to {top}, {when}; values from {low} to "
        f"{high}, {_uncertainty(table.estimate)}."
    )


def _uncertainty(estimate: Estimate) -> str:
    if estimate.draws is not None:
        return f"with {counted(len(estimate.draws), 'draw')}"
    return "without uncertainty" if estimate.lower is None else "with 95% bounds"
