"""Shamir's secret sharing, in lanes: each symbol of a secret has a polynomial of its own.

Party i's share is the value at x = i + 1, where party 0 is the leader.
"""

import numpy as np

from mpyc_tpsi.core.algebra import field
from mpyc_tpsi.core.arrays import Symbols


class Polynomials:
    """Fresh polynomials for (count, lanes) secrets, any `threshold` shares of which give those."""

    def __init__(self, secrets: Symbols, threshold: int) -> None:
        self.coefficients = np.vstack([secrets[None], field.random(threshold - 1, *secrets.shape)])

    def share(self, party: int) -> Symbols:
        """Return a party's (count, lanes) shares."""
        powers = field.vandermonde([party + 1], len(self.coefficients)).T
        flat = self.coefficients.reshape(len(self.coefficients), -1)
        return field.matmul(powers, flat).reshape(self.coefficients.shape[1:])


def share_zero(count: int, parties: int, threshold: int) -> Symbols:
    """Return (parties, count) fresh shares of zero. Adding them updates any other sharing."""
    powers = field.vandermonde(range(1, parties + 1), threshold).T[:, 1:]
    return field.matmul(powers, field.random(threshold - 1, count))


def is_zero(shares: Symbols, threshold: int) -> bool:
    """Return whether each column of all the parties' shares is a sharing of zero.

    At consecutive points, the t-th differences vanish exactly for a polynomial of lower degree.
    """
    values = np.vstack([np.zeros_like(shares[0]), shares])
    for _ in range(threshold):
        values = field.subtract(values[1:], values[:-1])
    return not values.any()


def with_two_roots(free: Symbols, party: int) -> Symbols:
    """Return a party's values of x·(x - 1)·f(x), given f's coefficients in rows.

    These are sharings of zero in which the leader's share is zero too.
    """
    x = party + 1
    weights = [[x * (x - 1) * pow(x, k, field.P) % field.P] for k in range(free.shape[1])]
    return field.matmul(free, np.array(weights, np.uint16))[:, 0]
