"""Recorded runs that several tests attack. Each is made once."""

import functools
import itertools
from unittest import mock

import pytest

from mpyc_tpsi.core.algebra import lanes
from tests.privacy.recorder import record
from tests.protocols.cases import skip_base_ots


@functools.cache
def _record_once(*arguments, **options):
    """No attack on these runs reads the base OTs. Those in test_traffic.py do."""
    with pytest.MonkeyPatch.context() as patch:
        skip_base_ots(patch)
        return record(*arguments, **options)


def subsets(parties):
    """Return all the non-empty subsets."""
    sizes = range(1, len(parties) + 1)
    return [set(subset) for size in sizes for subset in itertools.combinations(parties, size)]


def sets_with(parties, patterns, copies):
    """Return each party's items, so that `copies` items have each pattern as their holders."""
    return [
        [f"{sorted(holders)} {k}" for holders in patterns if i in holders for k in range(copies)]
        for i in range(parties)
    ]


def _recorded(protocol, sets, threshold, variant, colluders=None):
    return _record_once(protocol, tuple(map(tuple, sets)), threshold, variant, colluders=colluders)


def every_pattern(protocol, threshold, variant=None, colluders=None):
    """Five parties, and 32 items for every possible set of holders."""
    return _recorded(protocol, sets_with(5, subsets(range(5)), 32), threshold, variant, colluders)


def pairwise_overlaps(protocol, variant=None, colluders=None):
    """Three parties with threshold 3. Client 1 has half the leader's items, and nothing matches."""
    return _recorded(protocol, sets_with(3, [{0}, {1}, {0, 1}], 1000), 3, variant, colluders)


def one_outsider(protocol, variant=None):
    """Seven parties with threshold 3, and nothing matches. All but client 6 will collude."""
    patterns = [{0}, {0, 1}, {0, 6}, {2, 3}, {4, 5}]  # all clients have equally many items
    with mock.patch.object(lanes, "choose", lambda *_: (5, True)):  # more than a gate is wide
        return _recorded(protocol, sets_with(7, patterns, 12), 3, variant)
