"""The cube against the plain version in tests/reference, count for count."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from reference.files import run, write_spec
from reference.observer import expected_counts
from reference.strategies import specs

from mmfast.config.loading import load_study
from mmfast.simulation.outputs.survival import SurvivalOutput
from mmfast.simulation.planning import plan_sweep


def assert_equals_reference(path, population, seed=0, draws=1):
    cube = run(path, draws, population=population, seed=seed, decoded=False)
    expected = expected_counts(load_study(path), cube, seed, population)
    assert expected["patient_histories"] > 0
    assert [name for name, counts in expected.items() if not np.array_equal(cube[name], counts)] == []
    return cube


@pytest.mark.filterwarnings("ignore::mmfast.ModelWarning")
@pytest.mark.parametrize(
    ("kind", "population", "examples"), [("closed", 1501, 20), ("projected", 1501, 5), ("cohort", 101, 16)]
)
def test_made_up_specs(tmp_path_factory, kind, population, examples):
    @settings(max_examples=examples, phases=[Phase.generate])
    @given(specs(kind), st.integers(0, 2**63 - 1))
    def check(study, seed):
        assert_equals_reference(write_spec(tmp_path_factory.mktemp("spec"), *study), population, seed)

    check()


def test_a_cohort_followed_for_life():
    assert_equals_reference(Path(__file__).parents[1] / "checks" / "cohort" / "cohort.toml", 150)


@pytest.mark.parametrize(
    ("name", "mortality", "population"),
    [
        ("us-phase1", "all_cause", 50_000),
        ("us-phase2", "excess", 80_000),
        ("china-phase2", "all_cause", 500_000),
    ],
)
def test_shipped_specs(tmp_path, name, mortality, population):
    path = write_spec(tmp_path, {"extends": name, "model": {"mortality": mortality}})
    assert_equals_reference(path, population, draws=2)


def test_more_patients_than_the_kernels_hold_at_once(tmp_path, monkeypatch):
    monkeypatch.setattr("mmfast.kernels.state.BLOCK", block := 64)
    spec = {"extends": "us-phase1", "sensitivity": False, "time": {"step_days": 90}}
    spec["time"] |= {"start": "2024-06-01", "report_from": 2025}
    cube = assert_equals_reference(write_spec(tmp_path, spec), 1_000_000)
    assert cube["patient_histories"] / 2 / 2 > 3 * block  # in each of two scenarios and two halves
    assert_equals_reference(Path(__file__).parents[1] / "checks" / "cohort" / "cohort.toml", 3 * block)


def test_more_restricted_drugs_than_one_count_of_them_holds(tmp_path):
    drugs = {
        f"drug{n}": {
            "when": {"age_from": 50 + 4 * n},
            "not_after": [f"drug{n - 1 if n else 7}"],
            "coverage": cover,
        }
        for n in range(8)
        for cover in [{f"line_{line}": 0.03 for line in range(1, 6)}]
    }
    spec = {"extends": "us-phase1", "sensitivity": False, "drugs": drugs, "time": {"step_days": 90}}
    cube = assert_equals_reference(write_spec(tmp_path, spec), 100_000)
    eligible = cube["eligible_starts"].sum(["draw", "scenario", "year", "line"]).sel(drug=list(drugs)).values
    assert eligible[0] > eligible[5] > eligible[6] > eligible[7] > 0


def test_sums_over_draws_are_taken_out_before_they_can_overflow(monkeypatch):
    def sums():
        return plan_sweep("us-phase1", population=50_000).run(range(5))["os_at_risk_by_cohort"]

    at_once, taken, collect = sums(), [], SurvivalOutput.collect_sums
    monkeypatch.setattr("mmfast.simulation.job._MOST_IN_SUMS", 1)
    monkeypatch.setattr(SurvivalOutput, "collect_sums", lambda self: taken.append(1) or collect(self))
    assert np.array_equal(sums(), at_once)
    assert len(taken) == 5
