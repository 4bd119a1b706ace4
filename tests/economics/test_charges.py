"""Costs and QALYs against a plain sum over the days of each episode."""

from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from mmfast.kernels.costs import EPISODES_AT_ONCE

import mmfast

pytestmark = pytest.mark.filterwarnings("ignore::mmfast.ModelWarning")

CHECKS = Path(__file__).parents[1] / "checks"
START, MONTH, YEAR = date(2026, 3, 1), 365.25 / 12, 365.25
NORM_AGES = np.array([0, 61, 63, 66, 72, 80])
NORMS = {"female": [0.95, 0.9, 0.86, 0.8, 0.74, 0.6], "male": [0.9, 0.92, 0.85, 0.83, 0.7, 0.66]}
NORMS_TABLE = pd.DataFrame(
    [
        {"sex": sex, "age_start": start, "age_end": end, "value": value}
        for sex, values in NORMS.items()
        for start, end, value in zip(NORM_AGES, [*NORM_AGES[1:], 120], values, strict=True)
    ]
)
DRUG_OF = {"N": "new", "N2": "new"}
NODES, NODE_WEIGHTS = np.polynomial.legendre.leggauss(3)


def clinical(nation, step_days, burn_in=1):
    def curve(line, endpoint, rate):
        parameters = {"distribution": "exponential", "parameters": {"rate": rate}, "time_unit": "years"}
        return {"when": {"line": line}, "endpoint": endpoint, **parameters}

    spec = {
        "model": {"lines": 3, "mortality": "added"},
        "inputs": {"all_cause_mortality": CHECKS / "phase1" / "all_cause_mortality.csv"},
        "curves": {"death": curve([1, 2, 3], "death", 0.2), "relapse": curve([1, 2], "relapse", 0.6)},
        "risk_factors": {"frail": {"share": 0.4}},
        "ratios": {"N": {"when": {"treatment": "N"}, "relapse": 0.6}},
        "drugs": {"new": {"coverage": {"line_1": 0.5, "line_2": 0.4, "line_3": 0.4}}},
        "mix": {"old": {"shares": {"A": 2, "B": 1}}, "new": {"drug": "new", "shares": {"N": 2, "N2": 1}}},
        "transplant": {"share": 0.4, "relapse": 0.7},
        "retreatment": {"drugs": ["new"], "chance": 0.8},
        "scenarios": {"baseline": {}, "withdrawn": {"drugs": {"new": False}}, "same": {}},
    }
    if not nation:
        cohort = {"start": START, "years": 4.3, "age": {"mean": 64, "sd": 5}, "step_days": step_days}
        return spec | {"cohort": cohort}
    tables = ("population", "incidence", "prevalence")
    spec["inputs"] |= {name: CHECKS / "phase1" / f"{name}.csv" for name in tables}
    time = {"start": START, "end": date(2029, 10, 20), "burn_in_years": burn_in, "step_days": step_days}
    return spec | {"time": time, "survival": {"windows": [[2027, 2029]]}}


def fits(when, episode):
    regimen = episode.treatment.removesuffix("+ASCT").removesuffix("_retreated")
    facts = {
        "line": [episode.line],
        "treatment": [episode.treatment, regimen],
        "drug": [DRUG_OF.get(regimen)],
        "transplant": [episode.treatment.endswith("+ASCT")],
        "sex": [episode.sex],
        "frail": [episode.frail],
    }
    return all(set(facts[k]) & set(v if isinstance(v, list) else [v]) for k, v in when.items())


def window(row):
    return row.get("from_months", 0) * MONTH, row.get("until_months", np.inf) * MONTH


def moments(episode, rows):
    """Times in the line and their weights in days: three in each day, or in each part that a row cuts."""
    cuts = [cut for row in rows for cut in window(row) if cut < episode.line_days]
    edges = np.unique([*range(episode.line_days + 1), *cuts])
    middle, half = (edges[1:] + edges[:-1])[:, None] / 2, np.diff(edges)[:, None] / 2
    return (middle + half * NODES).ravel(), (half * NODE_WEIGHTS).ravel()


