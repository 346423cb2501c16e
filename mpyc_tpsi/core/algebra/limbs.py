"""Arithmetic modulo a number of any size, on whole arrays. Python's integers are too slow for that.

A number is a column of uint16 limbs: its digits in base 2^16, lowest first, along the first axis.
A linear map with public coefficients is then one product of matrices, which doubles hold exactly.
"""

import functools
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from mpyc_tpsi.core import params, prg
from mpyc_tpsi.core.arrays import SERIAL_PRODUCT, Array, length, spans

Limbs: TypeAlias = Array  # (limbs, ...) uint16

BASE = 2**16

_CACHED = 2**17  # doubles to work on at a time


def width(modulus: int) -> int:
    """Return the limbs in a residue."""
    return -(-modulus.bit_length() // 16)


def random(modulus: int, shape: tuple[int, ...]) -> Limbs:
    """Return fresh secret numbers, so long that their residues are within 2^-128 of uniform."""
    return prg.words((width(modulus) + params.COMPUTATIONAL // 16, *shape), np.uint16)


def from_integers(integers: Array, count: int, base: int = BASE) -> Limbs:
    """Return the lowest digits of Python integers. A negative one wraps around."""
    digits = np.empty((count, integers.size), np.uint16)
    for span in spans(integers.size):
        rest = integers.flat[span]
        for digit in digits:
            digit[span], rest = rest % base, rest // base
    return digits.reshape(count, *integers.shape)


def to_integers(numbers: Limbs) -> Array:
    """Return an array of Python integers."""
    flat = numbers.reshape(len(numbers), -1)
    integers = np.empty(flat.shape[1], object)
    for span in spans(len(integers)):
        padded = np.zeros((length(span), -(-len(flat) // 4) * 4), "<u2")
        padded[:, : len(flat)] = flat[:, span].T
        value, *lower = padded.view("<u8").T[::-1].astype(object)
        for word in lower:
            value = value << 64 | word
        integers[span] = value
    return integers.reshape(numbers.shape[1:])


def carry(sums: Array, base: int = BASE) -> tuple[Limbs, Array]:
    """Return the digits of signed sums of digits, and what is carried out of the highest."""
    digits, carried = np.empty(sums.shape, np.uint16), np.zeros(sums.shape[1:], sums.dtype)
    for digit, total in zip(digits, sums, strict=True):
        carried += total
        digit[...] = carried if base == BASE else carried % base
        carried //= base
    return digits, carried


def product(a: Limbs, b: Limbs) -> Limbs:
    """Return a·b, which is not reduced."""
    sums = np.zeros((len(a) + len(b), *np.broadcast_shapes(a.shape[1:], b.shape[1:])), np.int64)
    wide = b.astype(np.int64)
    for k, limb in enumerate(a):
        sums[k : k + len(b)] += limb.astype(np.int64) * wide
    return carry(sums)[0]


def combine(
    modulus: int, matrix: Sequence[Sequence[int]], terms: Sequence[Limbs], base: int = BASE
) -> Array:
    """Return the residue of Σ row[j]·terms[j] for each row, as (rows, limbs, ...).

    The terms need no reducing, and can have any number of digits in any base up to 2^16.
    """
    table = _table(modulus, tuple(map(tuple, matrix)), tuple(map(len, terms)), base)
    flat = [term.reshape(len(term), -1) for term in terms]
    result = np.empty((width(modulus), len(matrix), flat[0].shape[1]), np.uint16)
    for span in spans(result.shape[2], max(64, _CACHED // sum(table.shape))):
        digits = np.concatenate([term[:, span] for term in flat], dtype=np.float64)
        sums = np.empty((len(table), length(span)))
        for part in spans(length(span), max(8, SERIAL_PRODUCT // table.size)):
            np.matmul(table, digits[:, part], out=sums[:, part])
        result[..., span] = _reduce(sums.reshape(-1, len(matrix), length(span)), modulus, table)
    return result.swapaxes(0, 1).reshape(len(matrix), len(result), *terms[0].shape[1:])


@functools.lru_cache(maxsize=32)
def _table(
    modulus: int, matrix: tuple[tuple[int, ...], ...], widths: tuple[int, ...], base: int
) -> Array:
    """Return what each digit adds to each limb of each row's sum, and last to its quotient."""
    assert sum(widths) < 2**17, "the quotient's estimate would be off by more than 1"
    powers = [pow(base, k, modulus) for k in range(max(widths))]
    weights = np.array(
        [
            [c * power % modulus for c, n in zip(row, widths, strict=True) for power in powers[:n]]
            for row in matrix
        ],
        object,
    )
    return np.vstack([*from_integers(weights, width(modulus)), weights / modulus]).astype(float)


def _reduce(sums: Array, modulus: int, table: Array) -> Limbs:
    """Subtract the estimated multiple of the modulus, and add one back where that was too many."""
    error = table.shape[1] ** 2 * BASE * 2.0**-52  # of the estimate: its terms are below BASE
    own = np.frombuffer(modulus.to_bytes(2 * width(modulus), "little"), "<u2")
    sums[:-1] -= own[:, None, None] * np.floor(sums[-1] + error)
    digits, borrowed = carry(sums[:-1].astype(np.int64))
    if borrowed.any():
        negative = borrowed < 0
        digits[:, negative] = carry(digits[:, negative] + own[:, None].astype(np.int64))[0]
    return digits
