"""How far a cube's counts may lie from exact values, or from the reference run's, by chance alone.

Runs share their patients, and so do a patient's lines. So no cell pools runs, or anything that one patient
can add to twice, unless its bound allows for that. Bonferroni's rule needs no independence between cells.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np
import xarray as xr

from .check import count_tolerance
from .comparison import Cells, margins, total

_LONGEST_YEAR = 366 / 365.25


def against_exact(found: xr.DataArray, expected: xr.DataArray, pooled: Sequence[str]) -> list[Cells]:
    """Counts of patients, whose variance is at most their mean."""
    tests = _tests(found, pooled)
    return [Cells(mean, counts, _bound(mean, tests)) for counts, (mean,) in _sums(pooled, found, expected)]


def against_chance(
    found: xr.DataArray, among: xr.DataArray, expected: xr.DataArray, pooled: Sequence[str]
) -> list[Cells]:
    """Binomial shares. ``expected`` holds the expected counts, given ``among``."""
    tests, cells = _tests(found, pooled), []
    for counts, (size, mean) in _sums(pooled, found, among, expected):
        chance = mean / size
        tolerance = (_bound(mean * (1 - chance), tests) / size).where(size != 0, np.inf)
        cells.append(Cells(chance, counts / size, tolerance))
    return cells


def against_reference(
    found: xr.DataArray,
    reference: xr.DataArray,
    per_patient: float,
    pooled: Sequence[str],
    years: bool = False,
) -> list[Cells]:
    """Counts, or person-years if ``years``.

    Pool the patients of both. If the cube is right, each is the cube's with the chance 1 / (1 + per_patient),
    whatever their history, so the unknown mean drops out.
    """
    tests, cells, other = _tests(found, pooled), [], per_patient / (1 + per_patient)
    for ours, (theirs,) in _sums(pooled, found, reference):
        years_pooled = found.sizes.get("year", 1) // ours.sizes.get("year", 1)
        most = _LONGEST_YEAR * years_pooled if years else 1
        tolerance = _bound((ours.variable + theirs) * (most * other * (1 - other)), tests, most) / other
        cells.append(Cells(theirs / per_patient, ours, tolerance))
    return cells


def against_reference_shares(
    parts: Sequence[xr.DataArray], wholes: Sequence[xr.DataArray], pooled: Sequence[str]
) -> list[Cells]:
    """Each pair is the cube's and the reference run's. The smaller sample is a random part of the two."""
    tests, cells = _tests(parts[0], pooled), []
    for ours, (theirs, our_size, their_size) in _sums(pooled, *parts, *wholes):
        share, smaller = (ours.variable + theirs) / (our_size + their_size), our_size.clip(max=their_size)
        tolerance = _bound(share * (1 - share) * smaller, tests) * (1 / our_size + 1 / their_size)
        cells.append(Cells(theirs / their_size, ours / our_size, tolerance.where(smaller != 0, np.inf)))
    return cells


def _sums(pooled: Sequence[str], *counts: xr.DataArray) -> Iterator[tuple[xr.DataArray, list[xr.Variable]]]:
    """Every margin. Only the first array keeps its labels, since aligning them costs more than the sums."""
    for dims in margins(pooled):
        yield total(counts[0], dims), [other.variable.sum(dims, skipna=False) for other in counts[1:]]


def _tests(found: xr.DataArray, pooled: Sequence[str]) -> int:
    return math.prod(size + (dim in pooled) for dim, size in found.sizes.items())


def _bound(variance: xr.Variable, tests: int, largest_share: float = 1) -> xr.Variable:
    return variance.copy(data=count_tolerance(variance.values, tests, largest_share))
