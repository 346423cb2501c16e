"""Find which shares of an element are true, in polynomial time.

The paper tries every subset of t shares. But a non-holder's share is wrong in every lane at once,
so the lanes form an interleaved Reed-Solomon word, which linear algebra decodes up to n - t errors
(Metzner and Kapturowski, 1990). That is exactly the threshold. It costs O(n²·lanes) an element.

The elements run along the last axis of every array here, so that NumPy's loops are long.
"""

import functools
import math
from collections.abc import Sequence

import numpy as np

from mpyc_tpsi.core import field
from mpyc_tpsi.core.arrays import Array, Symbols, remainder, spans


def find_holders(secrets: Symbols, shares: Sequence[Symbols], threshold: int) -> Array:
    """Return a (count, n) bool matrix of who holds each element that reaches the threshold.

    `secrets` and the n parties' `shares` are (count, lanes). The secret and the leader's share,
    which comes first, are known to be true. The row of any other element is all False.
    """
    count, lanes = secrets.shape
    holders = np.zeros((count, len(shares)), bool)
    for span in spans(count, max(64, 2**17 // (len(shares) * lanes))):
        word = np.stack([values[span].T for values in (secrets, *shares)])  # (n + 1, lanes, count)
        holders[span] = _decode(word, threshold).T
    return holders


def _decode(word: Symbols, threshold: int) -> Array:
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
    holders: Array = (at_points[1:] != 0) & accepted
    return holders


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
