"""An oblivious key-value store over F_p: the hint of an OPPRF.

A key's value is the sum of three sparse cells plus a combination of a few dense ones (Garimella,
Pinkas, Rosulek, Trieu and Yanai, 2021; Raghuraman and Rindal, 2022). Encoding draws a uniform
solution of these equations. So for uniform values the store is uniform, whatever the keys, and any
other key decodes to a uniform value.
"""

import numpy as np

from mpyc_tpsi.core.algebra import field
from mpyc_tpsi.core.arrays import Array, Blocks, Symbols, put_rows, take_rows
from mpyc_tpsi.core.keys import Key
from mpyc_tpsi.core.params import HintSize
from mpyc_tpsi.core.tables.hashing import three_distinct, unlucky

_MAX_CORE = 2048  # rows for Gaussian elimination; peeling leaves a handful, or else a large share
_ONE = 1 << 40  # a cell's tally counts its rows above this bit, and sums their numbers below it


class Encoder:
    """The equations of some distinct keys, solved once for any number of stores."""

    def __init__(self, keys: Blocks, key: Key, size: HintSize) -> None:
        sparse, dense = _equations(keys, key, size)
        rounds, core = peel(sparse, size.sparse)
        # A peeled row's pivot is in no row that was peeled later, so going backwards settles them.
        rounds.reverse()
        self.order = np.concatenate([core, *(rows for rows, _ in rounds)])  # of the keys' values
        self._size, self._core, self._dense = size, sparse[core], take_rows(dense, self.order)
        self._rounds = [
            (pivots, _others(take_rows(sparse, rows), pivots)) for rows, pivots in rounds
        ]
        free = np.ones(size.cells, bool)
        for _, pivots in rounds:
            free[pivots] = False
        self._free = np.flatnonzero(free)

    def encode(self, values: Symbols) -> Symbols:
        """Return (size.cells, width) cells in which the keys, in `order`, decode to the values."""
        cells, done = np.empty((self._size.cells, values.shape[1]), np.uint16), len(self._core)
        put_rows(cells, self._free, field.random(len(self._free), values.shape[1]))
        if done:
            _solve_core(cells, self._core, self._dense[:done], values[:done])
        targets = field.subtract(values, field.matmul(self._dense, cells[self._size.sparse :]))
        for pivots, others in self._rounds:
            first, second = take_rows(cells, others)
            rest = field.subtract(targets[done : done + len(pivots)], first)
            put_rows(cells, pivots, field.subtract(rest, second))
            done += len(pivots)
        return cells


def decode(cells: Symbols, keys: Blocks, key: Key, size: HintSize) -> Symbols:
    """Return the (count, width) values of the keys."""
    return _evaluate(cells, *_equations(keys, key, size))


def sparse_cells(keys: Blocks, key: Key, size: HintSize) -> Array:
    """Return each key's (count, 3) sparse cells."""
    return three_distinct((key / "sparse").permute(keys).view(np.uint32), size.sparse)


def _equations(keys: Blocks, key: Key, size: HintSize) -> tuple[Array, Array]:
    """Return each key's sparse cells and (count, size.dense) uint16 coefficients."""
    blocks = [(key / first).permute(keys) for first in range(0, size.dense, 8)]
    return sparse_cells(keys, key, size), np.hstack(blocks).view(np.uint16)[:, : size.dense]


def _others(sparse: Array, pivots: Array) -> Array:
    """Return the (2, count) cells of some rows that are not their pivots."""
    a, b, c = sparse.T
    return np.stack([np.where(a == pivots, c, a), np.where(b == pivots, c, b)])


def _evaluate(cells: Symbols, sparse: Array, dense: Array) -> Symbols:
    total = field.matmul(dense, cells[-dense.shape[1] :])
    for column in sparse.T:
        total = field.add(total, take_rows(cells, column))
    return total


def peel(sparse: Array, cells: int) -> tuple[list[tuple[Array, Array]], Array]:
    """Keep removing all rows that are alone in some cell, their pivot.

    Return the rows and pivots of each round, and the rows that are left: the core.
    """
    tally = np.zeros(cells, np.int64)
    np.add.at(tally, sparse.reshape(-1), np.arange(_ONE, _ONE + len(sparse)).repeat(3))
    claim = np.full(len(sparse), -1, np.int32)
    rounds = []
    pivots = np.flatnonzero(tally >> 40 == 1)
    while pivots.size:
        rows = tally.take(pivots) - _ONE
        turn = np.arange(len(rows), dtype=np.int32)
        claim[rows] = turn  # a row can be alone in two cells: one of them wins
        winners = np.flatnonzero(claim.take(rows) == turn)
        rows = rows.take(winners)
        rounds.append((rows, pivots.take(winners)))
        touched = take_rows(sparse, rows).reshape(-1).astype(np.intp)
        np.subtract.at(tally, touched, (rows + _ONE).repeat(3))
        pivots = touched.compress(tally.take(touched) >> 40 == 1)
    return rounds, np.flatnonzero(claim < 0)


def core_columns(sparse: Array, cells: int, dense: int) -> tuple[Array, Array]:
    """Return the cells that a core's equations have, and their uint16 matrix on the sparse ones."""
    if len(sparse) > _MAX_CORE:
        raise unlucky("a hint could not be peeled")
    used, position = np.unique(sparse, return_inverse=True)
    ones = np.zeros((len(sparse), len(used)), np.uint16)
    np.put_along_axis(ones, position.reshape(-1, 3), 1, axis=1)
    return np.concatenate([used, np.arange(cells - dense, cells)]), ones


def _solve_core(cells: Symbols, sparse: Array, dense: Array, values: Symbols) -> None:
    """Correct the cells so that these few equations hold, by Gauss-Jordan elimination."""
    unknowns, ones = core_columns(sparse, len(cells), dense.shape[1])
    residual = field.subtract(values, _evaluate(cells, sparse, dense))
    system = np.hstack([ones, dense % field.P, residual])
    pivots = []
    for k in range(len(system)):
        pivot = (system[k, : len(unknowns)] != 0).argmax()
        if not system[k, pivot]:
            raise unlucky("a hint could not be solved")
        row = field.multiply(system[k], field.invert(system[k, pivot]))
        system = field.subtract(system, field.multiply(system[:, pivot, None], row))
        system[k] = row
        pivots.append(unknowns[pivot])
    cells[pivots] = field.add(cells[pivots], system[:, len(unknowns) :])
