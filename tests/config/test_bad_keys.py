"""A bad key of a cohort, a curve or a treatment's effect gets exit 2, with its place and the fix."""

from pathlib import Path

import pandas as pd
import pytest
from typer.testing import CliRunner

import mmfast
from mmfast.cli import app
from mmfast.config.changes import parse_settings
from mmfast.config.loading import load_study

COHORT = Path(__file__).parents[1] / "checks/cohort/cohort.toml"
TRIAL = 'trials.t={line=2, treatment="DKd2", against="Kd", pfs=0.5, follow_up_months=30, age=65}'


@pytest.mark.parametrize(
    ("setting", "place", "words"),
    [
        ("cohort.horizon=30", "cohort.horizon", "Did you mean 'years'"),
        ("cohort.size=500", "cohort.size", "--population"),
        ("cohort.patients=500", "cohort.patients", "--population"),
        ("cohort.female=55%", "cohort.female", "30% as 0.3"),
        ("model.lines=4.0", "model.lines", "whole number"),
        ("curves.death_1.parameters.shape=-0.1", "curves.death_1.parameters.shape", "not a survival curve"),
        ("curves.death_1.parameters=[1, 2]", "curves.death_1.parameters", "{ shape = 1.2, scale = 30 }"),
        ("curves.death_1.covariance=[[1, 2], [2, 1]]", "curves.death_1.covariance", "not positive definite"),
        ("curves.death_1.covariance=0.1", "curves.death_1.covariance", "whole matrix"),
        ("curves.death_1.distribution=weibullPH", "curves.death_1.distribution", "m^(-1 / shape)"),
        ("curves.death_1.time_unit=false", "curves.death_1.time_unit", '"months"'),
        ("curves.death_1.line=1", "curves.death_1.line", "Move it into `when`"),
        ("ratios.Rd.against=DVRd", "ratios.DRd.against", "Rd against DVRd against DRd against Rd"),
        ("ratios.DRd.against=[Rd, Kd]", "ratios.DRd.against", "one comparator"),
        ("ratios.DRd.when.against=Rd", "ratios.DRd.when.against", "Move it out of `when`"),
        ("ratios.DRd.when.age_below=70", "ratios.DRd.when.age_below", "[risk_factors]"),
        ("ratios.DRd.wanes_months=36", "ratios.DRd.wanes_months", "[36, 60]"),
        ("ratios.DRd.relapse=0,5", "ratios.DRd.relapse", "decimal point"),
        ("ratios.DRD.relapse=0.5", "ratios.DRD.when", "Did you mean 'DRd'"),
        ("drugs.cart.age_below=70", "drugs.cart.age_below", "Move it into `when`"),
        ("drugs.cart.not_after=Rd", "drugs.cart.not_after", "takes no regimens"),
        ("drugs.cart.coverage=0.3", "drugs.cart.coverage", "coverage.line_2 = 0.3"),
        ("drugs.cart.coverage.line_2=30", "drugs.cart.coverage.line_2", "10% as 0.1"),
        ("scenarios.x.sequence=DRd, Kd", "scenarios.x.sequence", '["DRd", "Kd"]'),
        ("parameter_draws=x.csv", "parameter_draws", "under [inputs]"),
        (TRIAL.replace("DKd2", "Kd"), "trials.t.against", "control arm"),
        (TRIAL.replace("65", "65, level=95"), "trials.t.level", "0.95"),
        (TRIAL.replace("pfs", "relapse"), "trials.t.relapse", "Did you mean 'pfs'"),
    ],
)
def test_a_bad_key(setting, place, words):
    result = CliRunner().invoke(app, ["check", str(COHORT), "--set", setting])
    assert result.exit_code == 2
    assert f"key {place}: " in result.stderr
    assert words in result.stderr


def test_a_setting_as_people_type_it():
    found = parse_settings(["a=.5", "b=True", "c=[DRd, Kd]", "d=[.5,0.4,.6]", "e=Rd"])
    assert found == {"a": 0.5, "b": True, "c": ["DRd", "Kd"], "d": [0.5, 0.4, 0.6], "e": "Rd"}


def test_the_column_of_draws_that_the_spec_cannot_take_is_named():
    draws = pd.DataFrame({"ratios.male.death": [1.2, 1.3, 1.25], "registry.enrolment": [0.1, 1.5, 0.2]})
    with pytest.raises(mmfast.InputError, match=r"column registry\.enrolment, draw 1") as refusal:
        load_study({"extends": "us-phase1", "inputs": {"parameter_draws": draws}})
    assert "ratios.male" not in str(refusal.value)


def test_a_bad_draw_is_named_though_all_the_lowest_values_agree_and_all_the_highest():
    item = {"per": "month", "price": 1, "from_months": 2.0, "until_months": 6.0}
    draws = pd.DataFrame({"costs.x.from_months": [1.0, 8.0], "costs.x.until_months": [9.0, 5.0]})
    spec = {"extends": str(COHORT.parents[1] / "onc3/spec.toml"), "costs": {"x": item}}
    with pytest.raises(mmfast.InputError, match=r"column costs\.x\.from_months, draw 1: no time lies"):
        load_study(spec | {"inputs": {"parameter_draws": draws}})