def uses(item, episode):
    """The days in the line at which an item is used, the days that they are dated, and the units."""
    if item["per"] in ("start", "relapse", "death"):
        happens = item["per"] in ("start", episode.outcome.replace("next_line", "relapse"))
        at = np.array([0 if item["per"] == "start" else episode.line_days] * happens, int)
        return at, np.maximum(episode.start_day + at - 1, 0), np.ones(len(at))
    if item["per"] == "dose":
        day, days = 0, []
        for entry in item["doses"]:
            for _ in range(entry.get("times", episode.line_days)):
                if day < episode.line_days:
                    days.append(day)
                    day += entry["every_days"]
        at, units = np.array(days), np.ones(len(days))
    else:
        at, units = moments(episode, [item])
        units = units / (MONTH if item["per"] == "month" else YEAR)
    since, until = window(item)
    units = units * (at >= since) * (at < until) * np.exp(-item.get("stop_rate", 0) * at / YEAR)
    return at, episode.start_day + at.astype(int), units


def utility_at(spec, episode, at):
    value, change = np.zeros(len(at)), np.zeros(len(at))
    for row in spec["utilities"].values():
        if fits(row.get("when", {}), episode):
            inside = (at >= window(row)[0]) & (at < window(row)[1])
            if "value" in row:
                value[inside] = row["value"]
            else:
                change[inside] += row["change"]
    if "utility_norms" in spec["inputs"]:
        ages = np.append(
            round(episode.age * YEAR) + np.floor(at), np.ceil(spec["economics"]["utility_age"] * YEAR)
        )
        norms = np.take(NORMS[episode.sex], np.searchsorted(NORM_AGES * YEAR, ages, side="right") - 1)
        value = value * norms[:-1] / norms[-1]
    return np.minimum(value, 1) + change


def plain_sums(spec, episodes, years):
    """By year and account: the items, QALYs and life-years. Undiscounted, then discounted."""
    year_of = np.array([(START + timedelta(day)).year for day in range(2000)]) - (years[0] if years else 0)
    year_of = year_of if years else 0 * year_of
    origin, rates = np.argmax(year_of == 0), spec["economics"]["discount"]
    sums = np.zeros((2, len(years) or 1, len(spec["costs"]) + 2))
    for episode in episodes.itertuples():
        entries = []
        for account, item in enumerate(spec["costs"].values()):
            if fits(item.get("when", {}), episode):
                at, dated, units = uses(item, episode)
                price = np.full(len(at), float(item["price"]))
                for since, factor in item.get("price_changes", []):
                    price[dated >= (since - START).days] = item["price"] * factor
                entries.append((account, at, dated, units * price * item.get("quantity", 1), rates["costs"]))
        at, days = moments(episode, spec["utilities"].values())
        for account, weight in ((-2, utility_at(spec, episode, at)), (-1, 1)):
            entries.append(
                (account, at, episode.start_day + at.astype(int), days * weight / YEAR, rates["health"])
            )
        for account, at, dated, amount, rate in entries:
            kept = year_of[dated] >= 0
            for side, factor in enumerate((1, (1 + rate) ** -((episode.start_day + at - origin) / YEAR))):
                sums[side, :, account] += np.bincount(
                    year_of[dated][kept], (amount * factor)[kept], sums.shape[1]
                )
    return sums


