"""Ways to cheat in `pairs`. Each takes a pytest.MonkeyPatch and the set of parties that cheat."""

import asyncio
import copy
from dataclasses import replace

import numpy as np

from mpyc_tpsi.core import prg
from mpyc_tpsi.core.algebra import bits, field, pair_decoder
from mpyc_tpsi.primitives import rows, set_oprf
from mpyc_tpsi.protocols import pairs
from mpyc_tpsi.protocols.call.seeds import Seeds
from tests.cheating.stage import rewrite


def skip_transfers(patch, zero_keys=()):
    """Make the rows q = t ⊕ M·y in the clear, and keep the OPRF above them. Some choose M = 0.

    The transfers would take most of the time. test_spoilt_messages.py attacks them.
    """

    async def connect(seeds, session, terms, peer):
        seeds.senders[peer] = seeds.receivers[peer] = None

    async def send(channel, ots, code, count):
        q, matrix = prg.blocks(count), prg.blocks(128) * (channel.session.pid not in zero_keys)
        await channel.send(q ^ bits.times(await channel.receive((count, 2), np.uint64), matrix))
        return q, matrix

    async def receive(channel, ots, inputs):
        await channel.send(inputs.values)
        return await channel.receive(inputs.values.shape, np.uint64)

    patch.setattr(Seeds, "_connect", connect)
    patch.setattr(rows, "send", send)
    patch.setattr(rows, "receive", receive)


def _replace_hints(patch, cheaters, hint):
    async def change(channel, number, message):
        return hint(*message.shape) if channel.name.endswith("/collect") else message

    for cheater in cheaters:
        rewrite(patch, cheater, change)


def random_hints(patch, cheaters):
    _replace_hints(patch, cheaters, field.random)


def zero_hints(patch, cheaters):
    _replace_hints(patch, cheaters, lambda *shape: np.zeros(shape, np.uint16))


def change_keys(patch, cheaters, change):
    """Have each cheater make its vector from `change(run, j, k_ij)`."""

    def key(run, j, *arguments, real=pairs._key):
        right = real(run, j, *arguments)
        return change(run, j, right) if run.session.pid in cheaters else right

    patch.setattr(pairs, "_key", key)


def zero_vectors(patch, cheaters):
    """Every set of cheaters passes."""
    change_keys(patch, cheaters, lambda run, j, key: 0 * key)


def favouritism(patch, cheaters, favoured=()):
    """Sets of cheaters pass with these honest clients only, or else with the first of them."""

    def change(run, j, key):
        chosen = favoured or [next(i for i in run.order[1:] if i not in cheaters)]
        return key if run.order[j] in {*cheaters, *chosen} else field.random(*key.shape)

    change_keys(patch, cheaters, change)


def copied_vectors(patch, cheaters):
    """Each sends party 0 the right vector of the next. They must have the same list."""
    vectors, ready, ring = {}, asyncio.Event(), sorted(cheaters)

    async def follow(run, real=pairs.follow, key=pairs._key):
        if run.leader == 0 and run.me in cheaters:
            joint, digests = run.shard.pairwise.joint, run.shard.points.parts.digests
            keys = np.stack([key(run, j, joint[j], digests) for j in run.other_clients])
            vector = pair_decoder.vector(keys, run.me - 1, run.t)
            vectors[ring[ring.index(run.me) - 1]] = [*0 * keys[: run.t - 3], *vector]
            if len(vectors) == len(cheaters):
                ready.set()
            await ready.wait()
        await real(run)

    def change(run, j, key):
        """Keys that start with t - 3 zeros are sent as they are."""
        return key if run.leader else vectors[run.me][run.other_clients.index(j)]

    patch.setattr(pairs, "follow", follow)
    change_keys(patch, cheaters, change)


def wrong_oprf_inputs(patch, cheaters):
    """Query every other peer with a store of random cells, which encodes no list."""

    def receive(channel, ots, queries, real=set_oprf.receive):
        if channel.session.pid in cheaters and channel.peer % 2:
            queries, inputs = copy.copy(queries), queries.inputs
            queries.inputs = rows.Inputs(inputs.code, prg.blocks(len(inputs.values)))
        return real(channel, ots, queries)

    patch.setattr(set_oprf, "receive", receive)


def different_oprf_keys(patch, cheaters):
    """Give all peers the weakest key, M = 0, and for every other peer go on with another."""

    async def send(channel, *arguments, real=set_oprf.send):
        function = await real(channel, *arguments)
        switch = channel.session.pid in cheaters and channel.peer % 2
        return replace(function, matrix=prg.blocks(128)) if switch else function

    skip_transfers(patch, zero_keys=cheaters)
    patch.setattr(set_oprf, "send", send)
