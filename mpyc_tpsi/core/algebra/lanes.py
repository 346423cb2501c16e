"""How many lanes a share has, and which decoder reads them.

Ruling out false matches takes about five lanes. Sorting needs no more than that, but its time grows
as n^(t-2). Algebra is always quick, but needs a lane for each party that may not hold an item. So
we estimate what each way would cost, from public numbers alone, and take the cheaper.
"""

import math
from typing import NamedTuple

from mpyc_tpsi.core.algebra import decoder
from mpyc_tpsi.core.algebra.field import P
from mpyc_tpsi.core.params import Params

# Rough nanoseconds of processor time, for one symbol of one item:
OPPRF_COST = 45  # through an OPPRF
CLEAR_COST = 10  # dealt to a party in the clear
GATE_COST = 500  # dealt through a gate
PRF_COST = 12  # of a coefficient of lean's h
_SORT_COST, _ALGEBRA_COST = 4, 2  # in one step of each decoder
_GUESS_COST = 100_000  # and for each guess of the sort, however few the items


class Decoding(NamedTuple):
    lanes: int
    by_sorting: bool


def choose(params: Params, threshold: int, size: int, lane_cost: int) -> Decoding:
    """Return the cheaper way for a leader's `size` items, if a lane of one costs `lane_cost`."""
    n, t = params.parties, threshold
    few, many = for_sorting(params, t, size), for_algebra(params, t, size)
    sorting = few * (lane_cost + _SORT_COST * math.comb(n - 1, max(1, t - 2)))
    sorting += _GUESS_COST * decoder.guesses(n, t) // max(1, size)
    algebra = many * (lane_cost + _ALGEBRA_COST * (n - t + 1) * (2 * n - t))
    return Decoding(few, True) if sorting <= algebra else Decoding(many, False)


def for_sorting(params: Params, threshold: int, size: int) -> int:
    """Return enough lanes to rule out a false match or a wrong holder. Sorting misses nothing.

    Either needs t - 1 clients' shares that include a non-holder's to fit a polynomial, which they
    do with probability p^-L.
    """
    return params.width(size * math.comb(params.parties - 1, threshold - 1))


def for_algebra(params: Params, threshold: int, size: int) -> int:
    """Return enough lanes to rule out a miss too.

    That needs the errors of e <= n - t non-holders to be linearly dependent, which has probability
    below p^-(L-e)/(p-1). Where the decoder can then fall back on sorting, it only has to be rare.
    """
    errors = params.parties - threshold
    no_miss = errors + 1
    if not decoder.can_fall_back(params.parties, threshold):
        no_miss = errors - 1 + params.width(size * P / (P - 1))
    return max(no_miss, for_sorting(params, threshold, size))
