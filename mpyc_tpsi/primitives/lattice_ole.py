"""Batch OLE from ring-LWE, in the manner of BFV: 4096 evaluations of <r, x> + a over F_p at once.

With public uniform polynomials A_0 ... A_k, the receiver draws a fresh secret s for each query:

    B_0 = A_0·s + e_0,        B_l = A_l·s + e_l + (q/p)·x_l.

The sender draws u, and replies with the top bits of

    c1 = A_0·u + Σ A_l·r_l + e,        c0 = B_0·u + Σ B_l·r_l + (q/p)·a + flood.

Then c0 - c1·s is (q/p)·(Σ r_l·x_l + a) plus noise. The term in u re-randomises c1, and the flood
drowns the rest of the noise; without either, the reply would reveal r. As c1 does not depend on
the query, one c1 serves two receivers that get the same r. docs/parameters.md has the budget.

All inputs and outputs here are polynomials: ring.from_slots and ring.to_slots convert.
"""

from collections.abc import Sequence

import numpy as np

from mpyc_tpsi.core import params, prg
from mpyc_tpsi.core.algebra import field, ring
from mpyc_tpsi.core.arrays import Array, Symbols
from mpyc_tpsi.core.keys import Key
from mpyc_tpsi.core.params import RING_DEGREE as N
from mpyc_tpsi.errors import TooLargeError

REPLY_BYTES = 7 * N  # 32 bits of each coefficient of c1, and 24 of c0


def check_budget(replies: int) -> None:
    """Refuse a run with more replies than the flooding is proven to hide."""
    if replies * N > params.MAX_OLE_SYMBOLS:
        raise TooLargeError(
            "these sets and parties need more than 2^40 OLE symbols, over 7 TB of traffic: "
            "use fewer items, parties or leaders, or lean with fewer colluders"
        )


class LatticeOLE:
    """The public polynomials for inputs of `width` symbols, and the steps that use them."""

    def __init__(self, key: Key, width: int) -> None:
        assert width <= params.MAX_OLE_WIDTH
        self.query_shape = (width + 1, ring.PACKED_BYTES)
        packed = key.expand((width + 1) * ring.PACKED_BYTES).reshape(self.query_shape)
        self._public = self.load(packed)
        self._public_rows = self._public.transpose(1, 2, 0).copy()  # (LIMBS, width + 1, N/2)

    def query(self, x: Symbols) -> tuple[Array, Array]:
        """Encrypt (width, N) polynomials. Return the secret's spectrum and the query's bytes."""
        secret = ring.to_spectrum(_ternary(1))
        limbs = ring.from_spectrum(self._public_rows * secret)
        limbs[0] += _noise(len(x) + 1)
        ring.add_scaled(limbs[:, 1:], x)
        return secret, ring.pack(limbs)

    def load(self, query: Array) -> Array:
        """Prepare a query for any number of replies."""
        return ring.wide_factors(query)

    def reply(self, r: Symbols, queries: Sequence[Array], a: Sequence[Symbols]) -> Array:
        """Return (queries, count, REPLY_BYTES): `count` answers to each loaded query.

        All queries get the same (width, count, N) r, and each its own (count, N) a.
        """
        count = r.shape[1]
        centred = r.astype(np.int32) - field.P * (r > field.P // 2).astype(np.int32)
        factors = ring.small_factors(np.concatenate([_ternary(count)[None], centred]))
        c1 = ring.dot(self._public, factors)
        c1[0] += _noise(count)
        c1[3] += 2 ** (ring.LIMB_BITS - 1)  # so that dropping the low bits rounds to nearest
        replies = np.empty((len(queries), count, REPLY_BYTES), np.uint8)
        replies[:, :, : 4 * N] = ring.top_word(c1).view(np.uint8)
        for reply, query, addend in zip(replies, queries, a, strict=True):
            c0 = ring.dot(query, factors)
            ring.add_scaled(c0, addend)
            _flood(c0)
            top = ring.top_word(c0)
            reply[:, 4 * N : 6 * N].view(np.uint16)[:] = top >> 16
            reply[:, 6 * N :] = top >> 8 & 255
        return replies


def phase(secret: Array, replies: Array) -> Array:
    """Return the top 32 bits of c0 - c1·s for (count, REPLY_BYTES) replies, as (count, N) int64."""
    c1 = replies[:, : 4 * N].view(np.int32)
    c0 = replies[:, 4 * N : 6 * N].view(np.uint16).astype(np.int64) << 16
    c0 |= replies[:, 6 * N :].astype(np.int64) << 8
    spectrum = ring.to_spectrum(c1)
    spectrum *= secret
    c0 -= ring.from_spectrum(spectrum)
    return c0 & (2**32 - 1)


def decrypt(secret: Array, replies: Array) -> Symbols:
    """Return the (count, N) polynomials <r, x> + a."""
    return field.reduce((phase(secret, replies) * field.P + 2**31) >> 32)


def _ternary(count: int) -> Array:
    return prg.below(3, (count, N)).astype(np.int32) - 1


def _noise(count: int) -> Array:
    heads = np.bitwise_count(prg.words((2, count, N), np.uint32) & (2**params.NOISE_COINS - 1))
    noise: Array = heads[0].astype(np.int64) - heads[1]
    return noise


def _flood(limbs: Array) -> None:
    """Add three uniform numbers of FLOOD_BITS bits, less their mean.

    Their sum has a smooth density, so the distance that it leaves grows only with the square root
    of the number of coefficients in a run.
    """
    split = 3 * ring.LIMB_BITS
    for limb, bits in ((0, split), (3, params.FLOOD_BITS - split)):
        for part in prg.words((3, *limbs.shape[1:]), np.int64):
            part &= 2**bits - 1
            limbs[limb] += part
    limbs[3] -= 3 * 2 ** (params.FLOOD_BITS - split - 1)
