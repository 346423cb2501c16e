"""Arithmetic on limbs against Python's integers."""

import random

import numpy as np
import pytest

from mpyc_tpsi.core.algebra import limbs

MODULI = [5, 40961, 65521, 65537, 2**61 - 1, 2**64 - 189, 2**64 + 13, 2**127 - 1, 2**521 - 1]
each_modulus = pytest.mark.parametrize("modulus", MODULI, ids=lambda p: f"{p.bit_length()} bits")


def digits(integers, count, base=2**16):
    return np.array([[x // base**k % base for x in integers] for k in range(count)], np.uint16)


def numbers(modulus, seed, count=200):
    """Return random residues, and those at which a carry or a quotient can go wrong."""
    draw, full = random.Random(seed), 2 ** (16 * limbs.width(modulus)) - 1
    edges = [0, 1, 2, modulus - 2, modulus - 1, modulus, modulus + 1, modulus // 2, full]
    return draw.choices(edges, k=count) + [draw.randrange(modulus) for _ in range(count)]


@each_modulus
def test_conversions(modulus):
    values, width = numbers(modulus, 1), limbs.width(modulus)
    table = np.array(values, object).reshape(2, -1).T  # not contiguous
    expected = digits(values, width).reshape(width, 2, -1).swapaxes(1, 2)
    assert np.array_equal(limbs.from_integers(table, width), expected)
    assert limbs.to_integers(expected).tolist() == table.tolist()
    assert {type(x) for x in limbs.to_integers(expected).flat} == {int}


def test_a_negative_number_wraps_around_in_any_base():
    assert limbs.from_integers(np.array([-1, -12], object), 3, 10).T.tolist() == [
        [9] * 3,
        [8, 8, 9],
    ]


@each_modulus
def test_products(modulus):
    a, b, width = numbers(modulus, 1), numbers(modulus, 2), limbs.width(modulus)
    expected = digits([x * y for x, y in zip(a, b, strict=True)], 2 * width)
    assert np.array_equal(limbs.product(digits(a, width), digits(b, width)), expected)


@each_modulus
@pytest.mark.parametrize("terms", [1, 2, 63])
def test_combinations_are_reduced_exactly(modulus, terms):
    draw, width = random.Random(terms), limbs.width(modulus)
    columns = [numbers(modulus, seed, 30) for seed in range(terms)]
    matrix = [[1] * terms, [-1] * terms, [0] * terms, [draw.getrandbits(600) for _ in columns]]
    found = limbs.combine(modulus, matrix, [digits(column, width) for column in columns])
    sums = np.array(matrix, object) @ np.array(columns, object) % modulus
    assert np.array_equal(found, [digits(row, width) for row in sums])


@each_modulus
def test_sums_next_to_a_multiple_of_the_modulus(modulus):
    draw, count = random.Random(0), limbs.width(modulus) + 9
    values = [draw.getrandbits(128) * modulus + d for d in range(-2, 3) for _ in range(100)]
    (found,) = limbs.combine(modulus, [[1]], [digits(values, count)])
    assert limbs.to_integers(found).tolist() == [x % modulus for x in values]


@pytest.mark.parametrize("count", [0, 1, 20001])
def test_terms_of_other_lengths_in_another_base_over_several_batches(count):
    a, b, modulus = [k**4 for k in range(count)], [k % 7 for k in range(count)], 2**61 - 1
    terms = [digits(a, 5, 40961), digits(b, 1, 40961)]
    (found,) = limbs.combine(modulus, [[3, -5]], terms, 40961)
    expected = [(3 * x - 5 * y) % modulus for x, y in zip(a, b, strict=True)]
    assert limbs.to_integers(found).tolist() == expected


def test_random_numbers_are_fresh_and_128_bits_longer_than_the_modulus():
    drawn = limbs.to_integers(limbs.random(2**64 - 189, (100,))).tolist()
    assert len(set(drawn)) == 100 and max(drawn).bit_length() == 192
