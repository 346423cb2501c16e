"""Put the rows of a shared table in an order that nobody knows.

This is the shuffle of Laur, Willemson and Zhang (2011), among the first 2T + 1 parties, for MPyC's
threshold T. Each group of T + 1 of them in turn holds the table as a sum of shares, and permutes
it. Any T parties are all outside some group, so to them the order is uniform.

One group differs from the next by one party, which hands its share over. It first moves a mask to
each party that stays. If the newcomer is corrupt, one of those is honest, so the share is uniform.
"""

import itertools
import math
import os

import numpy as np

from mpyc_tpsi.core import params, prg
from mpyc_tpsi.core.algebra.limbs import Limbs
from mpyc_tpsi.core.arrays import Array, length, spans
from mpyc_tpsi.net.calls.channel import Channel
from mpyc_tpsi.protocols.secure.sharing import Sharing

_SEED_BYTES = params.COMPUTATIONAL // 8
_BATCH = 2**16  # numbers that are handed over at a time


def passes(threshold: int) -> int:
    """Return the number of groups."""
    return math.comb(2 * threshold + 1, threshold)


def groups(parties: int, size: int) -> list[set[int]]:
    """Return all the groups of a size, each one party apart from the next ("revolving door")."""
    if size in (0, parties):
        return [set(range(size))]
    with_last = [group | {parties - 1} for group in groups(parties - 1, size - 1)]
    return groups(parties - 1, size) + with_last[::-1]


async def shuffle(sharing: Sharing, table: Limbs) -> Limbs:
    """Shuffle (limbs, columns, rows) shares. The result is the sum of the last group's arrays."""
    session, threshold = sharing.session, sharing.threshold
    order = groups(2 * threshold + 1, threshold + 1)

    # Outside the group, a party's array only has the right shape.
    own = await sharing.add([sharing.weight(session.pid, range(threshold + 1))], [table])
    for group, following in session.meter.track(itertools.zip_longest(order, order[1:])):
        if session.pid in group:
            own = await _permute(sharing, own, group)
        if following:
            own = await _hand_over(sharing, own, group, following)
    return own


async def share_sum(sharing: Sharing, own: Limbs) -> Limbs:
    """Return fresh Shamir shares of any columns and rows of what `shuffle` has returned."""
    group = sorted(groups(2 * sharing.threshold + 1, sharing.threshold + 1)[-1])
    columns, rows = map(int, own.shape[1:])
    parts = await sharing.input(own, dict.fromkeys(group, columns), rows)
    return await sharing.add([1] * len(group), np.split(parts, len(group), axis=1))


async def _permute(sharing: Sharing, own: Limbs, group: set[int]) -> Limbs:
    session, first = sharing.session, min(group)
    if session.pid == first:
        seed = os.urandom(_SEED_BYTES)
        for peer in sorted(group - {first}):
            await Channel(session, peer, "order").send_bytes(seed)
    else:
        seed = await Channel(session, first, "order").receive_bytes(_SEED_BYTES)
    session.note(seed, "order")
    return await session.work(lambda: own.take(permutation(seed, own.shape[-1]), axis=-1))


def permutation(seed: bytes, count: int) -> Array:
    """Sort by pseudorandom numbers. A tie would favour one order, so then all are drawn again."""
    stream = prg.stream(seed, bytes(16))
    while True:
        numbers = prg.read(stream, (count,), np.uint64)
        order = numbers.argsort()
        if np.diff(numbers[order]).all():
            return order


async def _hand_over(sharing: Sharing, own: Limbs, group: set[int], following: set[int]) -> Limbs:
    session, flat = sharing.session, own.reshape(sharing.width, -1)
    (leaving,), (entering,) = group - following, following - group
    batches = list(spans(flat.shape[1], _BATCH))
    if session.pid == leaving:
        seeds = {peer: os.urandom(_SEED_BYTES) for peer in sorted(group & following)}
        for peer, seed in seeds.items():
            await Channel(session, peer, "mask").send_bytes(seed)
        for span in batches:
            masks = [
                await session.work(_mask, seed, sharing.width, span) for seed in seeds.values()
            ]
            masked = await sharing.add([1, *[-1] * len(masks)], [flat[:, span], *masks])
            await Channel(session, entering, "table").send(masked)
    elif session.pid == entering:
        for span in batches:
            shape = sharing.width, length(span)
            flat[:, span] = await Channel(session, leaving, "table").receive(shape, np.uint16)
    elif session.pid in group:
        seed = await Channel(session, leaving, "mask").receive_bytes(_SEED_BYTES)
        for span in batches:
            mask = await session.work(_mask, seed, sharing.width, span)
            flat[:, span] = await sharing.add([1, 1], [flat[:, span], mask])
    return flat.reshape(own.shape)


def _mask(seed: bytes, width: int, span: slice) -> Limbs:
    """Return a batch's pseudorandom numbers, whose residues are within 2^-128 of uniform."""
    stream = prg.stream(seed, span.start.to_bytes(8, "big") + bytes(8))
    return prg.read(stream, (width + params.COMPUTATIONAL // 16, length(span)), np.uint16)
