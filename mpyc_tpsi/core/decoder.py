"""Find which shares of an element are true, in polynomial time.

The paper tries every subset of t shares. But a non-holder's share is wrong in every lane at once,
so the lanes form an interleaved Reed-Solomon word, which linear algebra decodes up to n - t errors
(Metzner and Kapturowski, 1990). That is exactly the threshold. It costs O(n²·lanes) an element.
It is left unsure only if the errors happen to be linearly dependent. With many parties, more lanes
make that negligible. With few, it is cheaper to fall back on the search for those rare elements.

The elements run along the last axis of every array here, so that NumPy's loops are long.
"""

import functools
import itertools
import math
from collections.abc import Sequence

import numpy as np

from mpyc_tpsi.core import field, params
from mpyc_tpsi.core.arrays import Array, Symbols, remainder, spans


def find_holders(secrets: Symbols, shares: Sequence[Symbols], threshold: int) -> Array:
    """Return a (count, n) bool matrix of who holds each element that reaches the threshold.

    `secrets` and the n parties' `shares` are (count, lanes). The secret and the leader's share,
    which comes first, are known to be true. The row of any other element is all False.
    """
    count, lanes = secrets.shape
    holders = np.zeros((count, len(shares)), bool)
    unsure = np.zeros(count, bool)

    def word(which: slice | Array) -> Symbols:  # (n + 1, lanes, elements)
        return np.stack([values[which].T for values in (secrets, *shares)])

    for span in spans(count, max(64, 2**17 // (len(shares) * lanes))):
        holders[span], unsure[span] = _decode(word(span), threshold)
    if unsure.any() and math.comb(len(shares) - 1, threshold - 1) <= params.SEARCHED_SUBSETS:
        holders[unsure] = _search(word(unsure), threshold)
    return holders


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


def _search(word: Symbols, threshold: int) -> Array:
    """Return the (count, n) holders by the paper's search: the members of the subsets that fit."""
    holders = np.zeros((len(word), word.shape[2]), bool)
    for clients in itertools.combinations(range(2, len(word)), threshold - 1):
        points = [0, 1, *clients]
        holders[points] |= ~_syndromes(word[points], 1, points)[0].any(axis=0)
    return holders[1:].T


def _syndromes(word: Symbols, rows: int, points: Sequence[int] = ()) -> Symbols:
    matrix = _parity_check(tuple(points or range(len(word))), rows)
    product = field.matmul(matrix, word.reshape(len(word), -1))
    return product.reshape(rows, *word.shape[1:])


@functools.cache
def _parity_check(xs: tuple[int, ...], rows: int) -> Symbols:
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
