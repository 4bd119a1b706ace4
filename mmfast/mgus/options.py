"""Checking the settings of a calibration or a simulation."""

from collections.abc import Iterator
from numbers import Integral

from ..errors import Fault

MOST_SEED = 2**63 - 1


def count_faults(**settings: tuple[object, int, int]) -> Iterator[Fault]:
    """Each setting is its value, and the least and the most that it may be."""
    for name, (value, least, most) in settings.items():
        if isinstance(value, bool) or not isinstance(value, Integral) or not least <= int(value) <= most:
            mend = f"Give a whole number from {least} to {most:,}."
            yield Fault("", f"--{name}", f"{value!r} cannot be used", mend)
