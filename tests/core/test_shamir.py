import random

import numpy as np
import pytest

from mpyc_tpsi.core.algebra import shamir
from tests.core.oracles import P, interpolate, looks_uniform, some_symbols

each_shape = pytest.mark.parametrize(
    ("n", "t"), [(2, 2), (3, 2), (5, 3), (8, 8), (24, 12), (64, 64)]
)


def opened(shares, parties):
    return interpolate([i + 1 for i in parties], shares[parties], 0)


def all_shares(secrets, n, t):
    return np.stack(list(map(shamir.Polynomials(secrets, t).share, range(n))))


@each_shape
def test_any_t_shares_give_the_secret_and_fewer_do_not(n, t):
    secrets, rng = some_symbols(n, 33, 5), random.Random(n)
    shares = all_shares(secrets, n, t)
    assert shares.shape == (n, 33, 5)
    for _ in range(5):
        assert np.array_equal(opened(shares, rng.sample(range(n), t)), secrets)
        assert (opened(shares, rng.sample(range(n), t - 1)) == secrets).sum() < 8


def test_shares_of_zero_update_a_sharing_and_keep_its_secret():
    secrets, zeros = some_symbols(1, 33_003, 1), shamir.share_zero(33_003, 4, 3)
    updated = (all_shares(secrets, 4, 3)[:, :, 0].astype(np.int64) + zeros) % P
    assert np.array_equal(opened(updated, [3, 0, 2]), secrets[:, 0])
    quarters = zeros.astype(np.int64) * 4 // P
    assert looks_uniform(4 * quarters[0] + quarters[3], 16)


def test_no_secrets():
    assert shamir.share_zero(0, 3, 2).shape == (3, 0)
    assert all_shares(some_symbols(1, 0, 4), 3, 2).shape == (3, 0, 4)


@each_shape
def test_only_a_sharing_of_zero_with_this_degree_passes_for_one(n, t):
    zeros = shamir.share_zero(5, n, t)
    assert shamir.is_zero(zeros, t)
    assert not shamir.is_zero(shamir.share_zero(5, n, t + 1), t)
    assert not shamir.is_zero((zeros + 1) % P, t)
    for party in range(n):
        spoilt = zeros.copy()
        spoilt[party, 4] = (spoilt[party, 4] + 1) % P
        assert not shamir.is_zero(spoilt, t)


@pytest.mark.parametrize("free", [1, 2, 30])
def test_polynomials_with_roots_at_the_secret_and_the_leader(free):
    coefficients = some_symbols(1, 7, free)
    for party in 0, 1, 63:
        x = party + 1
        rows = coefficients.tolist()
        expected = [x * (x - 1) * sum(a * x**k for k, a in enumerate(row)) % P for row in rows]
        assert shamir.with_two_roots(coefficients, party).tolist() == expected
