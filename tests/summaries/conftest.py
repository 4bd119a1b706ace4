import warnings

import pytest

import mmfast


@pytest.fixture(scope="session")
def sweep(tmp_path_factory):
    """Run a shipped spec with some changes."""

    def sweep(changes="", base="us-phase1", draws=3, population=1_000_000, **settings):
        folder = tmp_path_factory.mktemp("sweep")
        (folder / "spec.toml").write_text(f'extends = "{base}"\n{changes}', encoding="utf-8")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", mmfast.ModelWarning)
            return mmfast.sweep(folder, draws, population=population, out=folder / "cube.nc", **settings)

    return sweep


@pytest.fixture(scope="session")
def cube(sweep):
    return sweep("sensitivity.race_effect.none = false", draws=24, population=4_000_000)
