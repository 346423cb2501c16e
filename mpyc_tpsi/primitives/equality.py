"""A private equality test from oblivious transfers, whose result is a bit that is XOR-shared.

One transfer for each bit gives the sides two numbers that differ by the Hamming distance of their
strings. Those are shorter strings to compare: fewer than 128 bits become 7, and 7 become 3. Then a
1-out-of-8 transfer, made of three, looks up whether they are equal. Each side sees only uniform
values. Each step covers all the strings, so the round trips do not depend on their number.
"""

import numpy as np

from mpyc_tpsi.core.arrays import Array, Symbols
from mpyc_tpsi.net.calls.channel import Channel
from mpyc_tpsi.primitives import ot

_SHORTER = 7, 3  # bits
_WHERE_SET = np.array([[0b10101010], [0b11001100], [0b11110000]], np.uint8)  # the v with bit j set


async def send(channel: Channel, ots: ot.Sender, strings: Symbols) -> Array:
    """Return this side's (count,) uint8 shares of whether each (count, width) row is equal."""

    def offer(pads: Array, own: Array, bits: int) -> tuple[Array, Array]:
        x = _bits(own, bits)
        zero, one = pads.reshape(2, *x.shape)
        zero -= x
        np.subtract(zero + 1 - x, one, out=one)  # so that choice y yields zero + (x ⊕ y)
        return one, zero.sum(axis=0, dtype=np.uint8)

    own, bits = _bytes(strings), 16 * strings.shape[1]
    for shorter in _SHORTER:
        step = channel / f"to {shorter}"
        pads = await ots.send(step / "ot", bits * len(own), short=True)
        corrections, sums = await channel.work(offer, pads, own, bits)
        await step.send(corrections)
        own, bits = sums[:, None], shorter

    zero, one = (await ots.send(channel / "entry", 3 * len(own), short=True)).reshape(2, 3, -1)
    shares = ot.random_choices(len(own))
    table = 1 << (own[:, 0] & 7) ^ np.negative(shares)  # bit v is the other share for the sum v
    # Entry v is masked by bit v of the byte that each of its three bits selects.
    await channel.send(table ^ np.bitwise_xor.reduce(zero & ~_WHERE_SET | one & _WHERE_SET))
    return shares


async def receive(channel: Channel, ots: ot.Receiver, strings: Symbols) -> Array:
    """Return the other shares."""

    def add_up(pads: Array, y: Array, corrections: Array) -> Array:
        corrections *= y
        corrections += pads.reshape(y.shape)
        sums: Array = corrections.sum(axis=0, dtype=np.uint8)
        return sums

    y = await channel.work(_bits, _bytes(strings), 16 * strings.shape[1])
    for shorter in _SHORTER:
        step = channel / f"to {shorter}"
        pads = await ots.receive(step / "ot", y.reshape(-1), short=True)
        sums = await channel.work(add_up, pads, y, await step.receive(y.shape, np.uint8))
        y = _bits(sums[:, None], shorter)

    pads = (await ots.receive(channel / "entry", y.reshape(-1), short=True)).reshape(3, -1)
    table = await channel.receive(sums.shape, np.uint8) ^ np.bitwise_xor.reduce(pads)
    shares: Array = table >> (sums & 7) & 1
    return shares


def traffic(count: int, width: int) -> tuple[int, int]:
    """Return the bytes that the sender and the receiver send, but for the checks of transfers."""
    transfers = 16 * width + sum(_SHORTER)
    return count * (transfers - 2), count * transfers * 16


def _bytes(strings: Symbols) -> Array:
    assert 16 * strings.shape[1] < 2 ** _SHORTER[0]
    return np.ascontiguousarray(strings).view(np.uint8)


def _bits(strings: Array, count: int) -> Array:
    """Return (count, strings): the first bits of each row of bytes."""
    places = np.arange(8, dtype=np.uint8)[:, None]
    bits: Array = np.ascontiguousarray(strings.T)[:, None] >> places & 1
    return bits.reshape(8 * strings.shape[1], len(strings))[:count]
