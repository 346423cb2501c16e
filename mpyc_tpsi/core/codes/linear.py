"""The binary linear codes under OT extension and the OPRF. All matrices here are in columns.

A code turns an input of `dimension` bits into a word of `length` bits, which starts with the input.
`shorten` is a linear map from `length` bits to 128 that keeps what is unknown about a row unknown.
"""

from typing import Protocol

import numpy as np

from mpyc_tpsi.core.algebra import bits
from mpyc_tpsi.core.arrays import Array
from mpyc_tpsi.core.keys import Key
from mpyc_tpsi.core.params import CODE_BITS


class Code(Protocol):
    dimension: int
    length: int

    def encode(self, inputs: Array) -> Array: ...

    def shorten(self, columns: Array) -> Array: ...


class Repetition:
    """One bit, 128 times."""

    dimension, length = 1, 128

    def encode(self, inputs: Array) -> Array:
        return inputs.repeat(self.length, axis=0)

    def shorten(self, columns: Array) -> Array:
        return columns


class RandomCode:
    """C(x) = (x, Px) and R(v, w) = v ⊕ Qw, for random matrices P and Q.

    For every x but zero, R(C(x) & s) takes at least 2^127 equally likely values as s varies, except
    with probability 2^-52 over P and Q. docs/parameters.md has the count.
    """

    dimension, length = 128, CODE_BITS

    def __init__(self, key: Key) -> None:
        p, q = np.unpackbits(key.expand(2 * 16 * (self.length - 128))).reshape(2, -1, 128)
        self._p, self._q = bits.Matrix(p), bits.Matrix(q.T)

    def encode(self, inputs: Array) -> Array:
        return np.concatenate([inputs, self._p.times(inputs)])

    def shorten(self, columns: Array) -> Array:
        short = self._q.times(columns[128:])
        short ^= columns[:128]
        return short
