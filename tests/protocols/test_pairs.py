"""`pairs` against the plaintext oracle, where `lean` chooses it, and what it refuses."""

import asyncio
import math

import pytest

from mpyc_tpsi import InputError, PeerError, simulate
from mpyc_tpsi.core import params
from mpyc_tpsi.core.algebra import pair_decoder
from mpyc_tpsi.engine import resources
from mpyc_tpsi.engine.intersection import find_matches
from mpyc_tpsi.engine.lists import InProcess
from mpyc_tpsi.net.calls.watch import watching
from mpyc_tpsi.protocols import pairs
from mpyc_tpsi.protocols.call.plan import Terms
from mpyc_tpsi.protocols.steps import costs
from tests.cheating.pair_cheats import skip_transfers
from tests.net.wired import outcomes
from tests.protocols.cases import check, forecast_of, layered_sets, sampled_sets
from tests.support import options_of, plaintext_list

quick = pytest.mark.usefixtures("no_base_ots")


@quick
@pytest.mark.parametrize("n", range(3, 11))
def test_every_threshold_with_items_of_every_number_of_holders(n, monkeypatch):
    for t in range(2, n + 1):
        if t == 4:  # the transfers under the OPRFs do the same at every threshold from 3
            skip_transfers(monkeypatch)
        leader = (n + t * t) % n
        assert check(layered_sets(10 * n + t, n, leader), t, "pairs", [leader]) == 2 * (n - t + 1)


@quick
@pytest.mark.parametrize("t", [3, 4, 5, 6, 7])
def test_every_pattern_of_holders_with_all_leading(t):
    sets = [[pattern for pattern in range(2**7) if pattern >> i & 1] for i in range(7)]
    each = sum(math.comb(6, others) for others in range(t - 1, 7))
    assert check(sets, t, "pairs", range(7)) == 7 * each


@quick
def test_unequal_lists_in_several_parts_and_batches(monkeypatch):
    monkeypatch.setattr(params, "HINT_ITEMS", 70)
    monkeypatch.setattr(pair_decoder, "batch_items", lambda *_: 50)
    assert check(sampled_sets(1, (260, 0, 90, 300, 150), 320), 4, "pairs", [0, 1, 2])


@quick
def test_a_published_list_of_padded_lists():
    sets = sampled_sets(3, (40, 0, 60, 50, 45), 80)
    options = {"leaders": "all", "publish": True, "pad_to": [250, 120, None, None, 45]}
    for matches in asyncio.run(simulate(sets, 3, protocol="pairs", **options)):
        assert sorted((int(m.element), m.holders) for m in matches) == plaintext_list(sets, 3)


@pytest.mark.lean_chooses
@pytest.mark.parametrize(
    ("sizes", "t", "options", "name"),
    [
        ([100_000] * 5, 3, {}, "pairs, as lean's choice"),
        ([2**16] * 10, 5, {}, "pairs, as lean's choice"),
        ([2**15] * 8, 4, {"leaders": "all"}, "pairs, as lean's choice"),
        ([1024] * 33, 3, {}, "lean, with gates"),  # base OTs between all
        ([1000] + [200_000] * 9, 3, {}, "lean, with gates"),  # OPRFs between long clients
        ([100_000] * 30, 15, {}, "lean, with gates"),  # too many sets to try
        ([2**22] * 33, 3, {}, "lean, with gates"),  # 20 GiB of differences
        ([100_000] * 5, 3, {"colluders": 1}, "lean, without gates"),
        ([100_000] * 5, 2, {}, "lean, without gates"),
        ([100_000] * 5, 2, {"protocol": "pairs"}, "pairs, which at t = 2 is lean"),
        ([10] * 5, 3, {"protocol": "pairs"}, "pairs"),
    ],
)
def test_what_runs(sizes, t, options, name):
    assert forecast_of(sizes, t, 0, **options)[0] == name


@quick
@pytest.mark.lean_chooses
def test_the_default_gives_the_same_result_as_pairs_too():
    with watching() as views:
        assert check(sampled_sets(1, [3000] * 5, 5000), 3, "lean", range(5))
    assert views[0]["run", 0][0].terms.protocol is pairs


def test_parties_that_choose_differently_end_with_an_error(monkeypatch):
    choices = iter([True, False, False])
    monkeypatch.setattr(costs, "pairs_pays", lambda *_: next(choices))
    with pytest.raises(PeerError, match="would run another protocol"):
        check([[1]] * 3, 3, "lean")


@quick
def test_a_search_that_is_too_long_is_refused_at_every_party_and_lean_does_it():
    sets = [[1, 2]] * 18 + [[1]] * 18
    options = options_of(36, 19, protocol="pairs")
    ends = outcomes(36, lambda party: find_matches(party, InProcess(sets[party.pid]), options, {}))
    for error in ends:
        assert isinstance(error, InputError)
        assert "choose the protocol lean" in str(error)
    assert check(sets, 19, "lean", colluders=1) == 1


@quick
def test_only_the_leader_needs_the_memory_and_the_remedy_works(monkeypatch):
    sizes = dict(enumerate([3000] * 6))
    terms = Terms(pairs, 3, sizes).cut()
    assert costs.memory(terms, 0) == 3000 * (10 * 4 * 2 + 6 * 16)  # pairs, lanes, bytes; OPRFs
    monkeypatch.setattr(resources, "can_hold", lambda size: size < costs.memory(terms, 0))
    options = options_of(6, 3, protocol="pairs")
    own, *others = outcomes(
        6, lambda party: find_matches(party, InProcess(range(3000)), options, {})
    )
    assert isinstance(own, InputError) and "pairs needs" in str(own)
    assert all(isinstance(error, PeerError) and error.party == 0 for error in others)
    assert check([range(3000)] * 6, 3, "lean", colluders=1) == 3000


def test_a_machine_cannot_hold_more_than_its_memory():
    assert resources.can_hold(2**20) and not resources.can_hold(2**46)
