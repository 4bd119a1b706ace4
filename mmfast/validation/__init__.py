"""Whether a cube gives back its own inputs, and how far it lies from the evidence."""

import os

import xarray as xr

from ..cube import open_cube
from .result import Validation

__all__ = ["Validation", "validate"]


def validate(cube: str | os.PathLike[str] | xr.Dataset) -> Validation:
    """Verify and validate a cube, given as a path or a Dataset, from its own contents alone."""
    opened = open_cube(cube)
    try:
        # Each model's checks import that model, which takes a while.
        if opened.attrs["model"] == "mgus":
            from ..mgus.checks import checks
        else:
            from .sweep import checks
        return Validation(tuple(checks(opened)))
    finally:
        if opened is not cube:
            opened.close()
