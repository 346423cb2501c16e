"""The public code H under which sparse noise looks uniform, by the assumption of dual LPN.

It is libOTe's block-accumulate code, from "Block-Diagonal Codes: Accelerated Linear Codes for
Pseudorandom Correlation Generators": take running sums and permute them, twice. Then add a random
32 × 32 matrix times each block of one half to the other half.

H comes from a constant, so a bad code would be one unlucky choice, and not a risk in every run.
docs/parameters.md has the odds.
"""

import functools

import numpy as np

from mpyc_tpsi.core.arrays import Array
from mpyc_tpsi.core.keys import Key

_KEY = Key(b"block-accumulate")
_BLOCK = 32
_GROUP = 4  # rows of a block whose 16 sums are tabulated together
_TILE = 2**14  # outputs whose blocks are interleaved. Their tables fit the processor's cache.


def compress(rows: Array, count: int) -> Array:
    """Return the first `count` rows of H times (N, words) uint64 rows, which are spent.

    N is a power of two from 2^15, and H has N/2 rows.
    """
    permutations, digits = _draw(len(rows))
    sums = np.empty_like(rows)
    for permutation in permutations:
        np.bitwise_xor.accumulate(rows, out=sums)
        sums.take(permutation, 0, rows, "wrap")
    outputs, inputs = np.split(rows, 2)
    for start in range(0, count, _TILE):
        tile = slice(start, start + _TILE)
        _add_blocks(outputs[tile], inputs[tile], digits[:, tile])
    return outputs[:count]


def _add_blocks(outputs: Array, inputs: Array, digits: Array) -> None:
    """Add the matrices' products, by the method of the Four Russians.

    Rows of a tile are in the same block if they are equal modulo the number of blocks.
    """
    groups = inputs.reshape(len(digits), _GROUP, -1)
    table, found = np.zeros((2**_GROUP, groups.shape[2]), np.uint64), np.empty_like(outputs)
    for group, digit in zip(groups, digits, strict=True):
        for k, row in enumerate(group):
            np.bitwise_xor(table[: 1 << k], row, out=table[1 << k : 2 << k])
        outputs ^= table.reshape(-1, outputs.shape[1]).take(digit, 0, found, "wrap")


@functools.cache
def _draw(size: int) -> tuple[list[Array], Array]:
    """Return two permutations, and for each group the uint16 table row of each output."""
    key, blocks = _KEY / size, _TILE // _BLOCK
    entries = (key / "blocks").expand(_BLOCK // _GROUP * size // 2) & 2**_GROUP - 1
    digits = entries.reshape(-1, blocks).astype(np.uint16)
    digits *= blocks
    digits += np.arange(blocks, dtype=np.uint16)
    return [_permutation(key / k, size) for k in range(2)], digits.reshape(-1, size // 2)


def _permutation(key: Key, size: int) -> Array:
    """Return the int32 order of random words. Sorting them with their positions is the quickest."""
    words = key.expand(8 * size).view(np.uint64)
    words *= size
    words += np.arange(size, dtype=np.uint32)
    words.sort()
    return words.astype(np.int32) & size - 1
