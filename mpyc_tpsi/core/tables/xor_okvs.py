"""A key-value store of 128-bit strings, over XOR (Pinkas, Rosulek, Trieu and Yanai, 2020).

As in okvs.py, a key's value is the sum of three sparse cells and a combination of the dense ones.
Here the coefficients are bits, so decoding commutes with any binary linear map of the cells.
"""

import numpy as np

from mpyc_tpsi.core import prg
from mpyc_tpsi.core.algebra import bits
from mpyc_tpsi.core.arrays import Array, Blocks, put_rows, take_rows
from mpyc_tpsi.core.keys import Key
from mpyc_tpsi.core.params import HintSize
from mpyc_tpsi.core.tables import okvs
from mpyc_tpsi.core.tables.hashing import unlucky


def encode(keys: Blocks, values: Blocks, key: Key, size: HintSize) -> Blocks:
    """Return (size.cells, 2) cells in which the distinct keys decode to the values."""
    sparse, dense = okvs.sparse_cells(keys, key, size), _coefficients(keys, key, size)
    rounds, core = okvs.peel(sparse, size.sparse)
    cells = prg.blocks(size.cells)
    residuals = values[core] ^ decode(cells, keys[core], key, size)
    _solve_core(cells, sparse[core], dense[core], residuals)
    targets = values ^ bits.times(dense, cells[size.sparse :])
    for rows, pivots in reversed(rounds):
        solved = take_rows(targets, rows) ^ take_rows(cells, pivots)  # the pivot cancels below
        put_rows(cells, pivots, _add_cells(solved, cells, take_rows(sparse, rows)))
    return cells


def decode(cells: Blocks, keys: Blocks, key: Key, size: HintSize) -> Blocks:
    """Return the values of the keys."""
    values = bits.times(_coefficients(keys, key, size), cells[size.sparse :])
    return _add_cells(values, cells, okvs.sparse_cells(keys, key, size))


def _coefficients(keys: Blocks, key: Key, size: HintSize) -> Array:
    """Return each key's dense bits, packed in uint8.

    If they were linear in the key, one store could decode every key to a part of itself.
    """
    return (key / "dense").permute(keys).view(np.uint8)[:, : size.dense // 8]


def _add_cells(values: Blocks, cells: Blocks, sparse: Array) -> Blocks:
    for column in sparse.T:
        values ^= take_rows(cells, column)
    return values


def _solve_core(cells: Blocks, sparse: Array, dense: Array, residuals: Blocks) -> None:
    """Correct the cells so that these few equations hold, by Gauss-Jordan elimination."""
    unknowns, ones = okvs.core_columns(sparse, len(cells), 8 * dense.shape[1])
    system = np.hstack([ones, np.unpackbits(dense, axis=1, bitorder="little")]).astype(bool)
    pivots = np.empty(len(system), np.intp)
    for k, row in enumerate(system):
        pivots[k] = row.argmax()
        if not row[pivots[k]]:
            raise unlucky("a store could not be solved")
        others = system[:, pivots[k]] & (np.arange(len(system)) != k)
        system[others] ^= row
        residuals[others] ^= residuals[k]
    cells[unknowns[pivots]] ^= residuals
