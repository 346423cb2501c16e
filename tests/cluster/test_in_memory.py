"""Parties in one event loop, some of which have their lists on a LocalCluster."""

import asyncio
import logging
import math
import uuid
from contextlib import ExitStack

import dask.bag
import dask.dataframe
import numpy as np
import pandas
import pytest
from distributed import Client, Status

from mpyc_tpsi import InputError, PeerError, TPSIError
from mpyc_tpsi.api.items import own_list
from mpyc_tpsi.core.algebra import decoder
from mpyc_tpsi.core.items import distinct
from mpyc_tpsi.engine.dask import relay, shuffle, workers
from mpyc_tpsi.engine.dask.lists import OnCluster
from mpyc_tpsi.engine.intersection import find_matches
from mpyc_tpsi.engine.lists import Hashed, InProcess, ListPart
from mpyc_tpsi.net.calls.channel import Channel
from mpyc_tpsi.net.links.memory import MemoryNetwork
from mpyc_tpsi.protocols.call import shards
from tests.cluster.conftest import local_cluster
from tests.net.wired import assert_blamed, outcomes
from tests.protocols.cases import sampled_sets
from tests.support import HANG, options_of, plaintext_list, plaintext_matches

pytestmark = pytest.mark.usefixtures("small_shards")

# Each list comes again in part, backwards, so that items recur within and across its parts.
SETS = [[*own, *own[::-2]] for own in sampled_sets(1, (210, 150, 180), 260)]


def intersect(sets, clustered, threshold=2, timeout=HANG, **options):
    """Return each party's matches, None or error. A list becomes a bag at those `clustered`."""

    async def party(session):
        items = sets[session.pid]
        if session.pid in clustered and isinstance(items, list):
            items = dask.bag.from_sequence(items, npartitions=4)
        own = own_list(items, timeout)
        assert isinstance(own, OnCluster if session.pid in clustered else InProcess)
        checked = options_of(len(sets), threshold, **options)
        return await find_matches(session, own, checked, {})

    ends = outcomes(len(sets), party)
    return [list(zip(*end.read(), strict=True)) if hasattr(end, "read") else end for end in ends]


@pytest.mark.parametrize(
    ("clustered", "t", "options"),
    [
        ([0, 1, 2], 3, {"colluders": 1}),
        ([0], 3, {"pad_to": 420}),
        ([1, 2], 2, {"protocol": "et"}),
        ([0, 1], 3, {"protocol": "pairs"}),
        ([], 2, {}),
    ],
    ids=str,
)
def test_clusters_at_all_some_and_none_of_the_parties(client, clustered, t, options):
    expected = [plaintext_matches(SETS, t, 0), None, plaintext_matches(SETS, t, 2)]
    assert intersect(SETS, clustered, t, leaders=[0, 2], **options) == expected


def test_one_shard_with_a_series_an_empty_partition_and_labels_of_any_kind(client):
    known = uuid.UUID(int=7)
    frame = pandas.DataFrame({"id": ["a", "b", "skip", "skip", "7", "a"]})
    series = dask.dataframe.from_pandas(frame, npartitions=3)["id"]
    sets = [series[series != "skip"], [("a", 1), known, 7, b"7", "a"], [str(known), ("a", "1")]]
    assert intersect(sets, [0, 1], leaders=[0, 1]) == [
        [("a", (0, 1)), ("7", (0, 1))],
        [(("a", 1), (1, 2)), (known, (1, 2)), (7, (0, 1)), ("a", (0, 1))],
        None,
    ]


def test_a_published_list_has_a_party_s_own_objects(client):
    for party, matches in enumerate(intersect(SETS, [0, 1], leaders=[0, 2], publish=True)):
        listed = plaintext_list(SETS, 2, [0, 2])
        assert set(matches) == {(x if party in held else str(x), held) for x, held in listed}


@pytest.mark.parametrize("clustered", [[], [0]])
def test_a_published_list_has_the_first_of_equal_objects_and_can_be_empty(client, clustered):
    sets = [[7, ("a", 1), "7", ("a", "1"), b"7"], [("a", "1"), "7"]]
    assert intersect(sets, clustered, publish=True)[0] == [(7, (0, 1)), (("a", 1), (0, 1))]
    assert intersect([["a"], ["b"]], clustered, publish=True) == [[], []]


def test_a_bad_item_is_named_by_its_place_and_is_in_no_log(client, caplog):
    with caplog.at_level(logging.INFO, "distributed"):
        ends = intersect([["secret"] * 7 + [1234.5], ["a"]], [0])
    assert isinstance(ends[0], InputError) and "partition 3, the item at position 1" in str(ends[0])
    assert isinstance(ends[1], PeerError)
    assert not any(item in f"{ends} {caplog.text}" for item in ("secret", "1234.5"))


def test_entries_that_differ_only_in_their_second_word_stay_apart():
    entries = np.array([[1, 2, 0], [1, 3, 1], [4, 2, 2], [1, 2, 3], [1, 3, 4]], np.uint64)
    assert shuffle.distinct(entries).tolist() == entries[:3].tolist()


def test_shares_are_decoded_after_the_last_frame(client, monkeypatch):
    events, post, read = [], MemoryNetwork.post, decoder.find_holders
    monkeypatch.setattr(MemoryNetwork, "post", lambda *args: events.append("frame") or post(*args))
    monkeypatch.setattr(decoder, "find_holders", lambda *a: events.append("result") or read(*a))
    intersect(SETS[:2], [0])
    assert events[events.index("result") :] == ["result"] * 3


