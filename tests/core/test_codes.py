from fractions import Fraction

import numpy as np

from mpyc_tpsi.core.algebra import bits
from mpyc_tpsi.core.codes.linear import RandomCode
from mpyc_tpsi.core.params import CODE_BITS
from tests.core.oracles import KEY, binary_rank, some_blocks, to_bits

CODE = RandomCode(KEY)


def test_the_code_is_linear_and_starts_with_the_input():
    a, b = some_blocks(1, 128), some_blocks(2, 128)
    assert np.array_equal(CODE.encode(a) ^ CODE.encode(b), CODE.encode(a ^ b))
    assert np.array_equal(CODE.encode(a)[:128], a)
    assert not np.array_equal(CODE.encode(a), RandomCode(KEY / "other").encode(a))


def test_even_the_lightest_inputs_leave_a_whole_block_of_the_secret():
    inputs = np.vstack(
        [np.packbits(np.eye(128, dtype=np.uint8), 1).view("u8"), some_blocks(1, 128)]
    )
    words = to_bits(CODE.encode(bits.to_columns(inputs))).T
    units = np.packbits(np.eye(CODE_BITS, dtype=np.uint8), 1, bitorder="little").view("u8")
    shortened = to_bits(CODE.shorten(units))
    assert {binary_rank(shortened * word) for word in words} == {128}


def test_the_chance_that_any_input_loses_two_bits():
    """That takes an x, and a plane of combinations of R's rows that avoid all the ones of C(x)."""
    systematic = 1 + 4  # ways for a position: x has a one and the plane zeros, or x has a zero
    parity = Fraction(1, 2) + Fraction(1, 2) * Fraction(1, 4)
    assert systematic**128 * parity ** (CODE_BITS - 128) / 6 < Fraction(1, 2**52)
