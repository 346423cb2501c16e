"""Names for the kinds of array that the package passes around, and helpers to move their rows."""

from collections.abc import Iterator
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Blocks: TypeAlias = NDArray[Any]  # (..., 2) uint64: 128-bit strings
Symbols: TypeAlias = NDArray[Any]  # uint16: elements of the field, each below field.P

CACHE_ROWS = 8192  # rows to work on at a time, so that temporaries stay in the processor's cache
# BLAS starts its own threads on larger products, and parties on one machine would fight for cores.
SERIAL_PRODUCT = 2**18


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
    _whole_rows(array)[:, 0][index] = _whole_rows(np.ascontiguousarray(rows, array.dtype))[:, 0]


def side_by_side(columns: Array) -> Array:
    """Return a contiguous transpose, which NumPy makes slowly if it has only a few columns."""
    if len(columns) > 8:
        return np.ascontiguousarray(columns.T)
    matrix = np.empty(columns.shape[::-1], columns.dtype)
    for k, column in enumerate(columns):
        matrix[:, k] = column
    return matrix


def first_columns(matrix: Array, count: int) -> Array:
    """Return matrix[:, :count] as a contiguous matrix, several times faster."""
    return np.ascontiguousarray(_whole_rows(matrix[:, :count])).view(matrix.dtype)


def apart(matrix: Array, parts: int) -> list[Array]:
    """Return np.hsplit(matrix, parts) as contiguous matrices, several times faster."""
    columns = np.ascontiguousarray(_whole_rows(matrix, parts).T)
    return list(columns.view(matrix.dtype).reshape(parts, len(matrix), matrix.shape[1] // parts))


def interleaved(matrices: Array) -> Array:
    """Undo `apart`: return np.hstack(matrices), several times faster."""
    parts, rows, columns = matrices.shape
    whole = _whole_rows(matrices.reshape(-1, columns)).reshape(parts, rows)
    return np.ascontiguousarray(whole.T).view(matrices.dtype).reshape(rows, parts * columns)


def _whole_rows(matrix: Array, parts: int = 1) -> Array:
    """View each row as one element, or a few. NumPy's loops along a short last axis are slow."""
    return matrix.view(np.dtype((np.void, matrix.shape[1] * matrix.itemsize // parts)))


def remainder(array: Array, modulus: int) -> Array:
    """Return array % modulus. NumPy vectorises division by a scalar, but not the remainder."""
    multiple = array // modulus
    multiple *= modulus
    result: Array = np.subtract(array, multiple, out=multiple)
    return result