def test_a_part_that_dask_reads_again_gives_no_result(client):
    """Its source can have changed, and the old positions would then pick private items."""
    own = own_list(dask.bag.from_sequence(["a", "b"], npartitions=1), HANG)
    asyncio.run(own.load())
    assert own.at(ListPart.labels_at, np.array([1], np.uint64)) == ["b"]
    lose = {own._kept[0].key: "released"}  # as when its worker restarts at the same address unseen
    client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.transitions(lose, ""))
    with pytest.raises(TPSIError, match="has lost a part of the list"):
        own.at(ListPart.labels_at, np.array([1], np.uint64))


def test_a_worker_of_another_version_is_refused(client, monkeypatch):
    monkeypatch.setattr(workers, "__version__", "9.9")
    assert "must all have mpyc_tpsi 9.9" in str(intersect([["a"], ["a"]], [0])[0])


def test_a_check_that_fails_at_a_worker_names_the_cheater(client, monkeypatch):
    real = Channel.send

    async def send(channel, array):
        spoilt = channel.session.pid == 1 and channel.name.startswith("shard 1/0/collect/oprf/col")
        await real(channel, ~array if spoilt and array.shape == (129, 2) else array)

    monkeypatch.setattr(Channel, "send", send)
    assert_blamed(intersect(SETS, [0]), 1, "failed a check against cheating")


def test_a_shard_that_dask_runs_again_sends_nothing(client, monkeypatch):
    started, task, real = [], relay._task, shards.run_shard
    monkeypatch.setattr(
        shards, "run_shard", lambda shard, s: started.append(shard) or real(shard, s)
    )
    run = relay.run

    async def twice(cluster, worker, session, order, entries, seeds):
        first = await run(cluster, worker, session, order, entries, seeds)
        token = first.key.removeprefix("shard-")
        for place in cluster.workers:
            again = client.submit(task, token, order, entries, workers=[place], pure=False)
            with pytest.raises(TPSIError, match="has started before"):
                await cluster.finish([again])
        return first

    monkeypatch.setattr(relay, "run", twice)
    assert intersect(SETS[:2], [0])[0] == plaintext_matches(SETS[:2], 2)
    assert sorted(s.prefix for s in started if s.session.pid == 0) == [
        f"shard {k}/" for k in range(3)
    ]


@pytest.mark.parametrize(
    ("mishap", "words"),
    [
        ("scheduler", "has lost"),
        ("idle worker", "has lost the worker at"),
        ("pause", "which was short of memory until the timeout"),
    ],
)
def test_a_cluster_that_fails_ends_the_call_at_every_party(mishap, words, monkeypatch):
    with ExitStack() as stack, local_cluster() as cluster, Client(cluster) as own:

        async def fail(hold, worker, *_):
            if mishap == "scheduler":
                own._timeout = 0.1  # for which it tries to connect again
                await asyncio.to_thread(own.sync, cluster.scheduler.close)
            elif mishap == "pause":
                cluster.scheduler.workers[worker].status = Status.paused
                hold._signs[worker] = 0, -math.inf  # for longer than any timeout
            else:
                await asyncio.to_thread(own.retire_workers, hold.workers[:1], close_workers=True)
            await asyncio.Event().wait()

        monkeypatch.setattr(relay, "run", fail)
        ends = intersect([["a"], ["a"]], [0])
        stack.enter_context(dask.config.set({"distributed.comm.timeouts.connect": 0.1}))  # to close
    assert type(ends[0]) is TPSIError and words in str(ends[0])
    assert_blamed(ends, 0, "failed")


@pytest.mark.parametrize("clustered", [True, False])
def test_a_list_is_hashed_once_and_again_for_a_further_attempt(client, clustered, monkeypatch):
    hashed, real = [], distinct.hash_batch
    monkeypatch.setattr(distinct, "hash_batch", lambda x, *at: hashed.extend(x) or real(x, *at))
    sets = SETS[1:]  # a leader and a client, each with two shards
    lists = [
        own_list(dask.bag.from_sequence(s, npartitions=4) if clustered else s, HANG) for s in sets
    ]

    def party(session):
        return find_matches(session, lists[session.pid], options_of(2, 2), {})

    for attempt in 1, 2:
        found = outcomes(2, party)[0]
        assert list(zip(*found.read(), strict=True)) == plaintext_matches(sets, 2)
        assert len(hashed) == attempt * sum(map(len, sets))


@pytest.mark.parametrize(("pad_to", "expected"), [(None, 0), (50, 50)])
def test_the_readers_hashes_are_used_unless_that_would_show_the_padding(
    pad_to, expected, monkeypatch
):
    items, hashed, real = ["a", "b"], [], distinct.hash_batch
    lists = [InProcess(items, hashed=Hashed.of_distinct(real(items))) for _ in range(2)]
    monkeypatch.setattr(distinct, "hash_batch", lambda x, *at: hashed.extend(x) or real(x, *at))
    options = options_of(2, 2, pad_to=pad_to)
    found = outcomes(2, lambda session: find_matches(session, lists[session.pid], options, {}))[0]
    assert (found.read()[0], len(hashed)) == (items, 2 * expected)
