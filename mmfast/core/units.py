"""The one internal unit of time is the day. These convert at the edges."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from .arrays import Array

DAYS_PER_YEAR = 365.25
DAYS_PER_MONTH = DAYS_PER_YEAR / 12
DAYS_PER_WEEK = 7.0
LONGEST_FOLLOW_UP_DAYS = 100 * DAYS_PER_YEAR  # a longer time in evidence is a misread unit or date

SEXES = ("female", "male")
DEFAULT_LINES = 5
MOST_LINES = 8

# The documents' multiple of sigma for a 95% interval.
Z_95 = 1.96


def days_of_age(years: "ArrayLike") -> "Array":
    """The first whole day of age on which so many years are reached."""
    import numpy as np  # the command line reads the constants above before it has set NumPy's threads

    return np.ceil(np.asarray(years, float) * DAYS_PER_YEAR).astype(np.int64)
