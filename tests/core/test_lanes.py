from fractions import Fraction
from math import comb

import pytest

from mpyc_tpsi.core.algebra import lanes
from mpyc_tpsi.core.params import Params
from mpyc_tpsi.protocols import PROTOCOLS
from mpyc_tpsi.protocols.call.plan import Plan, Terms
from tests.core.oracles import P

SHARE = Fraction(1, 2**44)


@pytest.mark.parametrize("n", [2, 3, 5, 8, 12, 13, 24, 63, 64])
def test_lanes_are_the_fewest_that_rule_out_misses_and_false_matches(n):
    def no_false_match(count, t, items):
        return items * Fraction(comb(n - 1, t - 1), P**count) <= SHARE

    def no_miss_either(count, t, items):
        if not no_false_match(count, t, items):
            return False
        if t == 2 or comb(n - 3, t - 3) <= 512:
            return count > n - t  # a miss is then only a reason to sort
        return items * Fraction(sum(P**rank for rank in range(n - t)), P**count) <= SHARE

    ways = (lanes.for_sorting, no_false_match), (lanes.for_algebra, no_miss_either)
    for t in range(2, n + 1):
        for size, leaders in [(1, 1), (3, 1), (1000, 2), (2**16, 1), (2**24, 1), (2**26, n)]:
            for derive, enough in ways:
                count = derive(Params(n, leaders), t, size)
                assert enough(count, t, size * leaders)
                assert not enough(count - 1, t, size * leaders)


@pytest.mark.parametrize(
    ("protocol", "colluders"), [("et", 0), ("st", 0), ("lean", 1), ("lean", 9)]
)
def test_a_low_threshold_is_sorted_and_a_middling_one_is_not(protocol, colluders):
    def decoding(n, t, size):
        plan = Plan(
            Terms(PROTOCOLS[protocol], t, dict.fromkeys(range(n), size), (0,), colluders), 0
        )
        return plan.lanes, plan.by_sorting

    assert decoding(33, 3, 13_000_000) == decoding(64, 3, 2**14) == (5, True)
    assert decoding(33, 4, 2**14) == (5, True)
    assert decoding(64, 32, 2**12) == (35, False)
    assert decoding(33, 16, 1) == (19, False)
