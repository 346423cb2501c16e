import numpy as np
import pytest

from mpyc_tpsi.core.algebra import bits
from tests.core.oracles import some_blocks, some_symbols, to_bits


@pytest.mark.parametrize(("count", "padded"), [(0, 128), (1, 128), (128, 128), (1100, 1152)])
def test_rows_and_columns_are_each_others_transpose(count, padded):
    rows = some_blocks(1, count)
    columns, expected = bits.to_columns(rows), np.pad(rows, [(0, padded - count), (0, 0)])
    assert np.array_equal(bits.to_rows(columns), expected)
    assert np.array_equal(rows, some_blocks(1, count))  # neither has changed its argument
    assert np.array_equal(to_bits(columns), to_bits(expected).T)


@pytest.mark.parametrize("blocks", [1, 32, 33], ids=["one", "narrow", "wide"])
@pytest.mark.parametrize(("rows", "inner"), [(1, 1), (5, 6), (9, 7), (128, 512)])
def test_a_matrix_times_packed_rows(rows, inner, blocks):
    left = some_symbols(1, rows, inner) % 2.0  # as floats, which NumPy multiplies quickly
    right = some_blocks(2, inner, blocks).reshape(inner, -1)
    assert np.array_equal(to_bits(bits.Matrix(left).times(right)), left @ to_bits(right) % 2)


@pytest.mark.parametrize("count", [0, 1, 300])
def test_tall_rows_times_a_square_matrix(count):
    left, right = some_blocks(1, count), some_blocks(2, 128)
    assert np.array_equal(to_bits(bits.times(left, right)), to_bits(left) @ to_bits(right) % 2)
