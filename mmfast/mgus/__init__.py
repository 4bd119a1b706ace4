"""The natural history from MGUS to myeloma, after CISNET's WUMM-DES. See docs/mgus.md."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .calibration import calibrate
    from .simulation import simulate

__all__ = ["calibrate", "simulate"]

# Imported on first use: calibrating needs no Numba, and reading a cube no optimiser.
_MODULES = {"calibrate": "calibration", "simulate": "simulation"}


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return getattr(import_module(f".{_MODULES[name]}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
