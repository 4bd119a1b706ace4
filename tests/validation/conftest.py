"""Made-up studies in which myeloma is common, so that a small run has power."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mmfast

CHECKS = Path(__file__).parents[1] / "checks"

# Every option that changes what is expected, at once.
AWKWARD = """
extends = "{checks}/phase1/spec.toml"
sensitivity = false
time = {{ start = 2016-03-17, end = 2024-08-09, burn_in_years = 3, report_from = 2016 }}
survival = {{ windows = [[2010, 2020], [2024, 2024]], period_days = 45, elder_age = 62.5 }}
model = {{ mortality = "excess", min_age = 17.5 }}
output.age_starts = [18, 19, 43, 71]
output.burden_by = ["high_risk", "renal", "treatment"]
output.survival_by = ["cohort", "sex"]
inputs = {{ incidence = "incidence.csv", all_cause_mortality = "mortality.csv" }}
registry = {{ opens = 2020-06-05, min_age = 60, enrolment = 0.3 }}
transplant = {{ share = 0.3, death = 0.5, relapse = 0.6 }}
mix.old = {{ when = {{ age_from = 67.3, renal = true }}, shares = {{ gentle = 3, residual = 1 }} }}
mix.late.when = {{ date_from = 2021-05-05, previous = ["gentle", "daratumumab"] }}
mix.late.shares.harsh = 1
mix.usual = {{ when = {{ line = 1, sex = "male" }}, shares = {{ residual = 1, harsh = 1 }} }}
ratios.gentle = {{ when = {{ treatment = "gentle" }}, death = [3, 2, 4], relapse = 0.5 }}
ratios.harsh = {{ when = {{ treatment = "harsh" }}, death = 0.4, relapse = [2, 1, 3] }}
"""

PLAIN = """
extends = "{checks}/phase1/spec.toml"
sensitivity = false
time = {{ start = 2019-01-01, burn_in_years = 2, report_from = 2021 }}
output = {{ age_starts = [30, 65], burden_by = ["high_risk", "renal"] }}
model.mortality = "excess"
"""

# A steady state: patients die at 0.5 a year in every line, and 2% of people are patients.
FLAT = """
time = { start = 2000-01-01, end = 2012-12-31, step_days = 1, burn_in_years = 10 }
survival.windows = [[2010, 2012]]
drugs.new.coverage = { line_1 = 0.3, line_2 = 0.3, line_3 = 0.3, line_4 = 0.3, line_5 = 0.3 }
mix = { usual = { shares = { usual = 1 } }, new = { drug = "new", shares = { new = 1 } } }
[inputs]
hazards = "hazards.csv"
"""
FLAT_TABLES = {
    "population": 1e6,
    "incidence": 0.0098,
    "prevalence": 0.02,
    "all_cause_mortality": 0.01,
    "myeloma_mortality": 0.01,
}


def write_flat_spec(folder):
    folder.mkdir()
    for name, value in FLAT_TABLES.items():
        rows = [f"{sex},15,100,{value}\n" for sex in ("female", "male")]
        (folder / f"{name}.csv").write_text("sex,age_start,age_end,value\n" + "".join(rows))
    rows = [f"{line},death,0,0.5\n{line},relapse,0,1\n" for line in range(1, 5)]
    (folder / "hazards.csv").write_text("line,endpoint,start_day,rate\n" + "".join(rows) + "5,os,0,0.5\n")
    (folder / "spec.toml").write_text(FLAT + "".join(f'{name} = "{name}.csv"\n' for name in FLAT_TABLES))
    return folder / "spec.toml"


def write_spec(folder, text):
    """With an incidence table by year that has draws of its own, and a mortality table with bounds."""
    incidence = pd.read_csv(CHECKS / "phase1" / "incidence.csv")
    factors = np.random.default_rng(0).uniform(0.5, 1.5, (40, 3))
    pd.concat(
        incidence.assign(year=year, draw=draw, value=incidence["value"] * factors[draw, index])
        for draw in range(len(factors))
        for index, year in enumerate((2015, 2018, 2022))
    ).to_csv(folder / "incidence.csv", index=False)
    mortality = pd.read_csv(CHECKS / "phase1" / "all_cause_mortality.csv")
    mortality.assign(lower=mortality["value"] * 0.8, upper=mortality["value"] * 1.3).to_csv(
        folder / "mortality.csv", index=False
    )
    (folder / "spec.toml").write_text(text.format(checks=CHECKS.as_posix()))
    return folder / "spec.toml"


def sweep(spec, draws, **settings):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", mmfast.ModelWarning)
        return mmfast.sweep(spec, draws, quiet=True, **settings)


@pytest.fixture
def run(tmp_path):
    specs = {"awkward": write_spec(tmp_path, AWKWARD), "phase2": CHECKS / "phase2" / "spec.toml"}
    specs["flat"] = write_flat_spec(tmp_path / "flat")
    return lambda name, draws, **settings: sweep(specs.get(name, name), draws, **settings)


@pytest.fixture(scope="session")
def cube_file(tmp_path_factory):
    folder = tmp_path_factory.mktemp("validation")
    sweep(write_spec(folder, PLAIN), 40, population=25_000, out=folder / "results.nc").close()
    return folder / "results.nc"
