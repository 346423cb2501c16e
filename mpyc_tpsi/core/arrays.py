"""Names for the kinds of array that the package passes around, and helpers to move their rows."""

from collections.abc import Iterator
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Blocks: TypeAlias = NDArray[Any]  # (..., 2) uint64: 128-bit strings
Symbols: TypeAlias = NDArray[Any]  # uint16: elements of the field, each below field.P

CACHE_ROWS = 8192  # rows to work on at a time, so that temporaries stay in the processor's cache


def spans(count: int, step: int = CACHE_ROWS) -> Iterator[slice]:
    """Cut range(count) into slices of at most `step`."""
    return (slice(start, min(start + step, count)) for start in range(0, count, step))


def length(span: slice) -> int:
    """Return the number of indices in a slice made by `spans`."""
    return int(span.stop - span.start)


def take_rows(array: Array, index: Array) -> Array:
    """Return array[index], several times faster than NumPy's indexing does."""
    return array.take(index, axis=0)


def put_rows(array: Array, index: Array, rows: Array) -> None:
    """Do array[index] = rows on a contiguous matrix, several times faster."""
    row = np.dtype((np.void, array.shape[1] * array.itemsize))
    array.view(row)[:, 0][index] = np.ascontiguousarray(rows, array.dtype).view(row)[:, 0]


def remainder(array: Array, modulus: int) -> Array:
    """Return array % modulus. NumPy vectorises division by a scalar, but not the remainder."""
    multiple = array // modulus
    multiple *= modulus
    result: Array = np.subtract(array, multiple, out=multiple)
    return result
