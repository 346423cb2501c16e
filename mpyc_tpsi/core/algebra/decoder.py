"""Find which shares of an item are true: by sorting, or by algebra in polynomial time.

The paper tries every subset of t shares. But a non-holder's share is wrong in every lane at once,
so the lanes form an interleaved Reed-Solomon word, which linear algebra decodes up to n - t errors
(Metzner and Kapturowski, 1990). That is exactly the threshold. It costs O(n²·lanes) an item.
It is left unsure only if the errors happen to be linearly dependent. More lanes make that
negligible, but where sorting needs few guesses it is cheaper to fall back on it for those items.

Decoding never fails, whatever the shares: an abort would tell a client what the leader holds.
The items run along the last axis of every array here, so that NumPy's loops are long.
"""

import functools
import math
from collections.abc import Sequence

import numpy as np

from mpyc_tpsi.core.algebra import field, sort_decoder
from mpyc_tpsi.core.arrays import Array, Symbols, remainder, spans

_FALLBACK_GUESSES = 512


def find_holders(shares: Sequence[Symbols], threshold: int, by_sorting: bool) -> Array:
    """Return a (count, n) bool matrix of who holds each item that reaches the threshold.

    `shares` are the secrets and then the n parties' shares, each (count, lanes). The secret and the
    leader's share, which comes next, are known to be true. Any other item's row is all False.
    """
    (count, lanes), parties = shares[0].shape, len(shares) - 1
    holders = np.zeros((count, parties), bool)
    unsure = np.zeros(count, bool)

    def word(which: slice | Array) -> Symbols:  # (n + 1, lanes, items)
        return np.array([values[which].T for values in shares], order="C")

    for span in spans(count, max(64, (2**19 if by_sorting else 2**17) // (parties * lanes))):
        if by_sorting:
            holders[span] = sort_decoder.find_holders(word(span), threshold)
        else:
            holders[span], unsure[span] = _decode(word(span), threshold)
    if unsure.any() and can_fall_back(parties, threshold):
        holders[unsure] = sort_decoder.find_holders(word(unsure), threshold)
    return holders


def guesses(parties: int, threshold: int) -> int:
    """Return how many times sorting must sort each item."""
    return math.comb(parties - 3, threshold - 3) if threshold > 2 else 1


def can_fall_back(parties: int, threshold: int) -> bool:
    return guesses(parties, threshold) <= _FALLBACK_GUESSES


def _decode(word: Symbols, threshold: int) -> tuple[Array, Array]:
    """Return the (count, n) holders, and where errors that are dependent may hide a match."""
    points = len(word)
    rows = points - threshold

    # 1. The syndromes depend on the errors alone: row k is Σ w_x·x^k·error_x.
    syndromes = _syndromes(word, rows)

    # 2. With e errors, row e is the first to depend on those before it, by the error locator.
    locator, degree = _first_dependency(syndromes)
    at_points = field.matmul(field.vandermonde(range(points), rows).T, locator)  # (n + 1, count)

    # 3. Accept if the locator has all its roots among the clients, and the rest of the word is
    # a polynomial of degree t - 1, so that word·locator has degree t - 1 + e.
    accepted = (at_points[2:] == 0).sum(axis=0) == degree
    left = _syndromes(field.multiply(word, at_points[:, None]), rows).any(axis=1)
    accepted &= ~(left & (np.arange(rows)[:, None] < rows - degree)).any(axis=0)
    return ((at_points[1:] != 0) & accepted).T, (degree >= 0) & ~accepted


def _syndromes(word: Symbols, rows: int) -> Symbols:
    product = field.matmul(_parity_check(len(word), rows), word.reshape(len(word), -1))
    return product.reshape(rows, *word.shape[1:])


@functools.cache
def _parity_check(points: int, rows: int) -> Symbols:
    xs = range(points)
    weights = [pow(math.prod(x - y for y in xs if y != x), -1, field.P) for x in xs]
    return field.multiply(field.vandermonde(xs, rows), np.array(weights, np.uint16))


def _first_dependency(matrix: Symbols) -> tuple[Symbols, Array]:
    """Eliminate in a (rows, lanes, count) stack of matrices, each with pivots of its own.

    Return the (rows, count) coefficients of the first vanishing combination of rows, and the index
    of its last row, which is -1 where the rows are independent.
    """
    rows, lanes, count = matrix.shape
    work = np.zeros((rows, lanes + rows, count), np.uint32)  # each matrix beside the identity
    work[:, :lanes] = matrix
    work[np.arange(rows), lanes + np.arange(rows)] = 1
    combination = np.zeros((rows, count), np.uint16)
    last = np.full(count, -1)
    each = np.arange(count)
    for k in range(rows):
        row, below = work[k, : lanes + k + 1], work[k + 1 :, : lanes + k + 1]
        found = (last < 0) & ~row[:lanes].any(axis=0)
        combination += (work[k, lanes:] * found).astype(np.uint16)
        last[found] = k
        pivot = np.full(count, k % lanes)  # lane k nearly always serves; search where it does not
        awkward = np.flatnonzero((row[k % lanes] == 0) & (last < 0))
        pivot[awkward] = (row[:lanes, awkward] != 0).argmax(axis=0)
        factors = remainder(below[:, pivot, each] * field.invert(row[pivot, each]), field.P)
        below[:] = remainder(below + (field.P - factors)[:, None] * row, field.P)
    return combination, last
