"""The computation on shares, in memory: its result, what parties see of it, and its rounds."""

import asyncio
import itertools
import math
import random

import numpy as np
import pytest

from mpyc_tpsi.core import params
from mpyc_tpsi.core.algebra import limbs
from mpyc_tpsi.core.items import elements
from mpyc_tpsi.net.calls.channel import Channel
from mpyc_tpsi.net.calls.session import Session
from mpyc_tpsi.net.links.frames import Kind
from mpyc_tpsi.net.links.memory import MemoryNetwork
from mpyc_tpsi.protocols.call.opening import open_call
from mpyc_tpsi.protocols.call.plan import Terms
from mpyc_tpsi.protocols.call.run import Run
from mpyc_tpsi.protocols.call.shard import Shard
from mpyc_tpsi.protocols.secure import shared_count, shared_tags, sharing
from mpyc_tpsi.protocols.secure.intersection import SharedResult
from tests.core.oracles import looks_uniform
from tests.protocols.cases import skip_base_ots
from tests.support import in_memory, prepared_shard

PRIME = 2**64 - 189


def interpolate(shares, x=0, modulus=PRIME):
    """Return the value at x of the polynomial through each party's (index + 1, share)."""
    total = 0
    for i, share in shares.items():
        others = [j + 1 for j in shares if j != i]
        below = pow(math.prod(i + 1 - j for j in others), -1, modulus)
        total = total + share * math.prod(x - j for j in others) * below
    return total % modulus


def opened(shares, corrupt):
    """Check that the shares lie on a polynomial of exactly this degree. Return its secrets."""
    shares = [limbs.to_integers(share) for share in shares]
    basis = dict(enumerate(shares[: corrupt + 1]))
    for i, share in enumerate(shares):
        assert np.array_equal(interpolate(basis, i + 1), share)
    assert (interpolate(dict(enumerate(shares[:corrupt]))) != interpolate(basis)).all()
    return interpolate(basis)


def as_limbs(integers):
    return limbs.from_integers(integers % PRIME, 4)


