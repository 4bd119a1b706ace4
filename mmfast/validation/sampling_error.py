"""How far a cube's counts may lie from exact values, or from the reference run's, by chance alone.

Runs share their patients, and so do a patient's lines. So no cell pools runs, or anything that one patient
can add to twice, unless its bound allows for that. Bonferroni's rule needs no independence between cells.
"""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from .check import count_tolerance
from .comparison import Cells, margins, total

_LONGEST_YEAR = 366 / 365.25


def against_exact(found: xr.DataArray, expected: xr.DataArray, pooled: Sequence[str]) -> list[Cells]:
    """Counts of patients, whose variance is at most their mean."""
    pairs = [(total(found, dims), total(expected, dims)) for dims in margins(pooled)]
    tests = sum(counts.size for counts, _ in pairs)
    return [Cells(mean, counts, _bound(mean, tests)) for counts, mean in pairs]


def against_chance(
    found: xr.DataArray, among: xr.DataArray, expected: xr.DataArray, pooled: Sequence[str]
) -> list[Cells]:
    """Binomial shares. ``expected`` holds the expected counts, given ``among``."""
    sums = [[total(counts, dims) for counts in (found, among, expected)] for dims in margins(pooled)]
    tests, cells = sum(counts.size for counts, _, _ in sums), []
    for counts, size, mean in sums:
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
    sums = [(total(found, dims), total(reference, dims), dims) for dims in margins(pooled)]
    tests, cells = sum(ours.size for ours, _, _ in sums), []
    other = per_patient / (1 + per_patient)
    for ours, theirs, dims in sums:
        most = _LONGEST_YEAR * (found.sizes["year"] if "year" in dims else 1) if years else 1
        tolerance = _bound((ours + theirs) * most * other * (1 - other), tests, most) / other
        cells.append(Cells(theirs / per_patient, ours, tolerance))
    return cells


def against_reference_shares(
    parts: Sequence[xr.DataArray], wholes: Sequence[xr.DataArray], pooled: Sequence[str]
) -> list[Cells]:
    """Each pair is the cube's and the reference run's. The smaller sample is a random part of the two."""
    sums = [[total(counts, dims) for counts in (*parts, *wholes)] for dims in margins(pooled)]
    tests, cells = sum(counts[0].size for counts in sums), []
    for ours, theirs, our_size, their_size in sums:
        share, smaller = (ours + theirs) / (our_size + their_size), our_size.clip(max=their_size)
        tolerance = _bound(smaller * share * (1 - share), tests) * (1 / our_size + 1 / their_size)
        cells.append(Cells(theirs / their_size, ours / our_size, tolerance.where(smaller != 0, np.inf)))
    return cells


def _bound(variance: xr.DataArray, tests: int, largest_share: float = 1) -> xr.DataArray:
    return variance.copy(data=count_tolerance(variance.values, tests, largest_share))
