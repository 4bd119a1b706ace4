"""Arrays as the bytes that HDF5's shuffle and deflate filters would store.

Workers compress their own draws, so the one thread that may touch HDF5 only copies bytes.
"""

import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from .layout import CubeLayout, Variable

try:  # the same format, five times as fast, but for x86-64 and ARM only
    from isal import isal_zlib as zlib
except ImportError:
    import zlib  # type: ignore[no-redef]

# A reader inflates a whole chunk to get any value in it. At this size one variant of the default sweep is
# about one chunk, which also stays in the processor's cache while it is worked on.
MOST_CHUNK_BYTES = 2**20

Shape = tuple[int, ...]


def chunk_shape(layout: CubeLayout, variable: Variable, batch_draws: int) -> Shape:
    """One batch of draws, cut along the leading other dimensions until it is small enough.

    Scenarios are parted last. They are much alike, so together they compress far better.
    """
    shape = [batch_draws, *(max(size, 1) for size in layout.shape(variable)[1:])]
    for axis in sorted(range(1, len(shape)), key=lambda axis: variable.dims[axis] == "scenario"):
        pieces = math.ceil(math.prod(shape) * np.dtype(variable.dtype).itemsize / MOST_CHUNK_BYTES)
        shape[axis] = math.ceil(shape[axis] / pieces)
    return tuple(shape)


def chunk_corners(shape: Shape, chunk: Shape) -> Iterator[Shape]:
    """The first index of each chunk, in the order in which they are stored."""
    return itertools.product(*(range(0, size, step) for size, step in zip(shape, chunk, strict=True)))


def compress_chunks(values: NDArray[Any], chunk: Shape) -> Iterator[bytes]:
    for corner in chunk_corners(values.shape, chunk):
        piece = values[tuple(slice(start, start + size) for start, size in zip(corner, chunk, strict=True))]
        if piece.shape != chunk:  # HDF5 stores a chunk at an edge whole
            piece = np.pad(piece, [(0, full - size) for full, size in zip(chunk, piece.shape, strict=True)])
        yield compress(piece)


def compress(values: NDArray[Any]) -> bytes:
    """Put each value's first bytes together, then its second bytes, and so on; and deflate them."""
    bits = values.view(f"u{values.itemsize}")
    planes = np.empty((values.itemsize, *values.shape), np.uint8)
    for place in range(values.itemsize):  # shifts vectorise, and a transposition does not
        planes[place] = bits >> 8 * place if place else bits
    return zlib.compress(planes.reshape(-1).data, 1)


def decompress(data: bytes | memoryview, dtype: DTypeLike) -> NDArray[Any]:
    """The values given to `compress`, flat."""
    planes = np.frombuffer(zlib.decompress(data), np.uint8).reshape(np.dtype(dtype).itemsize, -1)
    return _joined(planes, dtype).astype(dtype, copy=False)


def decompress_part(data: bytes, dtype: np.dtype[Any], chunk: Shape, part: tuple[slice, ...]) -> NDArray[Any]:
    """Some of a chunk's values, perhaps in a narrower type. Damage is an OSError."""
    try:
        inflated = zlib.decompress(data, bufsize=math.prod(chunk) * dtype.itemsize)
        planes = np.frombuffer(inflated, np.uint8).reshape(dtype.itemsize, *chunk)
    except (zlib.error, ValueError) as error:  # type: ignore[misc]
        raise OSError(str(error)) from None
    return _joined(planes[(slice(None), *part)], dtype)


def chunk_parts(wanted: range, size: int) -> Iterator[tuple[int, slice, slice]]:
    """Along one axis: each needed chunk's first index, the part of it to take, and where that goes."""
    done = 0
    while done < len(wanted):
        first = wanted[done] % size
        count = min(len(range(first, size, wanted.step)), len(wanted) - done)
        part = slice(first, first + (count - 1) * wanted.step + 1, wanted.step)
        yield wanted[done] - first, part, slice(done, done + count)
        done += count


def _joined(planes: NDArray[np.uint8], dtype: DTypeLike) -> NDArray[Any]:
    """From the values' first bytes, second bytes and so on. Counts seldom need them all."""
    used, is_count = len(planes), np.dtype(dtype).kind == "u"
    while is_count and used > 1 and not planes[used - 1].max(initial=0):
        used -= 1
    if is_count and used == 1:
        return planes[0]
    values = planes[used - 1].astype(f"<u{len(planes)}")
    for plane in planes[: used - 1][::-1]:
        values <<= 8
        values |= plane
    return values.view(dtype)
