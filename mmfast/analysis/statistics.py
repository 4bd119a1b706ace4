"""Means, exact percentiles and standard errors over draws that come in pieces."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from ..core.arrays import Array, Floats
from ..cube.view import SweepView, View

TAIL = 0.025
STATISTICS = ("mean", "lower", "upper", "standard_error")

_MOST_PENDING = 64  # draws that may wait to be sorted
_BLOCK_VALUES = 2**17  # each is read several times, so they should stay in the processor's cache

Keys = list[dict[str, Any]]  # for each place along an axis, its columns in a tidy table


class MeanInterval(NamedTuple):
    """The mean over draws, and the range of the middle 95% of them. One draw has no range."""

    mean: Any
    lower: Any
    upper: Any

    @classmethod
    def of(cls, statistics: xr.Dataset, factor: float = 1) -> "MeanInterval":
        return cls(*(factor * statistics[part].values[()] for part in cls._fields))

    @property
    def is_known(self) -> bool:
        return bool(np.isfinite(self.mean))


class DrawStatistics:
    """Of each cell, only the values that can still lie in a tail are kept. NaN is left out."""

    def __init__(self, cells: int, draws: int) -> None:
        self._tail, self._filled = _tail_length(draws), 0
        self._pool = np.empty((cells, _pool_length(draws)))
        self._count, self._mean, self._squares = np.zeros((3, cells))

    @staticmethod
    def bytes_per_cell(draws: int) -> int:
        return 8 * _pool_length(draws)

    def add(self, values: Floats, divisor: Floats | None = None) -> None:
        """Draws are the last axis. A rate is divided here, a block at a time, to spare an array of it."""
        if divisor is not None:  # it may be shared along an axis, and flattening that would copy it whole
            rows = np.arange(math.prod(divisor.shape[:-1])).reshape(divisor.shape[:-1])
            row_of_cell = np.broadcast_to(rows, values.shape[:-1]).ravel()
            divisor = divisor.reshape(rows.size, -1)
        values = values.reshape(len(self._pool), -1)
        filled = self._filled + values.shape[1]
        fits = filled <= self._pool.shape[1]
        size = max(1, _BLOCK_VALUES // max(filled, 1))
        for first in range(0, len(values), size):
            cells = slice(first, first + size)
            block = np.ascontiguousarray(values[cells])
            if divisor is not None:
                block = block / divisor[row_of_cell[cells]]
            self._add_moments(cells, block)
            if fits:
                self._pool[cells, self._filled : filled] = block
            else:
                self._keep_tails(cells, np.hstack([self._pool[cells, : self._filled], block]))
        self._filled = filled if fits else 2 * self._tail

    def statistics(self) -> dict[str, Floats]:
        """With ``draws``, how many had a value. One value has no interval and no error."""
        count, pool = self._count, self._pool[:, : self._filled]
        held = _sort(pool)
        rows, several = np.arange(len(pool)), np.where(count > 1, count, np.nan)

        def percentile(share: float, dropped_below: Floats | int) -> Floats:
            rank = share * np.maximum(count - 1, 0) - dropped_below
            low, high = (pool[rows, place.astype(int)] for place in (np.floor(rank), np.ceil(rank)))
            return np.where(count > 1, low + (rank % 1) * (high - low), np.nan)

        return {
            "mean": np.where(count > 0, self._mean, np.nan),
            "lower": percentile(TAIL, 0),
            "upper": percentile(1 - TAIL, count - held),
            "standard_error": np.sqrt(self._squares / (several - 1) / several),
            "draws": count.astype(int),
        }

    def _add_moments(self, cells: slice, values: Floats) -> None:
        """Chan's rule for joining two samples' sums of squares."""
        count, mean = np.full(len(values), values.shape[1]), values.sum(axis=1) / max(values.shape[1], 1)
        deviations = values - mean[:, None]
        if len(gaps := np.flatnonzero(np.isnan(mean))):
            empty = np.isnan(some := values[gaps])
            some[empty] = 0
            count[gaps] -= empty.sum(axis=1)
            mean[gaps] = some.sum(axis=1) / np.maximum(count[gaps], 1)
            some -= mean[gaps, None]
            some[empty] = 0
            deviations[gaps] = some
        before = self._count[cells]
        gap, weight = mean - self._mean[cells], count / np.maximum(before + count, 1)
        self._squares[cells] += np.einsum("cd,cd->c", deviations, deviations) + gap**2 * before * weight
        self._mean[cells] += gap * weight
        self._count[cells] += count

    def _keep_tails(self, cells: slice, values: Floats) -> None:
        pool, tail, held = self._pool[cells], self._tail, _sort(values)
        pool[:, :tail], pool[:, tail : 2 * tail] = values[:, :tail], values[:, -tail:]
        if len(gaps := np.flatnonzero(held < values.shape[1])):
            highest = np.maximum(held[gaps] - tail, tail)[:, None] + np.arange(tail)
            pool[gaps, tail : 2 * tail] = values[gaps[:, None], highest]


def _sort(values: Floats) -> Array:
    """Sort each row in place, with NaN last, and give how many values it holds."""
    values.sort()
    held, gaps = np.full(len(values), values.shape[1]), np.isnan(values[:, -1])
    held[gaps] -= np.isnan(values[gaps]).sum(axis=1)
    return held


def _tail_length(draws: int) -> int:
    return math.ceil(TAIL * draws) + 2


def _pool_length(draws: int) -> int:
    tail = _tail_length(draws)
    return min(2 * tail + _MOST_PENDING, draws)


def statistics_of(values: Floats) -> dict[str, Floats]:
    """Of an array that is in memory, with the draws last."""
    gathered = DrawStatistics(math.prod(values.shape[:-1]), values.shape[-1])
    gathered.add(values)
    return gathered.statistics()


def mean_interval(draws: Any) -> MeanInterval:
    """Over the first axis. NaN where half of the draws or more have no value."""
    values = np.moveaxis(np.asarray(draws, float), 0, -1)
    found = statistics_of(values)
    reached = found["draws"] > values.shape[-1] / 2
    parts = (np.where(reached, found[part], np.nan) for part in MeanInterval._fields)
    return MeanInterval(*(part.reshape(values.shape[:-1])[()] for part in parts))


def over_draws(
    view: View,
    names: str | tuple[str, ...],
    formula: Callable[..., xr.DataArray] = lambda values: values,
    /,
    **selection: Any,
) -> xr.Dataset:
    """The statistics of a variable, or of a formula of some within each draw, by the other dimensions."""
    gathered = None
    for slab in view.slabs(*([names] if isinstance(names, str) else names), **selection):
        values = formula(*slab.values()).transpose(..., view.draw_dim)
        gathered = gathered or DrawStatistics(math.prod(values.shape[:-1]), view.draws)
        gathered.add(values.values.astype(float, copy=False))
    assert gathered is not None
    dims, shape = values.dims[:-1], values.shape[:-1]
    found = {part: (dims, each.reshape(shape)) for part, each in gathered.statistics().items()}
    return xr.Dataset(found, {dim: values[dim].values for dim in dims})


def difference(values: Any, baseline: Any) -> Any:
    """Exactly 0 where two equal counts differ only by the order in which their parts were added."""
    gap = values - baseline
    return gap * (abs(gap) > 1e-10 * abs(baseline)) + 0.0


def where_reached(found: xr.Dataset, draws: int) -> xr.Dataset:
    """A median that most draws do not reach would be a mean of the shortest alone, so it becomes NaN."""
    return found.where(found["draws"] > draws / 2).assign(draws=found["draws"])


def tidy(axes: Sequence[Keys], measure: str, unit: str, statistics: dict[str, Floats]) -> pd.DataFrame:
    """A row for each cell of an array with these axes."""
    places = np.indices([len(keys) for keys in axes]).reshape(len(axes), -1)
    columns = {
        name: pd.Series([key[name] for key in keys]).to_numpy()[place]
        for keys, place in zip(axes, places, strict=True)
        for name in keys[0]
    }
    return pd.DataFrame({**columns, "measure": measure, "unit": unit, **statistics})


def run_table(
    view: SweepView, found: xr.Dataset, measure: str, unit: str, runs: Keys | None = None, **keys: Keys
) -> pd.DataFrame:
    """Statistics by run and further dimensions. ``keys`` gives a dimension other columns, and comes first."""
    run_dims = ["scenario", *view.axes]
    keys |= {
        str(dim): keys_of(str(dim), found[dim].values.tolist())
        for dim in found["mean"].dims
        if dim not in (*run_dims, *keys)
    }
    statistics = {
        str(name): values.transpose(*run_dims, *keys).values.ravel()
        * (100 if unit == "%" and name != "draws" else 1)
        for name, values in found.items()
    }
    return tidy([runs or view.runs, *keys.values()], measure, unit, statistics)


def keys_of(name: str, labels: Sequence[Any]) -> Keys:
    return [{name: label} for label in labels]
