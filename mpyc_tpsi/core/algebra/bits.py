"""Transposing and multiplying bit matrices, the inner loops of OT extension.

A tall matrix has two forms. As *rows* it is Blocks, (count, 2). As *columns* it is a
(width, count/64) uint64 array, in which bit j of word w belongs to row 64·w + j.
"""

import numpy as np

from mpyc_tpsi.core.arrays import Array, Blocks

_MASKS = {
    32: 0x00000000FFFFFFFF,
    16: 0x0000FFFF0000FFFF,
    8: 0x00FF00FF00FF00FF,
    4: 0x0F0F0F0F0F0F0F0F,
    2: 0x3333333333333333,
    1: 0x5555555555555555,
}


def to_rows(columns: Array) -> Blocks:
    """Turn 128 columns into rows."""
    squares = columns.copy().reshape(2, 64, -1)
    _transpose(squares)
    rows = np.empty((columns.shape[1], 64, 2), np.uint64)
    rows[:, :, 0], rows[:, :, 1] = squares[0].T, squares[1].T
    return rows.reshape(-1, 2)


def to_columns(rows: Blocks) -> Array:
    """Turn rows into 128 columns, padded with zeros to a multiple of 128 bits."""
    if len(rows) % 128 or not len(rows):
        rows = np.pad(rows, [(0, 128 - len(rows) % 128), (0, 0)])
    squares = rows.reshape(-1, 64, 2).T.copy()
    _transpose(squares)
    return squares.reshape(128, -1)


def _transpose(words: Array) -> None:
    """In a contiguous (..., 64, count) uint64 array, swap bit j of row i with bit i of row j.

    Each step swaps the off-diagonal quarters of ever smaller squares, in all the matrices at once.
    """
    for size, mask in _MASKS.items():
        halves = words.reshape(-1, 2, size * words.shape[-1])
        low, high = halves[:, 0], halves[:, 1]
        swapped = low >> size
        swapped ^= high
        swapped &= np.uint64(mask)
        high ^= swapped
        swapped <<= size
        low ^= swapped


class Matrix:
    """A matrix over GF(2), given as an array of zeros and ones."""

    _GROUP = 6  # bits to look up at once: larger tables take longer to make than they save
    _WORDS = 70_000  # of the product at a time, so that it stays in the processor's cache
    _NARROW = 64  # words in a row, up to which NumPy's calls take longer than their work

    def __init__(self, entries: Array) -> None:
        padded = np.pad(entries.astype(np.uint8), [(0, 0), (0, -entries.shape[1] % self._GROUP)])
        groups = padded.T.reshape(-1, self._GROUP, len(entries))
        self._digits = np.packbits(groups, axis=1, bitorder="little")[:, 0].astype(np.intp)

    def times(self, words: Array) -> Array:
        """Return the product with a matrix whose rows are packed in words."""
        if words.shape[1] <= self._NARROW:
            return _narrow_product(self._digits, self._GROUP, words)
        pieces = np.array_split(
            words, 1 + words.shape[1] * self._digits.shape[1] // self._WORDS, axis=1
        )
        return np.hstack([_product(self._digits, self._GROUP, piece) for piece in pieces])


def times(rows: Array, words: Array) -> Array:
    """Return the product of a tall matrix with another. The rows of both are packed."""
    return _product(rows.view(np.uint8).T, 8, words)


def _product(digits: Array, group: int, words: Array) -> Array:
    """The method of the Four Russians: tabulate all sums of a few rows, and look digits up."""
    product = np.zeros((digits.shape[1], words.shape[1]), np.uint64)
    table, found = np.zeros((2**group, words.shape[1]), np.uint64), np.empty_like(product)
    doublings, rows = [(table[: 1 << k], table[1 << k : 2 << k]) for k in range(group)], iter(words)
    for digit in digits:
        for (without, with_row), row in zip(doublings, rows, strict=False):
            np.bitwise_xor(without, row, with_row)
        product ^= table.take(digit, 0, found, "wrap")
    return product


def _narrow_product(digits: Array, group: int, words: Array) -> Array:
    """The same, with the tables of all groups made and read at once."""
    groups, width = len(digits), words.shape[1]
    rows = np.resize(words, (groups, group, width))  # no digit selects the rows that this adds
    tables = np.zeros((2**group, groups, width), np.uint64)
    for k in range(group):
        np.bitwise_xor(tables[: 1 << k], rows[:, k].copy(), tables[1 << k : 2 << k])
    found = tables.reshape(-1, width).take(digits * groups + np.arange(groups)[:, None], 0)
    product: Array = np.bitwise_xor.reduce(found)
    return product
