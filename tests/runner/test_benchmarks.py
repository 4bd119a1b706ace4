"""The harness's own arithmetic and page. The measures themselves are for `make bench`."""

import importlib
import shutil
from pathlib import Path

import pytest


@pytest.fixture
def harness(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2])
    return lambda name: importlib.import_module(f"benchmarks.{name}")


@pytest.mark.parametrize(
    ("value", "target", "line"),
    [
        (12.0, ("at most", 12), "| m | 12.0 x | at most 12 | met |"),
        (1.5, ("under", 1.5), "| m | 1.50 x | under 1.5 | **missed** |"),
        (19_876.0, ("at least", 20_000), "| m | 19,900 x | at least 20,000 | **missed** |"),
        (0.01234, None, "| m | 0.0123 x |  |  |"),
    ],
)
def test_a_row_is_judged_by_its_target(harness, value, target, line):
    assert harness("rows").Row("m", value, "x", target).markdown() == line


def test_only_the_table_of_the_page_is_rewritten(harness, tmp_path):
    page, rows = harness("page"), harness("rows")
    copy = Path(shutil.copy(page.PAGE, tmp_path))
    panels = [rows.Panel("bars", "s", {"a": 1e-3, "b": 10.0}), rows.Panel("line", "s", {1: 2.0, 10: 3.0})]
    for name in ("first", "second"):
        page.write([rows.Section(name, [rows.Row("m", 1.0, "s")], panels)], copy)
    old, new = page.PAGE.read_text(), copy.read_text()
    assert "**second**" in new
    assert "**first**" not in new
    assert new.startswith(old.partition(page.BEGIN)[0])
    assert new.endswith(old.partition(page.END)[2])
    assert copy.with_suffix(".png").read_bytes().startswith(b"\x89PNG")


def test_the_peers_spec_is_one_run_whose_patients_follow_its_tables(harness, tmp_path):
    versus, totals = harness("versus"), harness("sweeps").totals
    ours = totals(str(versus.write_model(tmp_path / "model", hazards=2.0)), 10_000_000, draws=4)
    # A step's chance of death at twice line 5's hazard, by the years in a step; some 4,000 deaths.
    assert ours["deaths"][5] / ours["person_years"][5] == pytest.approx(0.7036, rel=0.06)
