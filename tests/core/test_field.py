import operator

import gmpy2
import numpy as np
import pytest

from mpyc_tpsi.core.algebra import field
from tests.core.oracles import N, P, looks_uniform, some_symbols

EDGES = [0, 1, 2, P // 2, P // 2 + 1, 2**15 - 1, 2**15, 2**16 - P, P - 2, P - 1]


def test_the_modulus_is_the_smallest_prime_that_splits_the_ring():
    assert next(p for p in range(1, 2**16, 2 * N) if gmpy2.is_prime(p)) == field.P == P


@pytest.mark.parametrize(
    ("ours", "plain"),
    [(field.add, operator.add), (field.subtract, operator.sub), (field.multiply, operator.mul)],
)
def test_arithmetic_on_every_symbol_and_each_edge_value(ours, plain):
    every, edges = np.arange(P), np.array(EDGES)[:, None]
    for a, b in [(every, edges), (edges, every)]:
        result = ours(a.astype(np.uint16), b.astype(np.uint16))
        assert result.dtype == np.uint16
        assert np.array_equal(result, plain(a, b) % P)


@pytest.mark.parametrize("dtype", [np.int32, np.uint32, np.int64, np.uint64])
def test_reduce_up_to_the_ends_of_each_type(dtype):
    low, high = np.iinfo(dtype).min, np.iinfo(dtype).max
    values = [low, low + 1, low + P, low // 2, 0, P - 1, P, high - P, high - 1, high]
    assert field.reduce(np.array(values, dtype)).tolist() == [value % P for value in values]


def test_invert_every_symbol():
    inverses = field.invert(np.arange(P, dtype=np.uint16))
    assert inverses.tolist() == [0] + [pow(a, -1, P) for a in range(1, P)]


def test_powers():
    assert field.generator_powers().tolist() == [pow(3, k, P) for k in range(P - 1)]
    assert field.vandermonde([0, 2, 64], 4).tolist() == [
        [1, 1, 1],
        [0, 2, 64],
        [0, 4, 4096],
        [0, 8, 64**3 % P],
    ]


@pytest.mark.parametrize(
    ("rows", "inner", "columns"),
    [(1, 1, 1), (0, 3, 2), (2, 3, 0), (5, 65, 5), (20_001, 11, 3), (3, 2, 20_001), (70, 65, 131)],
)
def test_matmul(rows, inner, columns):
    a, b = some_symbols(1, rows, inner), some_symbols(2, inner, columns)
    assert np.array_equal(field.matmul(a, b), a.astype(np.int64) @ b.astype(np.int64) % P)


def test_matmul_is_exact_on_the_largest_unreduced_words():
    a = np.full((3, 4097), 2**16 - 1, np.uint16)
    assert (field.matmul(a, a.T) == 4097 * (2**16 - 1) ** 2 % P).all()


def test_random_symbols_cover_the_field_evenly():
    symbols = field.random(3, 2**19 + 1)
    assert (symbols.shape, symbols.dtype) == ((3, 2**19 + 1), np.uint16)
    assert np.array_equal(np.unique(symbols)[[0, -1]], [0, P - 1])
    assert looks_uniform(symbols[symbols < P - 1] // 2560, 16)
    assert field.random(0, 4).shape == (0, 4)
