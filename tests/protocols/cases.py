"""Seeded sets with known overlaps, and a check of a simulated run against the plaintext oracle."""

import asyncio
import random

import numpy as np
import pytest

from mpyc_tpsi import simulate
from mpyc_tpsi.core import prg
from mpyc_tpsi.engine.intersection import forecast
from mpyc_tpsi.engine.lists import InProcess
from mpyc_tpsi.primitives import base_ot
from mpyc_tpsi.protocols import lean
from mpyc_tpsi.protocols.call.plan import Terms
from mpyc_tpsi.protocols.call.run import Run
from mpyc_tpsi.protocols.call.shard import Shard
from tests.support import PROTOCOLS, options_of, plaintext_matches

each_protocol = pytest.mark.parametrize("protocol", PROTOCOLS)


def skip_base_ots(monkeypatch):
    """Hand over both seeds in the clear. At these sizes the curve would take most of the time."""

    async def send(channel, count):
        seeds = prg.words((2, count, 2), np.uint64)
        await channel.send(seeds)
        return seeds

    async def receive(channel, choices):
        seeds = await channel.receive((2, len(choices), 2), np.uint64)
        return seeds[choices, np.arange(len(choices))]

    monkeypatch.setattr(base_ot, "send", send)
    monkeypatch.setattr(base_ot, "receive", receive)


def bare_run(session, size, colluders):
    """Return a run of lean with threshold 3, for which nothing has been hashed or set up."""
    terms = Terms(lean, 3, dict.fromkeys(session.members, size), (0,), colluders)
    return Run(Shard(session, terms, prg.blocks(0)), 0)


def layered_sets(seed, n, leader=0, copies=2):
    """Return shuffled, unequal lists with duplicates, in which items have every number of holders.

    For each number, `copies` such items are the leader's, and one is held by clients only.
    """
    rng, sets = random.Random(seed), [[] for _ in range(n)]
    clients = [i for i in range(n) if i != leader]
    for count in range(n):
        for copy in range(copies + 1):
            for i in rng.sample(clients, count) + [leader] * (copy < copies):
                sets[i] += [f"item {count}.{copy}"] * rng.choice([1, 1, 2])
    for i, items in enumerate(sets):
        items += [f"own {i}.{k}" for k in range(rng.randrange(5))]
        rng.shuffle(items)
    return sets


def sampled_sets(seed, sizes, universe):
    rng = random.Random(seed)
    return [rng.sample(range(universe), size) for size in sizes]


def check(sets, threshold, protocol, leaders=(0,), **options):
    """Assert that each party gets what the oracle says. Return the number of matches."""
    results = asyncio.run(simulate(sets, threshold, protocol=protocol, leaders=leaders, **options))
    found = [matches and [(m.element, m.holders) for m in matches] for matches in results]
    assert found == [
        plaintext_matches(sets, threshold, i) if i in leaders else None for i in range(len(sets))
    ]
    return sum(len(found[leader]) for leader in leaders)


def forecast_of(sizes, threshold, party, **options):
    """Return the protocol that would run, and the bytes that a party would send and receive."""
    checked = options_of(len(sizes), threshold, **options)
    return forecast(checked, dict(enumerate(sizes)), party, InProcess([]))
