"""The attackers' mathematics: linear algebra modulo P, and telling two samples apart.

The protocols' randomness is never seeded, so every verdict comes with a bound on false alarms.
"""

import math

import numpy as np

from mpyc_tpsi.core.algebra.field import P

FALSE_ALARM = 2**-42  # of one comparison; no test makes more than 2^10 of them


def echelon(matrix):
    """Return the reduced echelon basis of the rows' span. Equal spans have equal bases."""
    rows, rank = np.array(matrix, np.int64) % P, 0
    for column in range(rows.shape[1]):
        candidates = rank + np.flatnonzero(rows[rank:, column])
        if candidates.size:
            rows[[rank, candidates[0]]] = rows[[candidates[0], rank]]
            pivot = rows[rank, column:] * pow(int(rows[rank, column]), -1, P) % P
            rows[:, column:] = (rows[:, column:] - np.outer(rows[:, column], pivot)) % P
            rows[rank, column:] = pivot
            rank += 1
    return rows[:rank]


def rank(matrix):
    return len(echelon(matrix))


def interpolate(points, x):
    """Return the value at x of the polynomial through a dictionary of points, by Lagrange."""
    weights = {
        a: math.prod((x - b) * pow(a - b, -1, P) for b in points if b != a) % P for a in points
    }
    return sum(weights[a] * value for a, value in points.items()) % P


def on_one_polynomial(points):
    """Return for each row whether the last point follows from the others, in every lane.

    For unrelated values in four lanes, that has a chance of 2^-61.
    """
    *others, (x, value) = points.items()
    return (interpolate(dict(others), x) == value).all(axis=1)


def margin(samples):
    """Return how far a frequency in so many independent samples may be from its probability.

    The bound holds for all the frequencies "at most x" at once (Dvoretzky, Kiefer and Wolfowitz).
    """
    return math.sqrt(math.log(2 / FALSE_ALARM) / (2 * samples))


def differ(first, second):
    """Tell whether two samples of numbers have different distributions (Kolmogorov-Smirnov)."""
    allowed = margin(len(first)) + margin(len(second))
    assert allowed < 0.4, "too few samples to see anything"
    both = np.concatenate([first, second])
    below = [np.searchsorted(np.sort(s), both, "right") / len(s) for s in (first, second)]
    return np.abs(below[0] - below[1]).max() > allowed


def rows_differ(first, second):
    """Compare two samples of rows: by each symbol, its low bits, its neighbour and the largest."""

    def statistics(rows):
        rows = rows.astype(np.int64)
        return [*rows.T, *rows.T % 16, *np.diff(rows).T % P, rows.max(axis=1)]

    return any(map(differ, statistics(first), statistics(second)))


def looks_uniform(rows):
    """Tell whether the rows pass for independent uniform symbols."""
    reference = np.random.default_rng().integers(P, size=(2**13, rows.shape[1]))
    return rows.max() < P and not rows_differ(rows, reference)
