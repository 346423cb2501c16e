"""Each size, put back into the bound that it is meant to meet, over a whole run."""

import itertools
import math
from fractions import Fraction
from math import comb

import pytest
from gmpy2 import bincoef, exp, lngamma, mpfr

from mpyc_tpsi.core import params
from mpyc_tpsi.core.params import Params
from tests.core.oracles import P

SHARE = Fraction(1, 2**44)  # of the budget, for each kind of failure
SIZES = [0, 1, 2, 3, 4, 5, 17, 255, 511, 512, 513, 4096, 30_000, 2**20 + 1, 2**26]
RUNS = [(2, 1), (5, 1), (5, 5), (24, 1), (64, 64)]
each_run = pytest.mark.parametrize(("n", "leaders"), RUNS)


def binomial_tail(trials, chance, count):
    """Return the chance of more than `count` successes, summed until the terms are negligible."""
    if count >= trials:
        return 0
    if chance == 1:
        return 1
    p, k = mpfr(chance), count + 1
    ways = exp(lngamma(trials + 1) - lngamma(k + 1) - lngamma(trials - k + 1))
    total = term = ways * p**k * (1 - p) ** (trials - k)
    while k < trials and term > total * 1e-6:
        term *= (trials - k) * p / ((k + 1) * (1 - p))
        total, k = total + term, k + 1
    return float(total)


def crowding(size, bins, k):
    """Bound the chance that some k elements have all their choices in some k - 1 bins."""
    return float(comb(size, k) * bincoef(bins, k - 1) * (mpfr(comb(k - 1, 3)) / comb(bins, 3)) ** k)


def test_the_shares_of_the_budget_add_up():
    gates, others = Fraction(1, 2**params.GATE_STATISTICAL), Fraction(8, 2**params.STATISTICAL)
    assert gates + others <= Fraction(1, 2**40)


def test_digests_do_not_collide_in_the_largest_run():
    items, weak_code = params.MAX_PARTIES * params.MAX_SIZE, Fraction(1, 2**52)
    assert Fraction(comb(items, 2), 2**128) + weak_code <= SHARE / 2  # the rest is the shards'


@pytest.mark.parametrize("longest", [2**20 + 1, 10**9, 2**32])
def test_no_shard_overflows(longest):
    shards = params.shard_count(longest)
    for n, size in itertools.product([2, 64], [0, 1, 1000, 2**20, longest]):
        capacity, chance = Params(n, 1, shards).capacity(size), math.ceil(2**32 / shards) / 2**32
        assert n * shards * binomial_tail(size, chance, capacity) <= SHARE / 2
        assert capacity <= min(size, 1.012 * 2**20)


def test_every_bound_is_over_all_shards():
    """So many shards are as many events as so many times the parties, leaders or gates."""
    cut, times = Params(5, 2, 4096), 4096
    for size in 0, 300, 2**20:
        assert cut.bins(size) == Params(5 * times).bins(size)
        assert cut.hints(size, True) == Params(5 * times).hints(size, True)
        assert cut.slots(size, 2000) == Params(5, 2 * times).slots(size, 2000)
        assert cut.width(size + 1) == Params(5, 2 * times).width(size + 1)
        assert cut.gate_width(size + 1) == Params(5, 2 * times).gate_width(size + 1)
        assert cut.word_width(29, size + 1) == Params(5, 2 * times).word_width(29, size + 1)


def test_a_spoilt_sharing_passes_its_checks_too_rarely_to_count():
    assert Fraction(math.ceil(2**16 / P), 2**16) ** params.CHECKS <= SHARE


@pytest.mark.parametrize("bits", [1, 15, 16, 45, 46, 61, 62, 91, 92, 1000])
def test_symbols_are_the_fewest_that_hold_the_bits(bits):
    assert P ** (params.symbols(bits) - 1) < 2**bits <= P ** params.symbols(bits)


@each_run
def test_cuckoo_tables_can_be_filled(n, leaders):
    tables = n
    for size in SIZES:
        bins = Params(n, leaders).bins(size)
        assert max(3, size) <= bins <= 1.5 * size + 2000
        crowds = range(4, min(size, 511 if size < 512 else 40) + 1)
        assert tables * sum(crowding(size, bins, k) for k in crowds) <= SHARE
        if size >= 512:  # the fit of cryptoTools, solved for its security parameter
            assert 240 * bins / size - 256 - math.log2(size) >= 44 + math.log2(tables)


@each_run
def test_slots_are_few_and_no_bin_overflows(n, leaders):
    run = Params(n, leaders)
    for own in [0, 4, 512, 2**20 + 1, 2**26]:
        for size in SIZES:
            bins = run.bins(own)
            slots, every_bin = run.slots(size, bins), bins * (n - 1) * leaders
            assert every_bin * binomial_tail(size, 3 / bins, slots) <= SHARE / 2
            assert slots >= 1
            fewer = slots - 2 - slots // 10**5
            assert fewer <= 0 or every_bin * binomial_tail(size, 3 / bins, fewer) > SHARE / 2


@each_run
def test_no_hint_overflows_and_all_can_be_solved(n, leaders):
    for size in [*SIZES, 2**15, 2**15 + 1]:
        hints = Params(n, leaders).hints(size)
        assert hints.capacity <= min(size, 1.1 * params.HINT_ITEMS)
        assert n * hints.parts * binomial_tail(size, 1 / hints.parts, hints.capacity) <= SHARE / 2
        assert hints.size == params.hint_size(hints.capacity, 44 + math.log2(2 * n * hints.parts))


@pytest.mark.parametrize("bits", [46, 58.5, 72])
@pytest.mark.parametrize("keys", [0, 1, 255, 256, 257, 5000, 70_000])
def test_hints_meet_the_fits_of_raghuraman_and_rindal(keys, bits):
    size, keys = params.hint_size(keys, bits), max(keys, 256)
    assert (size.sparse / keys - 1.223) * 2**2.336 * keys**0.555 - 9.2 >= bits + 1
    gap = (bits + 1) / math.log2(size.sparse)
    likeliest_coefficient = math.ceil(2**16 / P) / 2**16
    assert likeliest_coefficient ** (size.dense - gap) <= 2 ** -(bits + 1)


@each_run
def test_gates_are_the_narrowest_that_do_not_open_by_accident(n, leaders):
    for gates in [3, 30, 31, 1000, 2**20, 2**21, 2**34]:
        width = Params(n, leaders).gate_width(gates)
        assert P ** (width - 1) < gates * leaders * 2**41 <= P**width


@each_run
def test_words_are_the_shortest_that_hide_their_residue(n, leaders):
    for modulus in [1, 2, 29, 2**64, 2**2203 - 1]:
        for words in [1, 1000, 3 * 2**26]:
            width = Params(n, leaders).word_width(modulus, words)
            assert P ** (width - 1) < modulus * words * (n - 1) * leaders / SHARE <= P**width