def assert_plain_sums_are_met(spec, population):
    cube = mmfast.sweep(spec, 1, population=population, workers=1).isel(draw=0).load()
    episodes = mmfast.episodes(spec, population=population, scenario=["baseline", "withdrawn"])
    years = cube["year"].values.tolist() if "time" in spec else []
    scale = episodes.attrs["persons_per_simulant"] if years else 1 / population
    assert 10 < episodes["patient"].nunique() < 400
    for scenario, own in episodes.groupby("scenario"):
        (plain, discounted), run = plain_sums(spec, own, years) * scale, cube.sel(scenario=scenario)
        for found, expected in (
            (run["costs"], plain[:, :-2]),
            (run["qalys"], plain[:, -2]),
            (run["discounted_costs"], discounted[:, :-2].sum(axis=0)),
            (run["discounted_qalys"], discounted[:, -2].sum()),
            (run["discounted_life_years"], discounted[:, -1].sum()),
        ):
            np.testing.assert_allclose(np.ravel(found), np.ravel(expected), rtol=1e-8, atol=1e-9 * scale)
    for name in ("costs", "discounted_costs", "qalys", "discounted_qalys", "half_discounted_costs"):
        assert np.array_equal(cube[name].sel(scenario="same"), cube[name].sel(scenario="baseline"))
    return cube


WHENS = st.one_of(
    st.just({}),
    st.sampled_from(
        [
            *({"line": lines} for lines in (1, [2, 3])),
            *({"treatment": names} for names in ("N", ["A", "N2"], "N_retreated", "A+ASCT")),
            *({"transplant": flag} for flag in (True, False)),
            {"drug": "new", "frail": False},
            {"sex": "male", "line": 2},
            {"frail": True},
        ]
    ),
)
WINDOWS = st.fixed_dictionaries(
    {},
    optional={
        "from_months": st.sampled_from([0.5, 3, 7]),
        "until_months": st.sampled_from([7.5, 16, 28, 900]),
    },
)


@st.composite
def items(draw):
    per = draw(st.sampled_from(["dose", "month", "year", "start", "relapse", "death"]))
    item = {
        "when": draw(WHENS),
        "per": per,
        "price": draw(st.integers(1, 9)),
        "quantity": draw(st.sampled_from([1, 0.3])),
    }
    days = draw(
        st.lists(
            st.one_of(st.integers(-30, 1700), st.sampled_from([0, 28, 306, 560])), max_size=3, unique=True
        )
    )
    item["price_changes"] = [
        [START + timedelta(day), draw(st.sampled_from([0.4, 0, 2]))] for day in sorted(days)
    ]
    if per in ("dose", "month", "year"):
        item |= draw(WINDOWS) | {"stop_rate": draw(st.sampled_from([0, 0.7]))}
    if per == "dose":
        entry = st.fixed_dictionaries({"every_days": st.sampled_from([1, 7, 28]), "times": st.integers(1, 9)})
        item["doses"] = draw(st.lists(entry, min_size=1, max_size=2)) + [{"every_days": 21}] * draw(
            st.booleans()
        )
    return item


@st.composite
def utilities(draw):
    kind = draw(
        st.sampled_from([{"value": 0.97}, {"value": 0.5}, {"value": -0.1}, {"change": -0.2}, {"change": 0.1}])
    )
    return {"when": draw(WHENS), **kind, **draw(WINDOWS)}


def with_economics(spec, costs, rows=(), norms=False, rates=(0.035, 0.015)):
    discount = dict(zip(("costs", "health"), rates, strict=True))
    return spec | {
        "economics": {"discount": discount, "utility_age": 70},
        "inputs": spec["inputs"] | ({"utility_norms": NORMS_TABLE} if norms else {}),
        "costs": {f"item_{place}": item for place, item in enumerate(costs)},
        "utilities": {f"row_{place}": row for place, row in enumerate([{"value": 0.9}, *rows])},
    }


@pytest.mark.parametrize("nation", [False, True])
@settings(max_examples=12, phases=[Phase.generate])
@given(
    step_days=st.sampled_from([1, 28]),
    burn_in=st.sampled_from([1, 0]),
    costs=st.lists(items(), min_size=5, max_size=8),
    rows=st.lists(utilities(), min_size=2, max_size=5),
    norms=st.booleans(),
    rates=st.sampled_from([(0.035, 0.015), (0.05, 0.05), (0, 0), (0.1, 0.6)]),
)
def test_random_costs_and_utilities_equal_the_plain_sum(
    nation, step_days, burn_in, costs, rows, norms, rates
):
    spec = with_economics(clinical(nation, step_days, burn_in), costs, rows, norms, rates)
    assert_plain_sums_are_met(spec, 1000 if nation else 31)


