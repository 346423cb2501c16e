"""The algebra of `pairs`: a client's vector, the leader's differences, and who holds an item.

Clients are numbered from 0 here, and client i has the point x_i = i + 2. Among holders, the leader
has e_ij = p_i(x_j) - p_j(x_i), for polynomials with d = t - 3 coefficients. For any holder a,

    (e_ij + e_ja + e_ai) / ((x_i - x_a)·(x_j - x_a))

has the same form with d - 1, and at d = 0 it is zero. So the decoder guesses d holders, divides
them out, and looks for pairs that are left with zero. It tries every set of t - 1 clients.

The differences are kept for i < j, in the order 01, 02, 12, 03, 13, 23 and so on. So those among
the first clients come first. Items run along the last axis, so that NumPy's loops are long.
"""

import functools
import math
from collections.abc import Iterator

import numpy as np

from mpyc_tpsi.core.algebra import field
from mpyc_tpsi.core.arrays import Array, Symbols, length, remainder, spans

_BATCH_SYMBOLS = 2**21  # in the differences of the items that are searched together


def vector(keys: Symbols, client: int, threshold: int) -> Symbols:
    """Add to a client's (n - 2, ...) keys the polynomial that zeroes the first d. Drop those."""
    d = threshold - 3
    if not d:
        return keys
    weights = _extrapolation(len(keys) + 1, client, d)
    polynomial = field.matmul(weights, keys[:d].reshape(d, -1))
    return field.subtract(keys[d:], polynomial.reshape(keys[d:].shape))


@functools.cache
def _extrapolation(clients: int, client: int, d: int) -> Symbols:
    """Return the matrix from a polynomial's values at the first d other clients to the rest."""
    others = [j for j in range(clients) if j != client]

    def weight(x: int, base: int) -> int:
        rest = [j for j in others[:d] if j != base]
        inverse = pow(math.prod(base - j for j in rest), -1, field.P)
        return math.prod(x - j for j in rest) * inverse % field.P

    return np.array([[weight(x, base) for base in others[:d]] for x in others[d:]], np.uint16)


def kept(clients: int, threshold: int) -> int:
    """Return how many differences are kept. Those among the first d + 1 clients are always zero."""
    return math.comb(clients, 2) - math.comb(threshold - 2, 2)


def add_vector(differences: Symbols, vector: Symbols, client: int, threshold: int) -> None:
    """Add a client's (n - t + 1, lanes, items) vector into the (kept, lanes, items) differences."""
    d = threshold - 3
    others = [j for j in range(len(vector) + d + 1) if j != client][d:]
    for j, entry in zip(others, vector, strict=True):
        row = math.comb(max(client, j), 2) + min(client, j) - math.comb(d + 1, 2)
        differences[row] = (field.add if client < j else field.subtract)(differences[row], entry)


def find_holders(differences: Symbols, clients: int, threshold: int) -> Array:
    """Return (clients, items) bool: the union of the sets of t - 1 clients that pass the test."""
    _, lanes, items = differences.shape
    holders = np.zeros((clients, items), bool)
    for span in spans(items, batch_items(clients, lanes)):
        every = np.zeros((math.comb(clients, 2), lanes, length(span)), np.uint16)
        every[len(every) - len(differences) :] = differences[..., span]
        holders[:, span] = _find(every, clients, threshold - 3)
    return holders


def batch_items(clients: int, lanes: int) -> int:
    return min(2**13, max(2**10, _BATCH_SYMBOLS // (math.comb(clients, 2) * lanes)))


def _find(differences: Symbols, clients: int, d: int) -> Array:
    """Search in a secret combination of the lanes, in which no cheater can make false leads."""
    combined = np.zeros(differences[:, 0].shape, np.uint32)
    for lane, factor in enumerate(field.random(differences.shape[1])):
        combined += np.multiply(differences[:, lane], factor, dtype=np.uint32)
        combined = remainder(combined, field.P)
    found = np.zeros((clients, differences.shape[2]), bool)
    for guessed, leads in _leads(combined.astype(np.uint16), clients, d):
        low, high = _pairs(guessed[0] if guessed else clients)
        leads &= ~(found[low] & found[high] & found[list(guessed)].all(axis=0))  # no news
        pairs, items = np.divmod(np.flatnonzero(leads), leads.shape[1])
        if len(items):
            sets = np.stack(np.broadcast_arrays(low[pairs], high[pairs], *guessed))
            passed = _passes(differences, sets, items)
            found[sets[:, passed], items[passed]] = True
    return found


def _leads(e: Symbols, clients: int, d: int) -> Iterator[tuple[tuple[int, ...], Array]]:
    """Yield each d guessed clients in order, and which (pairs, items) below them then have zero."""
    if not d:
        yield (), e == 0
    for a in range(d + 1, clients) if d else ():
        divided = _divide(e, np.arange(a + 1, dtype=np.uint16)[:, None], scale=d > 1)
        for guessed, leads in _leads(divided, a, d - 1):
            yield (*guessed, a), leads


def _passes(differences: Symbols, sets: Array, items: Array) -> Array:
    """Test some (t - 1, count) sets of clients in all lanes, each for an item of its own."""
    low, high = (sets[side] for side in _pairs(len(sets)))
    _, lanes, count = differences.shape
    starts = (high * (high - 1) // 2 + low) * (lanes * count) + items
    e = differences.take(starts[:, None] + count * np.arange(lanes)[:, None])
    for size in range(len(sets), 2, -1):
        e = _divide(e, sets[:size, None].astype(np.uint16))
    passed: Array = ~e[0].any(axis=0)
    return passed


def _divide(e: Symbols, points: Symbols, scale: bool = True) -> Symbols:
    """Divide out the last of some rising points. A test for zero needs no `scale`."""
    low, high = _pairs(len(points) - 1)
    to_last = e[len(low) : len(low) + len(points) - 1]
    triangles = field.subtract(field.add(e[: len(low)], to_last[high]), to_last[low])
    if not scale:
        return triangles
    inverses = field.invert(points[-1] - points[:-1])
    return field.multiply(triangles, field.multiply(inverses[low], inverses[high]))


@functools.cache
def _pairs(clients: int) -> tuple[Array, Array]:
    """Return the lower and the higher client of each pair."""
    high, low = np.tril_indices(clients, -1)
    return low, high


@functools.cache
def effort(clients: int, d: int) -> tuple[int, int]:
    """Return the divisions of a search, and the differences of an item that they compute."""
    divisions, values = 0, 0
    for a in range(d + 1, clients) if d else ():
        further, more = effort(a, d - 1)
        divisions, values = divisions + 1 + further, values + math.comb(a, 2) + more
    return divisions, values
