"""Lists in several shards, in the parties' own processes. The shards are tiny here."""

import asyncio
import itertools

import pytest

from mpyc_tpsi import TPSIError, simulate
from mpyc_tpsi.core import params
from mpyc_tpsi.core.params import Params
from mpyc_tpsi.net.calls.watch import watching
from mpyc_tpsi.net.links.frames import Kind
from mpyc_tpsi.primitives import extension
from mpyc_tpsi.protocols import lean
from mpyc_tpsi.protocols.call import shards
from mpyc_tpsi.protocols.call.plan import Terms
from mpyc_tpsi.protocols.call.seeds import Seeds
from tests.protocols.cases import check, forecast_of, sampled_sets
from tests.support import in_memory, plaintext_list


@pytest.fixture(autouse=True)
def small_shards(request, monkeypatch):
    if "traffic" not in request.node.name:
        request.getfixturevalue("no_base_ots")
    monkeypatch.setattr(params, "SHARD_ITEMS", 100)


def shards_of(views):
    return {run.shard.prefix for key, runs in views[0].items() if key[0] == "run" for run in runs}


@pytest.mark.parametrize(
    ("protocol", "c", "t", "leaders"),
    [
        ("lean", 1, 2, [0, 2]),
        ("lean", 1, 4, [1]),
        ("lean", 2, 3, [3]),
        ("et", None, 3, [0, 1]),
        ("pairs", None, 3, [0, 2]),
    ],
    ids=str,
)
def test_matches_and_the_estimate_of_traffic(protocol, c, t, leaders):
    sizes = 210, 150, 3, 190
    with watching() as views:
        assert check(sampled_sets(2, sizes, 220), t, protocol, leaders, colluders=c)
    assert len(shards_of(views)) == 3
    options = {"protocol": protocol, "leaders": leaders, "colluders": c}
    for i in range(4):
        frames = [frame for j in range(4) for frame in views[j]["frame", i]]
        sent = sum(len(frame.payload) for frame in frames if frame.kind == Kind.DATA)
        assert forecast_of(sizes, t, i, **options)[1] == sent


def test_st():
    assert check(sampled_sets(1, (20, 101, 30), 110), 3, "st")


@pytest.mark.parametrize(("size", "count"), [(100, 1), (101, 2)])
def test_both_sides_of_the_size_of_a_shard(size, count):
    with watching() as views:
        assert check([[*range(size), 5], range(50, 60), []], 2, "lean") == 10
    assert len(shards_of(views)) == count


def test_a_published_list_of_padded_lists():
    sets = sampled_sets(3, (40, 0, 60), 80)
    run = simulate(sets, 2, leaders="all", publish=True, pad_to=[250, 120, None])
    for matches in asyncio.run(run):
        assert sorted((int(m.element), m.holders) for m in matches) == plaintext_list(sets, 2)


def test_no_length_shows_how_a_list_is_cut():
    def lengths(sets):
        with watching() as views:
            check(sets, 3, "lean", colluders=1, pad_to=300)
        messages = ((i, key, m) for i in views for key, m in views[i].items() if "message" in key)
        return {(i, key): [message.nbytes for message in m] for i, key, m in messages}

    assert lengths([[], [1], []]) == lengths([range(300)] * 3)


def test_an_overflow_ends_the_call(monkeypatch):
    monkeypatch.setattr(Params, "capacity", lambda self, size: size // self.shards - 1)
    with pytest.raises(TPSIError, match="a shard overflowed"):
        check([range(200), range(200)], 2, "lean")


def test_no_secret_is_checked_for_two_shards_and_no_key_is_used_in_two(monkeypatch):
    places, real = {}, extension.send

    async def send(channel, code, secret, *more):
        shard, _, rest = channel.name.partition("/")
        own = shard.startswith("shard") and not rest.startswith("ot/")
        places.setdefault(secret.tobytes(), set()).add(shard if own else "the party's process")
        return await real(channel, code, secret, *more)

    monkeypatch.setattr(extension, "send", send)
    with watching() as views:
        check(sampled_sets(1, (210, 210, 210), 300), 3, "lean", [0, 1], colluders=1)
    assert {len(each) for each in places.values()} == {1}
    assert len(set().union(*places.values())) == 1 + 3
    runs = views[2]["run", 0] + views[2]["run", 1]
    keys = [(run.key, run.shard.seeds.client_keys[run.leader]) for run in runs]
    keys += [(run.channel(0, "collect").key,) for run in runs]
    assert len(set(itertools.chain(*keys))) == 3 * 6


def test_a_shard_gets_its_seeds_only_once():
    async def party(session):
        terms = Terms(lean, 2, {0: 150, 1: 150}).cut()
        seeds = await Seeds.draw(session, terms)
        await seeds.of_shard(session, 1)
        with pytest.raises(ValueError, match="needs a new channel"):
            await seeds.of_shard(session, 1)

    in_memory(2, party)


@pytest.mark.threads
def test_parties_that_take_on_unequal_numbers_at_once_all_finish(monkeypatch):
    monkeypatch.setattr(shards, "at_once", lambda terms, party: [1, 5, 2][party])
    assert check(sampled_sets(1, (450, 450, 450), 600), 3, "lean", colluders=1)


@pytest.mark.threads
def test_progress_goes_once_through_all_the_shards(monkeypatch):
    monkeypatch.setattr(shards, "_SHOW_EVERY", 0.001)
    shown = []
    check([range(400)] * 2, 2, "lean", progress=lambda *step: shown.append(step))
    phases = [phase for phase, _ in itertools.groupby(phase for phase, _ in shown)]
    assert phases == ["opening", "hashing", "set-up", "shards"]
    fractions = [fraction for phase, fraction in shown if phase == "shards"]
    assert fractions == sorted(fractions) and fractions[-1] == 1 and len(set(fractions)) > 4


def test_only_a_party_s_own_size_is_limited_by_its_process(monkeypatch):
    assert check([[1], [1]], 2, "lean", max_size=2**32) == 1
    with pytest.raises(TPSIError, match="above 67,108,864 needs a cluster"):
        check([[1], [1]], 2, "lean", max_size=2**32, pad_to=2**26 + 1)
