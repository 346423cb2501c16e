"""The shuffle behind compact(), in memory: its result, and what a coalition can make of it."""

import itertools

import numpy as np
import pytest

from mpyc_tpsi.core.algebra import limbs
from mpyc_tpsi.net.calls.watch import watching
from mpyc_tpsi.protocols.secure import shuffling, table
from mpyc_tpsi.protocols.secure.sharing import Sharing
from tests.secure.test_counting import PRIME, as_limbs, opened
from tests.support import in_memory

ROWS = 60
TABLE = np.array([np.arange(ROWS) % 3 == 0, np.arange(ROWS)], int).astype(object)


def compact(n, corrupt):
    """Return the views, and the numbers of the rows that remain. Each share is the table itself."""

    async def party(session):
        columns = {"over": as_limbs(TABLE[:1]), "values": as_limbs(TABLE[1:])}
        kept = await table.compact(Sharing(session, PRIME, corrupt), columns)
        return np.hstack([*kept.values()])

    with watching() as views:
        flags, numbers = opened(in_memory(n, party), corrupt)
    assert set(flags) == {1}
    return views, numbers.tolist()


def received(view, channel):
    return [m for key, seen in view.items() if key[:2] == ("message", channel) for m in seen]


@pytest.mark.parametrize(("n", "corrupt"), [(3, 1), (4, 1), (6, 2), (7, 3)])
def test_the_flagged_rows_remain_in_another_order(n, corrupt, monkeypatch):
    monkeypatch.setattr(shuffling, "_BATCH", 50)
    _, numbers = compact(n, corrupt)
    assert sorted(numbers) == list(range(0, ROWS, 3)) != numbers


@pytest.mark.parametrize("corrupt", range(1, 6))
def test_every_group_comes_once_and_differs_from_the_last_by_one_party(corrupt):
    n = 2 * corrupt + 1
    groups = shuffling.groups(n, corrupt + 1)
    assert sorted(map(sorted, groups)) == [
        *map(list, itertools.combinations(range(n), corrupt + 1))
    ]
    assert {len(a - b) for a, b in itertools.pairwise(groups)} == {1}
    assert shuffling.passes(corrupt) == len(groups)


def pairs_that_know_the_order():
    """Count the pairs of five parties that have between them the seed of every permutation."""
    views, _ = compact(5, 2)
    seeds = [set(views[party]["order",]) for party in range(5)]
    return sum(a | b == set().union(*seeds) for a, b in itertools.combinations(seeds, 2))


def test_no_two_of_five_parties_know_the_order_unless_a_group_is_left_out(monkeypatch):
    assert pairs_that_know_the_order() == 0
    groups = shuffling.groups(5, 3)
    monkeypatch.setattr(shuffling, "groups", lambda *_: groups[:-1])
    assert pairs_that_know_the_order() == 1


def a_newcomer_sees_the_flags():
    """Here a share that is handed over without a mask has only two values in its first column."""
    views, _ = compact(3, 1)
    (share,) = received(views[2], "table")
    return len(set(limbs.to_integers(share)[:ROWS])) < ROWS


def test_a_share_that_is_handed_over_is_noise_unless_its_mask_is_left_out(monkeypatch):
    assert not a_newcomer_sees_the_flags()
    mask = shuffling._mask
    monkeypatch.setattr(shuffling, "_mask", lambda *arguments: 0 * mask(*arguments))
    assert a_newcomer_sees_the_flags()
