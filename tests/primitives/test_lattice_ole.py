import numpy as np
import pytest

from mpyc_tpsi.core import params, prg
from mpyc_tpsi.core.algebra import ring
from mpyc_tpsi.errors import TooLargeError
from mpyc_tpsi.primitives import lattice_ole
from mpyc_tpsi.primitives.lattice_ole import LatticeOLE
from tests.core.oracles import (
    KEY,
    N,
    P,
    Q,
    centre,
    coefficients,
    join_limbs,
    looks_uniform,
    negacyclic,
    some_symbols,
)

FLOOD = 2**params.FLOOD_BITS


def assert_decrypts(x, r, a):
    """Answer a query for each x with the same r and an a of its own."""
    receiver, sender = (LatticeOLE(KEY, len(r)) for _ in range(2))
    secrets, queries = zip(*map(receiver.query, x), strict=True)
    replies = sender.reply(r, [sender.load(query) for query in queries], a)
    for i, secret in enumerate(secrets):
        for c, result in enumerate(lattice_ole.decrypt(secret, replies[i])):
            pairs = zip(map(coefficients, r[:, c]), map(coefficients, x[i]), strict=True)
            expected = sum(negacyclic(*pair, P) for pair in pairs) + coefficients(a[i, c])
            assert np.array_equal(coefficients(result), expected % P)


@pytest.mark.parametrize(("width", "count", "queries"), [(1, 1, 1), (4, 3, 2), (6, 1, 2)])
def test_a_reply_decrypts_to_the_inner_product_plus_a(width, count, queries):
    x, r = some_symbols(1, queries, width, N), some_symbols(2, width, count, N)
    assert_decrypts(x, r, some_symbols(3, queries, count, N))


@pytest.mark.parametrize("sign", [1, -1])
def test_decryption_survives_every_random_value_at_its_extreme(sign, monkeypatch):
    words = prg.words

    def all_or_nothing(shape, dtype):
        return np.full(shape, -(sign > 0)) if dtype is np.int64 else words(shape, dtype)

    monkeypatch.setattr(prg, "words", all_or_nothing)
    monkeypatch.setattr(lattice_ole, "_ternary", lambda count: np.full((count, N), sign))
    monkeypatch.setattr(lattice_ole, "_noise", lambda count: np.full((count, N), 21))
    limbs = np.zeros((6, N), np.int64)
    lattice_ole._flood(limbs)
    assert set(centre(join_limbs(limbs), Q)) == {
        3 * FLOOD // 2 - 3 if sign > 0 else -3 * FLOOD // 2
    }

    r = np.full((6, 1, N), sign * (P // 2) % P, np.uint16)
    assert_decrypts(np.full((1, 6, N), P - 1, np.uint16), r, some_symbols(1, 1, 1, N))


def test_a_query_is_a_ring_lwe_encryption_under_a_ternary_secret():
    x = some_symbols(1, 2, N)
    spectrum, query = LatticeOLE(KEY, 2).query(x)
    secret = coefficients(ring.from_spectrum(spectrum)[0])
    assert looks_uniform(secret + 1, 3)
    messages = [0, *(coefficients(polynomial) * Q // P for polynomial in x)]
    public = KEY.expand(query.size).reshape(query.shape)
    for a, b, message in zip(public, query, messages, strict=True):
        mask = negacyclic(join_limbs(ring.unpack(a)), secret, Q)
        noise = centre(join_limbs(ring.unpack(b)) - mask - message, Q)
        assert np.abs(noise).max() <= 21
        assert 8 < (noise**2).mean() < 13.5  # 10.5, with a deviation of 0.23


def test_a_reply_rounds_c1_to_32_bits_and_cuts_c0_to_24_as_the_budget_assumes(monkeypatch):
    ole, u = LatticeOLE(KEY, 1), some_symbols(1, 1, N).astype(np.int32) % 3 - 1
    _, query = ole.query(some_symbols(2, 1, N))
    monkeypatch.setattr(lattice_ole, "_ternary", lambda count: u)
    monkeypatch.setattr(lattice_ole, "_noise", lambda count: 0)
    monkeypatch.setattr(lattice_ole, "_flood", lambda limbs: None)
    r, a = some_symbols(3, 2, N)
    reply = ole.reply(r[None, None], [ole.load(query)], [a[None]])[0, 0]

    def combine(packed):
        first, second = (join_limbs(ring.unpack(data)) for data in packed.reshape(2, -1))
        scaled = negacyclic(second, centre(coefficients(r), P), Q)
        return negacyclic(first, coefficients(u[0]), Q) + scaled

    c1 = coefficients(reply[: 4 * N].view(np.uint32))
    c0 = coefficients(reply[4 * N : 6 * N].view(np.uint16)) << 8 | coefficients(reply[6 * N :])
    assert np.array_equal(c1, (combine(KEY.expand(query.size)) + 2**71) % Q >> 72)
    assert np.array_equal(c0, (combine(query) + coefficients(a) * Q // P) % Q >> 80)


def test_a_reply_carries_the_whole_flood():
    ole, zeros = LatticeOLE(KEY, 1), np.zeros((1, 4, N), np.uint16)
    secret, query = ole.query(zeros[:, 0])
    (replies,) = ole.reply(zeros, [ole.load(query)], zeros)
    noise = centre(lattice_ole.phase(secret, replies), 2**32) * (Q / 2**32 / FLOOD)
    assert abs(noise.mean()) < 0.04
    assert 0.47 < noise.std() < 0.53  # three uniform numbers have a variance of 3/12


def test_the_budget_is_refused_one_reply_past_its_end():
    lattice_ole.check_budget(2**40 // N)
    with pytest.raises(TooLargeError, match="fewer items"):
        lattice_ole.check_budget(2**40 // N + 1)
