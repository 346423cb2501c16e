import random

import numpy as np
import pytest

from mpyc_tpsi.core import shamir
from tests.core.oracles import P, interpolate, looks_uniform, some_symbols


def opened(shares, parties):
    return interpolate([i + 1 for i in parties], shares[parties], 0)


@pytest.mark.parametrize(("n", "t"), [(2, 2), (3, 2), (5, 3), (8, 8), (24, 12), (64, 64)])
def test_any_t_shares_give_the_secret_and_fewer_do_not(n, t):
    secrets, rng = some_symbols(n, 33, 5), random.Random(n)
    shares = shamir.share(secrets, n, t)
    assert shares.shape == (n, 33, 5)
    for _ in range(5):
        assert np.array_equal(opened(shares, rng.sample(range(n), t)), secrets)
        assert (opened(shares, rng.sample(range(n), t - 1)) == secrets).sum() < 8


def test_shares_of_zero_update_a_sharing_and_keep_its_secret():
    secrets = some_symbols(1, 11_001, 3)  # more than one batch
    zeros = shamir.share_zero(11_001, 3, 4, 3)
    updated = (shamir.share(secrets, 4, 3).astype(np.int64) + zeros) % P
    assert np.array_equal(opened(updated, [3, 0, 2]), secrets)
    quarters = zeros.astype(np.int64) * 4 // P
    assert looks_uniform(4 * quarters[0] + quarters[3], 16)


def test_no_secrets():
    assert shamir.share_zero(0, 4, 3, 2).shape == (3, 0, 4)
