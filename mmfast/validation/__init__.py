"""Whether a cube gives back its own inputs, and how far it lies from the evidence."""

import os
from importlib import import_module

import xarray as xr

from ..cube import open_cube
from .result import Validation

__all__ = ["Validation", "validate"]


def validate(cube: str | os.PathLike[str] | xr.Dataset) -> Validation:
    """Verify and validate a cube, given as a path or a Dataset, from its own contents alone."""
    opened = open_cube(cube)
    try:
        module = "..mgus.checks" if opened.attrs["model"] == "mgus" else ".sweep"
        return Validation(tuple(import_module(module, __name__).checks(opened)))
    finally:
        if opened is not cube:
            opened.close()
