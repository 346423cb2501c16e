"""Find which shares of an item are true by sorting, which needs few lanes and suits a low t.

Dividing (value - value at a) by (x - a) lowers a polynomial's degree by one, if the point a is on
it. The secret and the leader's share are, so at t = 3 two such steps leave every holder with the
same value, and one sort finds them. For a larger t we guess the first t - 3 holders.

Values are (points, lanes, items) arrays, so that NumPy's loops are long.
"""

import numpy as np

from mpyc_tpsi.core.algebra import field
from mpyc_tpsi.core.arrays import Array, Symbols


def find_holders(word: Symbols, threshold: int) -> Array:
    """Return the (items, n) holders, from the secrets and then each party's shares."""
    values = _divide(_divide(word))
    clients = ~values.any(axis=1) if threshold == 2 else _on_one_curve(values, threshold - 3)
    holders: Array = np.vstack([clients.any(axis=0), clients]).T
    return holders


def _divide(values: Symbols) -> Symbols:
    """Divide out the first of some consecutive points, and return the values at the others."""
    distances = np.arange(1, len(values), dtype=np.uint16)[:, None, None]
    return field.multiply(field.subtract(values[1:], values[0]), field.invert(distances))


def _on_one_curve(values: Symbols, degree: int) -> Array:
    """Return which (points, items) are among degree + 2 on one polynomial of that degree."""
    if degree == 0:
        return _repeated(values)
    found = np.zeros((len(values), values.shape[2]), bool)
    for first in range(len(values) - degree - 1):
        later = _on_one_curve(_divide(values[first:]), degree - 1)
        found[first] |= later.any(axis=0)
        found[first + 1 :] |= later
    return found


def _repeated(values: Symbols) -> Array:
    """Return which (points, items) have the same value as another point, in every lane.

    The sort, on four lanes, only picks out the items to look at. It must not form the groups: a
    client knows the holders' value, and could copy those lanes to come between two of them.
    """
    keys = np.zeros((values.shape[2], len(values), 4), np.uint16)
    for lane in range(min(4, values.shape[1])):
        keys[:, :, lane] = values[:, lane].T
    keys = np.sort(keys.view(np.uint64)[:, :, 0])
    items = np.flatnonzero((keys[:, 1:] == keys[:, :-1]).any(axis=1))

    close = values.take(items, axis=2)
    twins = np.zeros((len(values), len(items)), bool)
    for point in range(len(values) - 1):
        equal = (close[point + 1 :] == close[point]).all(axis=1)
        twins[point] |= equal.any(axis=0)
        twins[point + 1 :] |= equal
    found = np.zeros((len(values), values.shape[2]), bool)
    found[:, items] = twins
    return found
