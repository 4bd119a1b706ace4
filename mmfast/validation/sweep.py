"""The checks of a sweep's cube."""

from collections.abc import Iterator

import xarray as xr

from ..cube import draw_slabs
from .check import Check, judged


def checks(cube: xr.Dataset) -> Iterator[Check]:
    least = min(float(slab.min()) for slab in draw_slabs(cube.deaths))
    yield judged("verification", "No count is negative", 0, min(least, 0), "persons", 0, "Exact.")
