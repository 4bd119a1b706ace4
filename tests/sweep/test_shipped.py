"""The shipped specs: their totals, their rules, and the faults of IHME's archived program."""

from functools import cache

import pytest
from reference.files import by_age, run, write_spec

SPECS = ("us-phase1", "us-phase2", "china-phase2")


@cache
def shipped(name):
    return run(name, population="full", central=True).isel(draw=0)


def total(variable, *kept, **labels):
    """Of all patients in the first run, unless the labels say otherwise."""
    first = ("scenario", "treatment_effect", "race_effect", "subgroup", "draw")
    chosen = variable.sel(labels)
    chosen = chosen.isel({dim: 0 for dim in first if dim in chosen.dims and dim not in kept})
    return chosen.sum([dim for dim in chosen.dims if dim not in kept]).values


def test_totals():
    us, us_2, china = map(shipped, SPECS)
    assert total(us["entries"], year=2021, line=1) == pytest.approx(31_000, rel=0.03)
    assert total(us["person_years"], year=2021) == pytest.approx(195_000, rel=0.03)
    assert total(china["entries"], year=2023, line=1) == pytest.approx(22_000, rel=0.03)
    by_line = total(us_2["person_years"], "line", year=2027)
    assert 100 * by_line / by_line.sum() == pytest.approx([54, 26, 11, 5, 4], abs=1)


def test_phase_2_has_its_own_names():
    for cube in map(shipped, SPECS[1:]):
        assert cube["scenario"].values.tolist() == ["baseline", "isa_after_dara", "isa_frontline"]
        assert cube["subgroup"].values.tolist() == ["all", "high_risk", "renal"]
        assert {"PI+IMID+Dex", "PI+IMID+Dex+ASCT", "Isa+PI+Dex"} <= set(cube["treatment"].values)
        assert "registry_eligible" not in cube


@pytest.mark.parametrize("name", SPECS)
def test_excess_mortality_is_above_the_susceptibles_and_keeps_each_lines_rate(tmp_path, name):
    path = write_spec(tmp_path, {"extends": name, "model": {"mortality": "excess"}})
    default, excess = shipped(name), run(path, population="full", central=True)

    def rate(cube, by, stem=""):
        return total(cube[f"{stem}deaths"], by) / total(cube[f"{stem}person_years"], by).clip(1e-9)

    seen = total(excess["person_years"], "age_group") > 100
    assert seen[-12:].all()
    assert (rate(excess, "age_group") > rate(excess, "age_group", "susceptible_"))[seen].all()
    assert rate(default, "age_group")[-1] < rate(default, "age_group", "susceptible_")[-1]
    assert rate(excess, "line") == pytest.approx(rate(default, "line"), rel=0.10)
    assert 0 < total(excess["deaths_other_causes"]) < total(excess["deaths"]) / 2
    assert (excess["deaths_other_causes"] <= excess["deaths"]).all()
    assert "deaths_other_causes" not in default


def test_five_percent_of_the_eligible_enrol_and_line_1_only_in_the_alternative():
    cube = shipped("us-phase1")
    assert total(cube["registry_enrolled"]) / total(cube["registry_eligible"]) == pytest.approx(
        0.05, abs=0.01
    )
    in_line_1 = total(cube["registry_eligible"], "scenario", state="MM")
    assert in_line_1.tolist() == [
        0,
        total(cube["treatment_starts"], scenario="alternative", line=1, treatment="isatuximab"),
    ]


def test_nobody_under_18_is_eligible(tmp_path):
    spec = {
        "extends": "us-phase1",
        "time": {"start": "2021-01-01", "step_days": 1},
        "output": {"age_starts": [15, 17, 18, 19]},
        "drugs": {"isatuximab": {"coverage": {"line_2": 0.5}}},
    }
    cube = run(write_spec(tmp_path, spec, {"incidence": by_age(0.01)}), population=1_000_000)
    assert cube["age_group"].values.tolist() == ["15-16", "17", "18", "19+"]
    assert total(cube["entries"], "age_group", line=2).all()
    eligible = total(cube["registry_eligible"], "age_group")
    assert eligible[0] == 0
    assert eligible[1] < 0.05 * eligible[2]  # only a line that begins on the birthday is dated at 17


def test_isatuximab_follows_daratumumab_only_in_its_own_scenario(tmp_path):
    coverage = {"daratumumab": {"coverage": {"line_1": 1.0}}}
    spec = {"extends": "us-phase2", "drugs": coverage, "scenarios": {"isa_frontline": False}}
    cube = run(write_spec(tmp_path, spec), population=100_000_000, central=True)
    starts = cube["treatment_starts"].sel(line=2, year=[2025, 2026, 2027])
    isatuximab = total(starts.where(cube["treatment_drug"] == "isatuximab", 0), "scenario")
    assert isatuximab[0] == 0
    assert isatuximab[1] / total(starts, scenario="isa_after_dara") == pytest.approx(0.05, abs=0.006)


