"""The sweep against exact expected values, from a recursion that shares no code with it."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mmfast

CHECKS = Path(__file__).parents[1] / "checks"
DRAWS = 30


def misses(cube, expected):
    """The rows whose mean over draws is further off than 5 standard errors plus 0.3%."""
    loaded = {name: cube[name].load() for name in expected["variable"].unique()}
    loaded = {name: v.sum("age_group") if "age_group" in v.dims else v for name, v in loaded.items()}
    labels = {dim: cube[dim].values.tolist() for values in loaded.values() for dim in values.dims}
    for row in expected.to_dict("records"):
        values = loaded[row["variable"]]
        keys = [labels[dim].index(row[dim]) if pd.notna(row.get(dim)) else slice(None) for dim in values.dims]
        values = values.values[tuple(keys)].reshape(DRAWS, -1).sum(axis=1)
        sparse = np.sqrt(row["expected"] * cube.attrs["persons_per_simulant"] / DRAWS)
        error = max(values.std(ddof=1) / np.sqrt(DRAWS), sparse)
        if abs(values.mean() - row["expected"]) > 5 * error + 0.003 * row["expected"]:
            yield row | {"found": values.mean()}


@pytest.mark.filterwarnings("ignore:In up to")
@pytest.mark.parametrize(
    ("case", "step_days"), [("phase1", 28), ("phase1", 1), ("phase2", 28), ("phase2", 90)]
)
def test_every_exact_value_is_met(case, step_days):
    expected = pd.read_csv(CHECKS / case / "expected.csv").query("step_days == @step_days")
    spec = CHECKS / case / "spec.toml"
    cube = mmfast.sweep(spec, DRAWS, population=2_000_000, step_days=step_days, central=True)
    assert len(expected) >= 300
    assert list(misses(cube, expected)) == []
    assert list(misses(cube, expected.head(20).assign(expected=expected["expected"] * 1.03)))
