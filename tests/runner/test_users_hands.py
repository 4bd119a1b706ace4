"""A result keeps its values when a user saves, cuts, joins, pickles or replaces it."""

import gc
import pickle
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import mmfast
from mmfast import InputError, figures

pytestmark = pytest.mark.filterwarnings("ignore::mmfast.ModelWarning")


def small(**settings):
    return mmfast.sweep(**{"draws": 3, "population": 400_000, "workers": 1} | settings)


@pytest.fixture(scope="module")
def cube():
    return small()


def test_what_is_saved_is_what_was_in_memory(cube, tmp_path):
    deaths, larger = cube[["deaths"]].load(), small(population=4_000_000)[["deaths"]]
    difference, quotient = deaths.copy(deep=True), deaths.copy(deep=True)
    difference["deaths"] -= 2 * deaths.deaths.sel(scenario="baseline", drop=True)
    quotient["deaths"] /= 1000
    joined, padded = xr.concat([deaths, larger], "draw", data_vars="all"), deaths.reindex(year=[2020, 2021])
    for changed in (difference, quotient, joined, padded):
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            changed.to_netcdf(tmp_path / "saved.nc")
        xr.testing.assert_equal(xr.load_dataset(tmp_path / "saved.nc"), changed)
    assert difference.deaths.min() < 0
    assert "drop_encoding()" in cube.attrs["comment"]


def test_a_cube_never_reads_another_runs_values(tmp_path):
    out = tmp_path / "results.nc"
    with small(out=out) as closed:
        total = float(closed.deaths.sum())
    with mmfast.open_cube(out) as read_again:
        pass
    assert float(read_again.deaths.sum()) == total
    still_open = mmfast.open_cube(out)
    assert float(small(out=out, population=900_000, overwrite=True).deaths.sum()) != total
    assert float(still_open.deaths.sum()) == total
    with pytest.raises(InputError, match="replaced or removed"):
        closed.deaths.sum()


def test_saving_over_an_open_cube_does_not_destroy_it(tmp_path):
    cube = small(out=tmp_path / "results.nc")
    total = float(cube.deaths.sum())
    with pytest.raises(PermissionError):
        cube.isel(draw=[0]).to_netcdf(tmp_path / "results.nc")
    assert float(cube.deaths.sum()) == total


def test_a_pickled_cube_outlives_its_temporary_file():
    cube = small()
    expected, sent, file = cube.deaths.values, pickle.dumps(cube), Path(cube.encoding["source"])
    del cube
    gc.collect()
    assert not file.parent.exists()
    received = pickle.loads(sent)
    np.testing.assert_array_equal(received.deaths, expected)
    assert "3 draws" in str(mmfast.summary(received))


def test_a_saved_slice_is_opened_twice_and_without_numba(cube, tmp_path):
    cube.isel(draw=[0, 1]).to_netcdf(tmp_path / "part.nc")
    script = """
import gc, sys, mmfast, xarray
held = xarray.open_dataset("part.nc")
first = str(mmfast.summary("part.nc"))
gc.collect()
assert str(mmfast.summary("part.nc")) == first
assert len(mmfast.summary("part.nc").to_frame()) and mmfast.figures.tornado("part.nc")
assert "numba" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)


def test_the_command_line_starts_before_numpy_so_that_it_can_set_its_threads():
    script = "import sys, mmfast.cli; print('numpy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", script]).strip() == b"False"


@pytest.mark.parametrize("joining", [{"data_vars": "all"}, {"data_vars": "minimal", "compat": "override"}])
def test_two_seeds_join_along_the_draw(cube, joining):
    other = small(seed=2)
    both = xr.concat([cube, other], "draw", coords="minimal", **joining)
    tables = [mmfast.summary(each).tables["differences"] for each in (both, cube, other)]
    assert (tables[0]["draws"] == 6).all()
    np.testing.assert_allclose(tables[0]["mean"], (tables[1]["mean"] + tables[2]["mean"]) / 2, atol=1e-6)
    assert mmfast.validate(both).passed


def test_runs_of_one_seed_are_not_joined_in_silence(cube):
    with pytest.warns(mmfast.ModelWarning, match="2 of the 5 draws are copies"):
        mmfast.summary(xr.concat([cube, small(draws=2)], "draw", data_vars="all"))
    with warnings.catch_warnings():
        warnings.simplefilter("error", mmfast.ModelWarning)
        mmfast.summary(xr.concat([cube, small(draws=2, seed=2)], "draw", data_vars="all"))


def test_cubes_of_different_inputs_do_not_join(cube):
    other = cube.assign(input_value=cube.input_value * 2)
    with pytest.raises(InputError, match="different inputs"):
        mmfast.summary(xr.concat([cube, other], "draw", data_vars="all"))


def test_every_other_cut_is_refused_by_every_reader(cube, tmp_path):
    for dim in set(cube.dims) - {"draw", "scenario", "treatment_effect", "race_effect"}:
        for part in (slice(-1), slice(None, None, -1), 0):
            with pytest.raises(InputError, match="cut"):
                mmfast.summary(cube.isel({dim: part}))
    for read in (mmfast.validate, figures.effect, lambda part: mmfast.report(part, tmp_path / "page.html")):
        with pytest.raises(InputError, match="year: the cube is cut"):
            read(cube.isel(year=slice(2)))


@pytest.mark.parametrize(
    "selection",
    [
        {"draw": [2, 0], "race_effect": ["none"]},
        {"draw": 1, "treatment_effect": "trial", "scenario": "alternative"},
    ],
)
def test_draws_scenarios_and_levels_may_be_selected(cube, selection):
    part = cube.sel(selection)
    assert mmfast.validate(part).passed
    assert figures.burden(part).get_label()
    alive = mmfast.summary(part).tables["patients_alive"].query("population == 'general' and line == 'all'")
    expected = part.patients_alive.sum("line")
    expected = expected.mean("draw") if "draw" in expected.dims else expected
    np.testing.assert_allclose(alive["mean"], expected.values.ravel())


def test_the_screen_the_tables_and_the_report_agree_to_the_digit(cube, tmp_path, monkeypatch):
    monkeypatch.setattr("mmfast.reporting.rendering._image", lambda chart, panel: "")
    summary, page = mmfast.summary(cube), mmfast.report(cube, tmp_path / "page.html").read_text("utf-8")
    run = "treatment_effect == 'population' and race_effect == 'commpass' and year == 2025"
    rows: pd.DataFrame = summary.tables["coverage"].query(f"{run} and mean > 1")
    assert len(rows) > 10
    for row in rows.itertuples():
        assert f"{row.mean:.1f} ({row.target:.1f})" in str(summary)
        assert f"{row.mean:.1f}% <small>({row.target:.1f}%)" in page
