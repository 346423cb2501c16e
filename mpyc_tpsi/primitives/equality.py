"""A private equality test from oblivious transfers, whose result is a bit that is XOR-shared.

First one transfer for each bit gives additive shares, modulo 128, of the Hamming distance of the
two strings. Then one 1-out-of-128 transfer, made of seven, looks up whether that distance is zero.
Each side sees only uniform values. Strings have fewer than 128 bits.
"""

import numpy as np

from mpyc_tpsi.core.arrays import Array, Symbols, spans
from mpyc_tpsi.net.tasks import pipeline
from mpyc_tpsi.primitives import ot

_BATCH = 1024
_DISTANCE_BITS = 7
_INDEX_BITS = np.arange(128) >> np.arange(_DISTANCE_BITS)[:, None] & 1
_WHERE_SET = np.packbits(_INDEX_BITS, axis=1, bitorder="little")  # (7, 16): the v with bit j set


async def send(ots: ot.Sender, strings: Symbols) -> Array:
    """Return this side's (count,) uint8 shares of whether each (count, width) row is equal."""
    channel, mine = ots.channel / "equality", _bits(strings)
    shares = ot.random_choices(len(mine))
    targets = np.empty(len(mine), np.uint8)  # the receiver's sum will be this plus the distance
    for batch in spans(len(mine), _BATCH):
        x = mine[batch]
        zero, one = (await ots.send(x.size))[:, :, 0].astype(np.uint8).reshape(2, *x.shape)
        await channel.send(zero - one + 1 - 2 * x)  # so that choice y yields zero - x + (x ⊕ y)
        targets[batch] = (zero - x).sum(axis=1, dtype=np.uint8) & 127

    for batch in channel.track(spans(len(mine), _BATCH)):
        table = (np.arange(128) == targets[batch, None]) ^ shares[batch, None]
        seeds = await ots.send(_DISTANCE_BITS * len(table))
        zero, one = seeds.view(np.uint8).reshape(2, -1, _DISTANCE_BITS, 16)
        # Entry v is masked by bit v of the seed that each of its seven bits selects.
        masks = np.bitwise_xor.reduce(zero & ~_WHERE_SET | one & _WHERE_SET, axis=1)
        await channel.send(np.packbits(table, axis=1, bitorder="little") ^ masks)
    return shares


async def receive(ots: ot.Receiver, strings: Symbols) -> Array:
    """Return the other shares."""
    channel, mine = ots.channel / "equality", _bits(strings)
    sums, shares = np.empty((2, len(mine)), np.uint8)

    async def choose_bits(batch: slice) -> Array:
        return (await ots.receive(mine[batch].reshape(-1)))[:, 0].astype(np.uint8)

    async def add_up(batch: slice, pads: Array) -> None:
        y = mine[batch]
        chosen = pads.reshape(y.shape) + y * await channel.receive(y.shape, np.uint8)
        sums[batch] = chosen.sum(axis=1, dtype=np.uint8) & 127

    async def choose_entry(batch: slice) -> Array:
        seeds = await ots.receive(_INDEX_BITS.T[sums[batch]].reshape(-1))
        bits = seeds.view(np.uint8).reshape(-1, _DISTANCE_BITS, 16)
        masks: Array = np.bitwise_xor.reduce(bits, axis=1)
        return masks

    async def look_up(batch: slice, masks: Array) -> None:
        table, index = await channel.receive(masks.shape, np.uint8) ^ masks, sums[batch]
        shares[batch] = table[np.arange(len(index)), index >> 3] >> (index & 7) & 1

    batches = list(spans(len(mine), _BATCH))
    await pipeline(batches, choose_bits, add_up, iter)
    await pipeline(batches, choose_entry, look_up, channel.track)
    result: Array = shares
    return result


def _bits(strings: Symbols) -> Array:
    assert 16 * strings.shape[1] < 2**_DISTANCE_BITS
    return np.unpackbits(np.ascontiguousarray(strings).view(np.uint8), axis=1)
