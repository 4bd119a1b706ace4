"""A large file is validated in a second process, with the same result."""

from pathlib import Path

import pandas as pd
import pytest

import mmfast
from mmfast.reporting import api
from mmfast.runner import second_process

CUBE = Path(__file__).parents[1] / "released" / "format1" / "mgus.nc"


@pytest.fixture(autouse=True)
def every_file_is_large(monkeypatch):
    monkeypatch.setattr(api, "LARGE_BYTES", 0)
    monkeypatch.setattr(second_process, "usable_cores", lambda: 2)


@pytest.mark.parametrize("works", [True, False])
def test_the_checks_are_those_of_this_process(monkeypatch, works):
    if works:
        monkeypatch.delattr(api, "_validate_here")
    else:
        monkeypatch.setattr(second_process, "_PROGRAM", "raise MemoryError")
    with api.validating(CUBE) as validated:
        pd.testing.assert_frame_equal(validated().table, mmfast.validate(CUBE).table)


def test_what_is_no_cube_is_refused_as_ever(tmp_path):
    (file := tmp_path / "results.nc").write_text("no cube")
    with pytest.raises(mmfast.InputError, match="not a cube"):
        mmfast.report(file, tmp_path / "report.html")
