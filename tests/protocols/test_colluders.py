"""Lean for every number of colluders, and several leaders at once, against the plaintext oracle."""

import asyncio

import pytest

from mpyc_tpsi import InputError, simulate
from mpyc_tpsi.core import params
from mpyc_tpsi.core.algebra import lanes
from mpyc_tpsi.core.items import elements
from mpyc_tpsi.core.tables import hashing
from mpyc_tpsi.engine.intersection import find_matches
from mpyc_tpsi.engine.lists import InProcess
from mpyc_tpsi.net.calls import channel
from mpyc_tpsi.net.calls.session import Session
from mpyc_tpsi.net.calls.watch import watching
from mpyc_tpsi.net.links import memory
from mpyc_tpsi.net.links.frames import Kind
from mpyc_tpsi.protocols import lean
from mpyc_tpsi.protocols.call import plan
from mpyc_tpsi.protocols.call.plan import Plan, Terms
from mpyc_tpsi.protocols.steps import dealing
from tests.protocols.cases import check, each_protocol, forecast_of, layered_sets, sampled_sets
from tests.support import options_of, plaintext_matches

KINDS = [("pairs", None), ("et", None), ("st", None), ("lean", 1), ("lean", 2)]
each_kind = pytest.mark.parametrize(("protocol", "c"), KINDS)


@pytest.mark.parametrize(
    ("n", "t"), [(n, t) for n in range(3, 6) for t in range(2, n + 1)] + [(6, 3), (6, 6), (7, 6)]
)
def test_every_number_of_colluders(n, t, no_base_ots):
    for c in range(1, n - 1):  # n - 1 is the default, which the other oracle tests use
        leader = (n + t + c) % n
        sets = layered_sets(100 * n + 10 * t + c, n, leader, 1)
        assert check(sets, t, "lean", [leader], colluders=c) == n - t + 1


@pytest.mark.parametrize(
    ("t", "c", "through_gates", "in_the_clear"),
    [
        (2, 1, [], []),
        (2, 7, [], []),
        (3, 1, [], []),
        (3, 2, [1, 2], []),
        (4, 1, [], [1, 2]),
        (6, 3, [1, 2, 3], [4]),
        (5, 7, [1, 2, 3, 4, 5, 6, 7], []),
    ],
)
def test_who_deals(t, c, through_gates, in_the_clear):
    made = Plan(Terms(lean, t, dict.fromkeys(range(8), 9), (6,), c), 6)
    assert (list(made.gate_dealers), list(made.clear_dealers)) == (through_gates, in_the_clear)
    assert made.order == [6, 7, 0, 1, 2, 3, 4, 5]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"colluders": 0}, "colluders must be an integer from 1 to 2"),
        ({"colluders": 3}, "colluders must be an integer from 1 to 2"),
        ({"colluders": True}, "colluders must be an integer"),
        ({"colluders": 1, "protocol": "et"}, "only lean"),
        ({"colluders": 2, "protocol": "st"}, "only lean"),
    ],
)
def test_colluders_that_make_no_sense(options, words):
    with pytest.raises(InputError, match=words):
        asyncio.run(simulate([[], [], []], 2, **options))


@each_protocol
@pytest.mark.parametrize("by_sorting", [False, True])
def test_either_decoder_serves_every_protocol(protocol, by_sorting, no_base_ots, monkeypatch):
    derive = lanes.for_sorting if by_sorting else lanes.for_algebra
    monkeypatch.setattr(lanes, "choose", lambda p, t, size, _: (derive(p, t, size), by_sorting))
    assert check(layered_sets(1, 6), 4, protocol) == 6


@each_kind
@pytest.mark.threads
@pytest.mark.parametrize("memory_for_runs", [1, 2**30], ids=["in turn", "at once"])
def test_all_lead_with_no_room_to_buffer(protocol, c, memory_for_runs, no_base_ots, monkeypatch):
    monkeypatch.setattr(plan, "_OVERLAP_BYTES", memory_for_runs)
    monkeypatch.setattr(plan, "_QUERY_BYTES", memory_for_runs)
    monkeypatch.setattr(channel, "MAX_WINDOW", 1)
    monkeypatch.setattr(dealing, "_BATCH_SYMBOLS", 1000)
    # Only from five parties on can some deal through gates and others in the clear.
    sets = sampled_sets(1, (30, 25, 30, 22, 28)[: 4 + (c == 2)], 35)
    assert check(sets, len(sets), protocol, range(len(sets)), colluders=c)