@pytest.mark.parametrize(
    ("n", "corrupt", "thresholds"),
    [
        *[(n, c, range(2, n + 1)) for n in range(3, 8) for c in range(1, (n + 1) // 2)],
        (11, 5, [2, 6]),
        (12, 1, [12]),
    ],
)
def test_every_number_of_holders_at_every_threshold(n, corrupt, thresholds):
    draw = np.random.default_rng(n)
    for t in thresholds:
        leader, k = t % n, t % 3
        sizes = dict.fromkeys(range(n), 3)
        bins = params.Params(n).bins(3)
        held = draw.permuted(np.arange(n - 1)[:, None] < np.arange(bins) % n, axis=0)
        values = draw.integers(-(2**31), 2**31, (n, k, bins)).astype(object)
        bits = draw.integers(0, 2, held.shape, np.uint8)
        masks = draw.integers(0, 2**63, values.shape).astype(object)
        masks[0] = 0
        halves = [shared_tags.Halves(bits ^ held, as_limbs(values + masks))]
        halves += [
            shared_tags.Halves(bits[i - 1 : i], as_limbs(masks[i : i + 1])) for i in range(1, n)
        ]

        async def party(session, leader=leader, t=t, sizes=sizes, halves=halves):
            call = Shard(
                session, Terms(SharedResult, t, sizes, (leader,)), np.zeros((3, 2), np.uint64)
            )
            run = Run(call, leader)
            own = sharing.Sharing(session, PRIME, corrupt)
            return await shared_count.count(run, own, halves[run.me], None)

        holders, totals = zip(*in_memory(n, party), strict=True)
        expected = np.vstack([np.ones(bins, int), held]) * (1 + held.sum(axis=0) >= t)
        assert opened(holders, corrupt).tolist() == expected.tolist()
        assert opened(totals, corrupt).tolist() == (expected[:, None] * values % PRIME).tolist()


@pytest.mark.parametrize("most", [2, 3, 10, 63])
def test_the_step_function(most):
    for least in 1, most // 2, most:
        polynomial = shared_count.step_function(least, most, PRIME)
        found = [sum(c * x**k for k, c in enumerate(polynomial)) % PRIME for x in range(most + 1)]
        assert found == [0] * least + [1] * (most + 1 - least)


def test_what_any_two_of_five_parties_get_is_uniform_but_not_what_three_get(monkeypatch):
    """Party 0 shares ones and all square them. In a field of 7, their views can be counted."""
    got, send = {}, Channel.send

    async def noting(channel, array):
        if channel.name == "shares" and channel.session.pid == 0:
            got.setdefault(channel.peer, []).append(array.astype(int).ravel())
        await send(channel, array)

    async def party(session):
        own = sharing.Sharing(session, 7, 2)
        x = await own.input(np.ones((1, 1, 150000), np.uint16), {0: 1}, 150000)
        await own.multiply(x, x)

    monkeypatch.setattr(Channel, "send", noting)
    monkeypatch.setattr(sharing, "_BATCH_LIMBS", 10**6)
    in_memory(5, party)
    for (a, c), (b, d) in itertools.combinations(got.values(), 2):
        assert looks_uniform((a * 7 + b) * 7 + c, 7**3)
        assert looks_uniform((c * 7 + d) * 7 + a, 7**3)
    assert not looks_uniform((got[1][0] * 7 + got[2][0]) * 7 + got[3][0], 7**3)


class Lockstep(MemoryNetwork):
    """Holds every frame back until no party can go on without one."""

    def __init__(self, pid, parties, sessions, held):
        super().__init__(pid, parties, sessions)
        self.held = held

    def post(self, peer, frame):
        if frame.kind != Kind.BEAT:
            self.held.append((self, peer, frame.pack()))


def trips_and_frames(size):
    """Return the one-way trips and the frames of both halves, for three parties of this size."""

    async def party(session):
        async def at_once(function, *arguments):
            return function(*arguments)

        session.work = at_once
        sizes = await open_call(session, {}, size)
        items = random.Random(session.pid).sample(range(2 * size), size)
        digests = elements.digest(elements.group(items, size)[0], session.key)
        run = Run(await prepared_shard(session, Terms(SharedResult, 2, sizes), digests), 0)
        values = shared_tags.Values(np.ones((size, 2), object), 32, PRIME)
        halves = await (shared_tags.follow if session.pid else shared_tags.lead)(run, values)
        halves = halves if session.pid else (run.shard.queries.table.bin_of, halves)
        own = sharing.Sharing(session, PRIME, 1)
        await shared_count.count(run, own, halves if session.pid else halves[1], None)

    async def conduct():
        held, sessions, trips, frames = [], [], 0, 0
        sessions += [Session(Lockstep(pid, 3, sessions, held), 0) for pid in range(3)]
        parties = asyncio.gather(*(s.run(lambda s=s: party(s)) for s in sessions))
        while not parties.done():
            count = len(held)
            for _ in range(50):
                await asyncio.sleep(0)
            if len(held) == count > 0:
                trips, frames = trips + 1, frames + count
                for network, peer, data in [held.pop(0) for _ in range(count)]:
                    network.arrive(peer, data)
        await parties
        return trips, frames

    return asyncio.run(conduct())


def test_the_round_trips_do_not_grow_with_the_sets(monkeypatch):
    skip_base_ots(monkeypatch)
    monkeypatch.setattr(sharing, "_BATCH_LIMBS", 4096)
    monkeypatch.setattr(params, "BATCH_ROWS", 1024)
    monkeypatch.setattr(params, "HINT_ITEMS", 256)
    (few_trips, few_frames), (trips, frames) = trips_and_frames(10), trips_and_frames(1500)
    assert trips == few_trips and frames > 5 * few_frames

    async def one_at_a_time(batches, ask, collect, track):
        for batch in batches:
            await collect(batch, await ask(batch))

    monkeypatch.setattr(sharing, "pipeline", one_at_a_time)
    assert trips_and_frames(300)[0] > trips  # so the count can tell
