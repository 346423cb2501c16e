"""Attacks on `pairs`. Each succeeds on a variant with a shortcut, and fails on the real one."""

import asyncio

import pytest

from mpyc_tpsi.core.algebra import pair_decoder
from mpyc_tpsi.core.algebra.field import P
from mpyc_tpsi.net.calls.channel import Channel
from mpyc_tpsi.primitives import set_opprf, set_oprf
from tests.cheating import pair_cheats
from tests.cheating.stage import play
from tests.privacy import pair_variants
from tests.privacy.pair_views import Guesser, passes, pooled, record_pairs, visible
from tests.privacy.recorder import record, spy
from tests.privacy.scenarios import sets_with, subsets
from tests.protocols.cases import skip_base_ots

real_and_broken = pytest.mark.parametrize("broken", [False, True], ids=["real", "broken"])
ITEMS = ["held", "not held"]


@pytest.fixture(autouse=True)
def quick(monkeypatch):
    skip_base_ots(monkeypatch)


@pytest.mark.parametrize(("n", "t"), [(5, 3), (5, 4), (6, 5)])
def test_a_leader_with_any_accomplices_sees_uniform_values_below_the_threshold(n, t):
    """Accomplices also try their ends of the OPRFs at the items that they do not hold."""
    patterns = [holders for holders in subsets(range(n)) if 0 in holders]
    recording = record_pairs(sets_with(n, patterns, 6), t)
    for coalition in patterns[:-1]:
        in_result = [holders for holders in patterns if len(holders) >= t and holders - coalition]
        assert visible(recording, coalition, patterns) == in_result, coalition


@real_and_broken
def test_with_an_oprf_in_one_direction_its_sender_stands_in_for_a_holder(broken, monkeypatch):
    if broken:
        pair_variants.oprf_in_one_direction(monkeypatch)
    recording = record_pairs([[*ITEMS, "all"], ["all"], ["held", "all"], ["held", "all"]], 4)
    assert passes(pooled(recording, {0, 1}, ITEMS), [1, 2, 3]).tolist() == [broken, False]


@real_and_broken
@pytest.mark.parametrize("t", [4, 5])
def test_with_one_degree_less_the_leader_alone_sees_one_holder_too_few(t, broken, monkeypatch):
    if broken:
        pair_variants.one_degree_less(monkeypatch)
    recording = record_pairs([[*ITEMS, "all"], ["all"], *[["held", "all"]] * (t - 2)], t)
    assert passes(pooled(recording, {0}, ITEMS), range(2, t)).tolist() == [broken, False]


@real_and_broken
def test_with_the_same_keys_two_leaders_see_a_third_holder(broken, monkeypatch):
    """At t = 4 the polynomial is a constant, so v_23 - v_24 is k_23 - k_24 in both runs."""
    if broken:
        pair_variants.same_keys_for_all_leaders(monkeypatch)
    sets = [[*ITEMS, "all"], [*ITEMS, "all"], ["held", "all"], ["all"], ["all"]]
    views = record_pairs(sets, 4, leaders=[0, 1]).views
    vectors = [Guesser(views[leader], ITEMS).vector(2) for leader in (0, 1)]
    first, second = ((v.get(3, 0) - v[4]) % P for v in vectors)
    assert (first == second).all(axis=1).tolist() == [broken, False]


@real_and_broken
def test_with_unmasked_hints_a_leader_tests_any_number_of_guesses(broken, monkeypatch):
    if broken:
        pair_variants.unmasked_hints(monkeypatch)
    recording = record_pairs([[7], [7, 123, 456], [7, 123, 789]], 3)
    found = passes(pooled(recording, {0}, range(1000)), [1, 2])
    assert found.nonzero()[0].tolist() == ([7, 123] if broken else [7])


@real_and_broken
def test_with_holders_from_the_first_set_cheaters_in_it_hide_the_others(broken, monkeypatch):
    pair_cheats.skip_transfers(monkeypatch)
    if broken:
        pair_variants.holders_from_the_first_set(monkeypatch)
    record("pairs", sets_with(6, subsets(range(6)), 1), 4)  # which checks the honest result
    pair_cheats.favouritism(monkeypatch, {1, 2}, favoured={3})
    found = play([["all"]] * 6, 4, protocol="pairs")[0]
    assert found == {"all": (0, 1, 2, 3) if broken else (0, 1, 2, 3, 4, 5)}


@real_and_broken
def test_with_dummies_not_decoded_the_wait_for_the_list_shows_the_size(broken, monkeypatch):
    """Clients wait for the announcement while the leader decodes. We count items, not seconds."""
    if broken:
        pair_variants.dummies_not_decoded(monkeypatch)

    def wait(size):
        searched = []

        def clock(patch):
            spy(patch, pair_decoder, "_find", lambda found, *_: searched.append(found.shape[1]))

        record("pairs", [range(size), [0], [0]], 3, clock, pad_to=50, publish=True)
        return sum(searched)

    assert [wait(3), wait(40)] == ([3, 40] if broken else [50, 50])


@real_and_broken
def test_without_the_barrier_a_client_can_query_after_a_hint(broken, monkeypatch):
    """Client 1 holds back its query to client 2 until client 3 has done all its own OPRFs."""
    events, done = [], asyncio.Event()

    async def exchange(channel, own, real=Channel.exchange):
        if channel.name == "queried" and channel.session.pid == 3:
            done.set()
        return own if broken and channel.name == "queried" else await real(channel, own)

    async def receive(channel, *arguments, real=set_oprf.receive):
        if (channel.session.pid, channel.peer) == (1, 2):
            await done.wait()
            await asyncio.sleep(0.05)
        return await real(channel, *arguments)

    def send_hints(*arguments, real=set_opprf.send_hints):
        events.append("hint")
        done.set()
        return real(*arguments)

    monkeypatch.setattr(Channel, "exchange", exchange)
    monkeypatch.setattr(set_oprf, "receive", receive)
    monkeypatch.setattr(set_opprf, "send_hints", send_hints)
    spy(monkeypatch, set_oprf, "send", lambda *_: events.append("query"))
    record("pairs", [["all"]] * 4, 3)
    assert sorted(events) == ["hint"] * 3 + ["query"] * 9
    assert ("query" in events[events.index("hint") :]) == broken
