"""Shamir's secret sharing, in lanes: each symbol of a secret has a polynomial of its own.

Party i's share is the value at x = i + 1, where party 0 is the leader.
"""

import numpy as np

from mpyc_tpsi.core import field
from mpyc_tpsi.core.arrays import Symbols, length, spans


def share(secrets: Symbols, parties: int, threshold: int) -> Symbols:
    """Return (parties, *secrets.shape) fresh shares, any `threshold` of which give the secrets."""
    powers = field.vandermonde(range(1, parties + 1), threshold).T
    flat = secrets.reshape(-1)
    shares = np.empty((parties, flat.size), np.uint16)
    for span in spans(flat.size, 2**15):
        coefficients = np.vstack([flat[span], field.random(threshold - 1, length(span))])
        shares[:, span] = field.matmul(powers, coefficients)
    return shares.reshape(parties, *secrets.shape)


def share_zero(count: int, lanes: int, parties: int, threshold: int) -> Symbols:
    """Return (parties, count, lanes) shares of zero. Adding them updates any other sharing."""
    return share(np.zeros((count, lanes), np.uint16), parties, threshold)
