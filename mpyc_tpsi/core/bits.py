"""Transposing bit matrices, the inner loop of OT extension."""

import numpy as np

from mpyc_tpsi.core.arrays import Array

_MASKS = {
    32: 0x00000000FFFFFFFF,
    16: 0x0000FFFF0000FFFF,
    8: 0x00FF00FF00FF00FF,
    4: 0x0F0F0F0F0F0F0F0F,
    2: 0x3333333333333333,
    1: 0x5555555555555555,
}


def transpose(words: Array) -> None:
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
