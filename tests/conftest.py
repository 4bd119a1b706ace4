import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def samples():
    """The folder of other people's real files, which the project cannot ship."""
    folder = os.environ.get("MMFAST_SAMPLES")
    if not folder:
        pytest.skip("MMFAST_SAMPLES is not set")
    return Path(folder)
