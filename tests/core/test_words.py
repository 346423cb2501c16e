import random

import numpy as np
import pytest

from mpyc_tpsi.core.algebra import field, words
from mpyc_tpsi.core.params import Params
from tests.core.oracles import P, looks_uniform, some_symbols

MODULI = [1, 2, 29, P, 2**40 - 1, 2**40, 2**61 - 1, 2**64, 2**521 - 1]
each_modulus = pytest.mark.parametrize("modulus", MODULI, ids=lambda m: f"{m:.13g}")


def numbers(digits):
    return [sum(digit * P**k for k, digit in enumerate(word)) for word in digits.tolist()]


@each_modulus
def test_residue_reads_a_word_in_base_p(modulus):
    digits = np.vstack([some_symbols(1, 50, 9), np.full((1, 9), P - 1, np.uint16)])
    assert words.residue(digits, modulus).tolist() == [n % modulus for n in numbers(digits)]


@each_modulus
def test_a_lifted_word_has_its_residue(modulus):
    rng, width = random.Random(1), Params(2).word_width(modulus, 53)
    values = [0, modulus - 1, -1, *(rng.randrange(-modulus, modulus) for _ in range(50))]
    lifted = words.lift(np.array(values, object), modulus, width)
    assert (lifted.shape, lifted.dtype) == ((53, width), np.uint16)
    assert lifted.max() < P
    assert [n % modulus for n in numbers(lifted)] == [value % modulus for value in values]


def test_lifting_carries_and_draws_again_after_an_overflow(monkeypatch):
    draws = iter([[[P - 1, 6], [P - 1, P - 1]], [[3, 0]]])
    monkeypatch.setattr(field, "random", lambda *_: np.array(next(draws), np.uint16))
    assert numbers(words.lift(np.array([9, 8]), 10, 2)) == [286_729, 8]  # 7·P - 1 is 286,726


def test_every_digit_of_a_lifted_constant_is_spread_over_the_field():
    for digit in words.lift(np.zeros(20_000, np.int64), 29, 5).T:
        assert looks_uniform(digit.astype(np.int64) * 8 // P, 8)


@pytest.mark.parametrize("modulus", [8, 2**127 - 1])
def test_random_residues_fill_their_range(modulus):
    assert looks_uniform(words.random_residues(10_000, modulus) * 8 // modulus, 8)