def test_several_leaders_share_the_hashing_and_the_base_transfers(monkeypatch):
    calls = []
    for module, name in (elements, "group"), (hashing, "cuckoo_table"):
        real = getattr(module, name)
        monkeypatch.setattr(module, name, lambda *a, real=real: calls.append(real) or real(*a))
    with watching() as views:
        check(sampled_sets(1, [20] * 4, 30), 3, "et", range(4))
    assert len(calls) == 2 * 4
    heard = [(key, m) for view in views.values() for key, m in view.items() if key[0] == "message"]
    base = [m for key, m in heard if "base" in key[1]]
    assert sorted(len(m[0]) for m in base) == [32] * 6 + [128] * 6  # A, and the B, for each pair


def test_the_runs_of_several_leaders_overlap(no_base_ots):
    with watching() as views:
        check(sampled_sets(1, [20] * 4, 30), 3, "lean", range(4), colluders=1)
    steps = [key[0] for key in views[0] if key[0] == "opprf" or key[1:2] == ("3/collect/oprf",)]
    assert steps.index("message") < len(steps) - 1  # the last run began before the first had ended


def test_a_dealer_holds_only_a_batch_of_all_the_shares(no_base_ots, monkeypatch):
    monkeypatch.setattr(dealing, "_BATCH_SYMBOLS", 20_000)
    with watching() as views:
        check(sampled_sets(1, (4000, 9, 9, 9, 9), 4000), 5, "lean", colluders=2)
    gated, clear = views[1]["zeros", "0/own share"], views[3]["zeros", "0/update"]
    assert [zeros.shape[:2] for zeros in gated] == [
        (5, 4096),
        (5, views[0]["run", 0][0].bins - 4096),
    ]
    assert len(clear) > 1 and max(zeros.size for zeros in clear) <= 20_000


@each_kind
@pytest.mark.parametrize(
    ("sizes", "t", "leaders"), [((0, 3, 1), 2, [1]), ((700, 20, 300, 5, 90), 5, [0, 2, 3])], ids=str
)
def test_the_estimate_of_traffic_is_exact(protocol, c, sizes, t, leaders, monkeypatch):
    monkeypatch.setattr(params, "SILENT_ROWS", 900)  # which only the longest list reaches
    monkeypatch.setattr(params, "HINT_ITEMS", 400)
    with watching() as views:
        check(sampled_sets(1, sizes, 800), t, protocol, leaders, colluders=c)

    def between(sender, receiver):
        frames = views[receiver]["frame", sender]
        return sum(len(frame.payload) for frame in frames if frame.kind == Kind.DATA)

    parties = range(len(sizes))
    options = {"protocol": protocol, "leaders": leaders, "colluders": c}
    for i in parties:
        moved = sum(between(i, j) for j in parties), sum(between(j, i) for j in parties)
        assert forecast_of(sizes, t, i, **options)[1:] == moved


def test_a_call_among_some_parties_keeps_their_indices():
    sets, members, sessions = layered_sets(1, 5), [1, 2, 4], []
    sessions += [Session(memory.MemoryNetwork(i, 5, sessions), 0, members) for i in range(5)]

    async def party(i):
        options = options_of(5, 3, leaders=[0, 2])
        found = await sessions[i].run(
            lambda: find_matches(sessions[i], InProcess(sets[i]), options, {})
        )
        return found and list(zip(*found.read(), strict=True)), sessions[i].meter.overall

    async def run():
        return await asyncio.gather(*map(party, members))

    expected = plaintext_matches([s if i in members else [] for i, s in enumerate(sets)], 3, 2)
    assert expected and asyncio.run(run()) == [(None, 1), (expected, 1), (None, 1)]
