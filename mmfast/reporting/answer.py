"""What each scenario changes, in plain words."""

from collections.abc import Iterator

import numpy as np

from ..figures.comparisons import Comparison, comparisons
from ..figures.over_time import yearly
from ..figures.rounding import number, percent
from ..figures.source import Sweep, band, variant_name
from .page import Block, Finding
from .wording import about, change, counted, listed

# With fewer, the 2.5th and 97.5th percentiles are little more than the extremes.
FEWEST_DRAWS = 20
_MOST_DISSENTERS = 3
_VERDICTS = {
    "fewer": "Fewer patients die",
    "more": "More patients die",
    "unclear": "No clear change in deaths",
    "none": "No difference in deaths in any draw",
    "few": "Too few draws to tell whether deaths change",
}


def direction(run: Comparison) -> str:
    """A key of the verdicts. An interval that touches zero is unclear."""
    _, lower, upper = run.band
    if len(run.draws) < FEWEST_DRAWS:
        return "few"
    if not run.draws.any():
        return "none"
    return "fewer" if upper < 0 else "more" if lower > 0 else "unclear"


def findings(sweep: Sweep) -> Iterator[Block]:
    if len(sweep.scenarios) == 1:
        yield _burden_alone(sweep)
        return
    pairs = list(zip(comparisons(sweep, "deaths"), comparisons(sweep, "person_years"), strict=True))
    for name in sweep.scenarios[1:]:
        runs = [pair for pair in pairs if pair[0].scenario == name]
        scenario = sweep.study.spec.scenarios[name]
        subject = f"{name}: {scenario.description}" if scenario.description else name
        yield Finding(
            subject, _verdict([deaths for deaths, _ in runs]), list(_details(sweep, runs)), scenario.note
        )


def _verdict(runs: list[Comparison]) -> str:
    found = dict.fromkeys(map(direction, runs))
    if len(found) > 1:
        return "The effect on deaths depends on the assumptions."
    everywhere = ", under every set of assumptions" if len(runs) > 1 and "few" not in found else ""
    return f"{_VERDICTS[next(iter(found))]}{everywhere}."


def _details(sweep: Sweep, runs: list[tuple[Comparison, Comparison]]) -> Iterator[str]:
    deaths, years = runs[0]
    opening = f"With {variant_name(deaths.variant)}, the" if deaths.variant else "The"
    yield (
        f"{opening} model gives {change(deaths.band, 'deaths')} and {change(years.band, 'years of life')} "
        f"over {sweep.span}. That is against about {number(round(deaths.baseline))} deaths among patients in "
        f"{sweep.scenarios[0]}.{_doubt(deaths)}"
    )
    others = [pair for pair in runs[1:] if direction(pair[0]) != direction(deaths)]
    for kind in list(dict.fromkeys(direction(run) for run, _ in others))[:_MOST_DISSENTERS]:
        alike = [pair for pair in others if direction(pair[0]) == kind]
        run, lived = alike[0]
        more = f" The direction is the same in {counted(len(alike) - 1, 'other run')}." * (len(alike) > 1)
        yield (
            f"With {variant_name(run.variant)}, it gives {change(run.band, 'deaths')} and "
            f"{change(lived.band, 'years of life')}.{_doubt(run)}{more}"
        )


def _doubt(run: Comparison) -> str:
    kind = direction(run)
    if kind == "few":
        return f" This rests on {counted(len(run.draws), 'draw')}, too few to judge its uncertainty."
    if kind != "unclear":
        return ""
    fewer, more = (percent(float(np.mean(side))) for side in (run.draws < 0, run.draws > 0))
    words = f" The interval for deaths includes zero: they fall in {fewer} of draws and rise in {more}."
    if run.chance_share > 0.5:
        words += (
            " Most of that spread is the simulation's own chance, which a larger population would reduce."
        )
    return words


def _burden_alone(sweep: Sweep) -> Finding:
    living, cases, deaths = (
        band(yearly(sweep, measure).isel(scenario=0, year=-1))
        for measure in ("person_years", "entries", "deaths")
    )
    name, year = sweep.scenarios[0], sweep.years[-1]
    scenario, end = sweep.study.spec.scenarios[name], sweep.study.spec.time.end
    when = f"In {year}" + ("" if (end.month, end.day) == (12, 31) else f", up to {end.isoformat()},")
    totals = [f"{about(cases)} new cases", f"{about(deaths)} deaths among patients"]
    details = [
        f"{when} there are {listed([*totals, f'{about(living)} person-years lived with myeloma'])}.",
        "The run has one scenario, so there is nothing to compare it with.",
    ]
    subject = f"{name}: {scenario.description}" if scenario.description else name
    verdict = f"About {number(round(cases.mean))} new cases of myeloma in {year}."
    return Finding(subject, verdict, details, scenario.note)