def test_chinas_first_line_goes_by_risk(tmp_path):
    spec = {"extends": "china-phase2", "output": {"burden_by": ["treatment", "high_risk"]}}
    cube = run(write_spec(tmp_path, spec), population=500_000_000, central=True)
    starts = cube["entries_by_stratum"].sel(line=1)

    def begun(*regimens):
        return total(starts, "high_risk", treatment=[r + end for r in regimens for end in ("", "+ASCT")])

    triplets, doublets = begun("PI+IMID+Dex", "Chemo+PI+Dex"), begun("IMID+Dex", "PI+Dex")
    assert triplets / (triplets + doublets) == pytest.approx([75 / 100, 85 / 90], abs=0.015)


# The faults of the archived program.


@pytest.fixture(scope="module")
def joint(tmp_path_factory):
    spec = {"extends": "us-phase1", "sensitivity": False}
    spec["output"] = {"burden_by": ["high_risk", "renal", "treatment"]}
    return run(write_spec(tmp_path_factory.mktemp("spec"), spec), population="full", central=True)


def test_cytogenetics_and_renal_function_are_independent(joint):
    cases = total(joint["entries_by_stratum"], "high_risk", "renal", line=1)
    assert (cases / cases.sum()).ravel() == pytest.approx(
        [0.66 * 0.6, 0.66 * 0.4, 0.34 * 0.6, 0.34 * 0.4], abs=0.006
    )


def test_those_alive_at_the_end_are_counted_as_censored():
    cube = shipped("us-phase1").sel(window="2021-2025")
    begun, ended = (
        total(cube["entries"], "line"),
        total(cube["survival_died"] + cube["survival_progressed"], "line"),
    )
    assert total(cube["survival_censored"], "line") == pytest.approx(begun - ended)
    assert (ended < 0.8 * begun).all()


def test_a_patient_retreated_with_isatuximab_is_not_drawn_for_the_registry_again(tmp_path):
    spec = {
        "extends": "us-phase1",
        "drugs": {
            "daratumumab": {"coverage": False},
            "isatuximab": {"coverage": {f"line_{n}": 1.0 for n in range(1, 6)}},
        },
        "time": {"report_from": 2011},
        "retreatment": {"chance": 1.0},
        "registry": {"opens": "2011-01-01", "from_line": 1},
    }
    cube = run(write_spec(tmp_path, spec), population=30_000_000)
    starts = cube["treatment_starts"]
    assert total(starts, treatment="isatuximab_retreated") > 100_000
    assert total(cube["registry_eligible"]) == pytest.approx(total(starts, treatment="isatuximab"))
    assert total(cube["registry_enrolled"]) / total(cube["registry_eligible"]) == pytest.approx(
        0.05, abs=0.004
    )


def test_naive_patients_in_late_lines_get_an_antibody_once_ever_reaches_1(tmp_path):
    """The estimate of earlier exposure passes 1 in 2025, when nearly all who reach line 5 are still naive."""
    coverage = {f"line_{n}": [["2024-12-31", 0.0], ["2025-01-01", 0.6]] for n in range(1, 6)}
    drugs = {"daratumumab": {"coverage": coverage}, "isatuximab": {"coverage": False}}
    starts = run(write_spec(tmp_path, {"extends": "us-phase1", "drugs": drugs}))["treatment_starts"]
    late = starts.sel(year=2025, line=[3, 4, 5])
    assert (total(late, "line", treatment="daratumumab") > 0.6 * total(late, "line")).all()


def test_person_time_goes_to_the_stratum_in_which_it_was_lived(tmp_path):
    """Isatuximab arrives in 2024, so earlier years have none of its time, though many patients end on it."""
    coverage = {f"line_{n}": [["2024-01-01", 0.0], ["2024-01-02", 0.5]] for n in range(2, 6)}
    spec = {
        "extends": "us-phase1",
        "drugs": {"isatuximab": {"coverage": coverage}},
        "scenarios": {"alternative": False},
    }
    cube = run(write_spec(tmp_path, spec | {"output": {"burden_by": ["treatment"]}}))
    years = total(cube["person_years_by_stratum"], "year", treatment="isatuximab")
    assert (years > 0).tolist() == [False, False, False, True, True]
    assert total(cube["person_years_by_stratum"], "year", "line") == pytest.approx(
        total(cube["person_years"], "year", "line")
    )
