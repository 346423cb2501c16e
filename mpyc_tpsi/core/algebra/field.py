"""Whole-array arithmetic in F_p, the one field of the shares, the OPPRF and the OLE.

p = 40961 is the smallest prime that is 1 modulo 2·4096, so the lattice OLE can pack 4096 of its
elements ("symbols") in a ciphertext. A symbol fits 16 bits and a product 32. Nothing rests on a
single symbol being hard to guess: a share is a vector of independent lanes.
"""

import functools
from collections.abc import Sequence

import numpy as np

from mpyc_tpsi.core import prg
from mpyc_tpsi.core.arrays import SERIAL_PRODUCT, Array, Symbols, remainder, spans

P = 40961
GENERATOR = 3  # of the multiplicative group


def reduce(integers: Array) -> Symbols:
    """Return an array of 32-bit or 64-bit integers, signed or not, modulo P."""
    return remainder(integers, P).astype(np.uint16)


def add(a: Symbols, b: Symbols) -> Symbols:
    """Return a + b."""
    return subtract(a, P - b)


def subtract(a: Symbols, b: Symbols) -> Symbols:
    """Return a - b. The difference wraps modulo 2^16 where a < b, and adding P wraps it back."""
    difference: Symbols = (a < b).astype(np.uint16)
    difference *= P
    difference += a
    difference -= b
    return difference


def multiply(a: Symbols, b: Symbols) -> Symbols:
    """Return a·b."""
    return reduce(np.multiply(a, b, dtype=np.uint32))


def invert(a: Symbols) -> Symbols:
    """Return 1/a, and 0 for 0."""
    return _inverses().take(a)


def matmul(a: Array, b: Array) -> Symbols:
    """Return the product of two uint16 matrices modulo P. Doubles hold its sums exactly."""
    (rows, inner), columns = a.shape, b.shape[1]
    assert inner <= 2**16
    if inner == 1:
        return multiply(a, b)
    product = np.empty((rows, columns), np.uint16)  # cut along its longer side
    step = max(1, SERIAL_PRODUCT // max(8 * min(rows, columns), inner * min(rows, columns), 1))
    for span in spans(max(rows, columns), step):
        i, j = (span, slice(None)) if rows > columns else (slice(None), span)
        exact = a[i].astype(np.float64) @ b[:, j].astype(np.float64)
        multiple = (exact + 0.5) * (1 / P)  # the half keeps rounding from crossing a whole number
        np.floor(multiple, out=multiple)
        multiple *= P
        exact -= multiple
        product[i, j] = exact
    return product


def random(*shape: int) -> Symbols:
    """Return fresh secret uniform symbols."""
    symbols = np.empty(shape, np.uint16)
    flat = symbols.reshape(-1)
    for span in spans(flat.size, 2**16):
        flat[span] = prg.below(P, flat[span].shape)
    return symbols


def vandermonde(points: Sequence[int], rows: int) -> Symbols:
    """Return the (rows, len(points)) matrix whose row k holds each point to the power k."""
    return np.array([[pow(x, k, P) for x in points] for k in range(rows)], np.uint16)


@functools.cache
def generator_powers() -> Symbols:
    """Return GENERATOR^k for 0 <= k < P - 1."""
    powers = np.ones(1, np.uint16)
    while len(powers) < P - 1:
        factor = np.array(pow(GENERATOR, len(powers), P), np.uint16)
        powers = np.concatenate([powers, multiply(powers, factor)])
    return powers[: P - 1]


@functools.cache
def _inverses() -> Symbols:
    powers = generator_powers()
    table = np.zeros(P, np.uint16)
    table[powers] = np.roll(powers[::-1], 1)
    return table