@pytest.mark.parametrize("step_days", [1, 28])
def test_a_nations_prices_times_its_counts_are_its_costs(step_days):
    costs = [{"per": per, "price": 70} for per in ("year", "start", "death", "relapse")]
    costs.append({"per": "month", "price": 3, "when": {"drug": "new"}})
    cube = mmfast.sweep(with_economics(clinical(True, step_days), costs), 2, population=300_000).load()
    everyone, over = cube.sel(subgroup="all"), ["age_group", "sex", "line"]
    counts = [everyone[name].sum(over) for name in ("person_years", "entries", "deaths")]
    counts.append(everyone["entries"].sel(line=[2, 3]).sum(over))
    for place, count in enumerate(counts):
        np.testing.assert_allclose(cube["costs"].isel(item=place), 70 * count, rtol=1e-10)
    np.testing.assert_allclose(cube["qalys"], 0.9 * counts[0], rtol=1e-10)
    assert (cube["costs"].sel(scenario="withdrawn", item="item_4") == 0).all()
    np.testing.assert_allclose(
        cube["half_discounted_costs"].sum("half"), cube["discounted_costs"].sum("item")
    )


@pytest.mark.parametrize("nation", [False, True])
def test_neither_workers_nor_a_further_scenario_change_a_draw(nation):
    costs = [
        {"per": "year", "price": [9, 5, 14], "stop_rate": 0.3},
        {"per": "start", "price": 4, "when": {"treatment": ["B", "Z", "N"]}},
    ]
    rows = [
        {"when": {"treatment": "Z"}, "from_months": 2, "value": 0.4},
        {"when": {"line": 2}, "value": [0.7, 0.6, 0.8]},
    ]
    spec = with_economics(clinical(nation, 28), costs, rows, norms=True)
    more = spec | {"scenarios": {"baseline": {}, "z": {"sequence": ["Z"]}} | spec["scenarios"]}
    one, other = (mmfast.sweep(s, 6, population=20_000, workers=w) for s, w in ((spec, 1), (more, 2)))
    for name in ("costs", "discounted_costs", "qalys", "discounted_qalys", "half_discounted_qalys"):
        assert np.array_equal(one[name], other[name].sel(scenario=one["scenario"]))


def test_a_class_of_more_episodes_than_are_read_at_once_is_charged_in_full():
    costs = [{"per": "year", "price": 1}, {"per": "start", "price": 1}]
    cube = mmfast.sweep(with_economics(clinical(False, 28), costs), 1, population=20 * EPISODES_AT_ONCE)
    np.testing.assert_allclose(cube["costs"].sel(item="item_0"), cube["life_years"].sum("line"), rtol=1e-12)
    starts = cube["treatment_starts"].sum(["line", "treatment"])
    np.testing.assert_allclose(cube["costs"].sel(item="item_1"), starts, rtol=1e-12)


def test_an_item_whose_doses_are_over_costs_exactly_nothing_in_later_years():
    doses = [{"every_days": 7, "times": 9}]
    item = {"when": {"drug": "new"}, "per": "dose", "price": 3, "doses": doses, "stop_rate": 0.7}
    spec = with_economics(clinical(True, 1), [item])
    spec["drugs"] = {"new": {"coverage": {"line_1": [[date(2027, 2, 1), 0.5], [date(2027, 3, 1), 0.0]]}}}
    del spec["retreatment"]
    costs = mmfast.sweep(spec, 2, population=300_000)["costs"].sel(scenario="baseline")
    assert (costs.sel(year=2027) > 0).all()
    assert (costs.sel(year=[2028, 2029]) == 0).all()


def test_a_utility_by_age_may_begin_just_before_the_runs_end():
    spec = clinical(True, 28)
    late = with_economics(spec, [], [{"value": 0.1, "from_months": 43.5}], norms=True)
    late["costs"] = {"item": {"per": "year", "price": 1}}
    assert_plain_sums_are_met(late, 1000)
