"""The receiver of an OLE knows its secret key s and its own noise, and tries to learn r.

It picks x = 0 and gets a = 0, so c0 - c1·s is pure noise: e_1·r, smaller terms, and the flood.
Replies are rounded to their top bits before they are sent. We give the attacker all 104 bits,
because privacy is meant to rest on the flood and not on the rounding.
"""

import os
from typing import NamedTuple

import numpy as np
import pytest

from mpyc_tpsi.core import params
from mpyc_tpsi.core.algebra import field, ring
from mpyc_tpsi.core.algebra.field import P
from mpyc_tpsi.core.keys import Key
from mpyc_tpsi.primitives import lattice_ole
from tests.privacy import variants
from tests.privacy.maths import differ, margin
from tests.privacy.recorder import spy

N, Q, REPLIES = params.RING_DEGREE, 2**params.MODULUS_BITS, 4
DROPPED_BITS = params.MODULUS_BITS - 32
SAMPLES = REPLIES * N


class Exchange(NamedTuple):
    public: list  # the limbs of A_0 and A_1
    query: np.ndarray  # as sent
    replies: np.ndarray
    c0: np.ndarray  # the limbs of the replies before rounding
    c1: np.ndarray
    s: np.ndarray  # the receiver's key, as a spectrum
    e: np.ndarray  # the receiver's noise, e_0 and e_1
    r: np.ndarray  # the sender's secrets
    u: np.ndarray


def to_integers(limbs):
    """Return the coefficients as Python integers between -Q/2 and Q/2."""
    total = sum(limb.astype(object) << ring.LIMB_BITS * k for k, limb in enumerate(limbs))
    return (total + Q // 2) % Q - Q // 2


def times(limbs, small):
    """Multiply polynomials modulo Q by those with the spectrum `small`."""
    return ring.from_spectrum(ring.to_spectrum(limbs) * small)


def centred(symbols):
    return (symbols.astype(np.int64) + P // 2) % P - P // 2


def exchange(variant=None):
    """Run one query and a few replies, of which only the replies use the variant."""
    key, noises, ternaries, unrounded = Key(os.urandom(16)), [], [], []
    ole, r = lattice_ole.LatticeOLE(key, 1), field.random(1, REPLIES, N)
    with pytest.MonkeyPatch.context() as patch:
        spy(patch, lattice_ole, "_noise", lambda noise, _: noises.append(noise))
        spy(patch, lattice_ole, "_ternary", lambda ternary, _: ternaries.append(ternary))
        secret, query = ole.query(np.zeros((1, N), np.uint16))
        if variant:
            variant(patch)
        spy(patch, ring, "top_word", lambda _, limbs: unrounded.append(limbs % 2**ring.LIMB_BITS))
        (replies,) = ole.reply(r, [ole.load(query)], [np.zeros((REPLIES, N), np.uint16)])
    c1, c0 = unrounded
    c1[3] -= 2 ** (ring.LIMB_BITS - 1)  # the public offset that makes c1 round to nearest
    packed = key.expand(2 * ring.PACKED_BYTES).reshape(2, -1)
    public = [ring.unpack(polynomial)[:, None] for polynomial in packed]
    return Exchange(public, query, replies, c0, c1, secret, noises[0], centred(r[0]), ternaries[1])


def advantage_from_noise(ole):
    """Correlate the noise with e_1 to guess the signs of r. Return the rate of success less 1/2."""
    noise = to_integers(ole.c0 - times(ole.c1, ole.s)).astype(float)
    spectrum = ring.to_spectrum(noise) * ring.to_spectrum(ole.e[1]).conj()
    estimate = (np.fft.ifft(spectrum) / ring._TWIST).view(np.float64)  # too large to be exact
    return np.mean((estimate > 0) == (ole.r > 0)) - 0.5


def test_the_noise_of_a_reply_does_not_reveal_r():
    assert abs(advantage_from_noise(exchange())) < margin(SAMPLES) + 1 / P


def test_a_reply_without_the_flood_is_caught():
    assert advantage_from_noise(exchange(variants.no_flood)) > 0.15  # about 0.25


def confirms_guess(ole):
    """Check a right guess at r against c1 as it is sent: is that just A_1·r, but for rounding?"""
    expected = ring.top_word(times(ole.public[1], ring.to_spectrum(ole.r)))
    error = (ole.replies[:, : 4 * N].view(np.uint32) - expected).view(np.int32)
    return differ(error.reshape(-1), np.random.default_rng().integers(-(2**31), 2**31, SAMPLES))


def test_a_reply_does_not_confirm_a_guess_at_r():
    assert not confirms_guess(exchange())


def test_a_reply_without_rerandomisation_is_caught():
    assert confirms_guess(exchange(variants.no_rerandomisation))


def has_stated_width(ole):
    """Compare the noise, as sent, with a sum of three uniform numbers of FLOOD_BITS bits."""
    noise = lattice_ole.phase(ole.s, ole.replies).astype(np.uint32).view(np.int32)
    noise = (noise + 128) * 2.0 ** (
        DROPPED_BITS - params.FLOOD_BITS
    )  # c0 is rounded down by 8 bits
    stated = np.random.default_rng().uniform(-0.5, 0.5, (3, 8 * SAMPLES)).sum(axis=0)
    return not differ(noise.reshape(-1), stated)


def test_the_flood_has_its_stated_width():
    assert has_stated_width(exchange())


@pytest.mark.parametrize("variant", [variants.no_flood, variants.half_flood])
def test_a_narrower_flood_is_caught(variant):
    assert not has_stated_width(exchange(variant))


def biased_flood_bits():
    """Return the flood's bits that are not fair coins. The receiver could read e_1·r from them."""
    limbs = np.zeros((ring.LIMBS, 1, N), np.int64)
    lattice_ole._flood(limbs)
    flood = to_integers(limbs)
    return [k for k in range(params.FLOOD_BITS) if abs(np.mean(flood >> k & 1) - 0.5) > margin(N)]


def test_the_flood_covers_every_bit_down_to_the_lowest():
    assert biased_flood_bits() == []


def test_a_flood_without_low_bits_is_caught(monkeypatch):
    variants.coarse_flood(monkeypatch)
    assert biased_flood_bits() == list(range(54))


def test_queries_and_replies_are_ring_lwe_samples():
    """Without its small noise, a ciphertext would give away s or u by linear algebra."""
    ole, rng = exchange(), np.random.default_rng()
    (a0, a1), u, r = ole.public, ring.to_spectrum(ole.u), ring.to_spectrum(ole.r)
    in_query = [ring.unpack(ole.query[k])[:, None] - times(ole.public[k], ole.s) for k in (0, 1)]
    coins = rng.binomial(2 * params.NOISE_COINS, 0.5, SAMPLES) - params.NOISE_COINS
    for noise in (*in_query, ole.c1 - times(a0, u) - times(a1, r)):
        assert not differ(to_integers(noise).astype(float).reshape(-1), coins)
    for ternary in (ring.from_spectrum(ole.s), ole.u):
        assert not differ(ternary.reshape(-1), rng.integers(-1, 2, SAMPLES))
