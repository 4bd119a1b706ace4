"""Files that a release has saved open in every later one. A new format gets a new folder; old ones stay."""

from pathlib import Path

import pytest
import xarray as xr

import mmfast

FORMATS = sorted(Path(__file__).parent.glob("format*"))

pytestmark = pytest.mark.parametrize("saved", FORMATS, ids=lambda folder: folder.name)


@pytest.mark.parametrize("name", ["sweep.nc", "mgus.nc"])
def test_a_saved_cube_is_read(saved, name):
    assert mmfast.validate(saved / name).passed
    assert mmfast.summary(saved / name).to_frame()["mean"].notna().any()


@pytest.mark.parametrize(
    ("name", "cube"), [("spec.toml", "sweep.nc"), ("sweep.nc", "sweep.nc"), ("fit.toml", "mgus.nc")]
)
def test_a_saved_input_runs_and_gives_every_variable_that_it_gave(saved, name, cube):
    if cube == "mgus.nc":
        now = mmfast.mgus.simulate(saved / name, replicates=2, population=5000)
    else:
        now = mmfast.sweep(saved / name, draws=2, population=500_000)
    with xr.open_dataset(saved / cube) as then:
        for variable, values in then.variables.items():
            assert (now[variable].dims, now[variable].units) == (values.dims, values.attrs["units"])
        assert then.attrs.keys() <= now.attrs.keys()
