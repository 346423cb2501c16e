"""Batch OLE over any prime field: the receiver learns a·x + b, and the sender nothing.

The protocols' own field goes through the lattice OLE. Any other goes through Gilboa's (1999): for
each bit j of x, one oblivious transfer gives the receiver a pad, plus a·2^j if the bit is set, and
the sender then sends b less all the pads. Values are arrays of Python integers, as in MPyC.
"""

import math

import numpy as np

from mpyc_tpsi.core import params
from mpyc_tpsi.core.algebra import field, ring
from mpyc_tpsi.core.arrays import Array, Blocks, Symbols, length, spans
from mpyc_tpsi.core.params import RING_DEGREE as N
from mpyc_tpsi.net.calls.channel import Channel
from mpyc_tpsi.net.tasks import overlapped, pipeline
from mpyc_tpsi.primitives import lattice_ole, ot
from mpyc_tpsi.primitives.lattice_ole import REPLY_BYTES, LatticeOLE

_BATCH_TRANSFERS = 2**15
_AT_ONCE = 32  # batches of those, which are 16 MiB in flight


async def send(channel: Channel, modulus: int, a: Array, b: Array) -> None:
    await (_lattice_send(channel, a, b) if modulus == field.P else _ot_send(channel, modulus, a, b))


async def receive(channel: Channel, modulus: int, x: Array) -> Array:
    if modulus == field.P:
        return await _lattice_receive(channel, x)
    return await _ot_receive(channel, modulus, x)


async def _lattice_send(channel: Channel, a: Array, b: Array) -> None:
    ole = LatticeOLE(channel.key, 1)

    def reply(batch: slice, query: Array) -> Array:
        return ole.reply(_polynomial(a[batch])[None], [ole.load(query)], [_polynomial(b[batch])])

    for batch in channel.track(spans(len(a), N)):
        query = await channel.receive(ole.query_shape, np.uint8)
        await channel.send(await channel.work(reply, batch, query))


async def _lattice_receive(channel: Channel, x: Array) -> Array:
    ole, y = LatticeOLE(channel.key, 1), np.empty(len(x), object)

    async def ask(batch: slice) -> Array:
        secret, query = await channel.work(ole.query, _polynomial(x[batch]))
        await channel.send(query)
        return secret

    async def collect(batch: slice, secret: Array) -> None:
        reply = await channel.receive((1, REPLY_BYTES), np.uint8)
        y[batch] = ring.to_slots(lattice_ole.decrypt(secret, reply))[0, : len(y[batch])]

    await pipeline(list(spans(len(x), N)), ask, collect, channel.track)
    return y


def _polynomial(values: Array) -> Symbols:
    return ring.from_slots(np.pad(values.astype(np.uint16), (0, N - len(values)))[None])


async def _ot_send(channel: Channel, modulus: int, a: Array, b: Array) -> None:
    ots, bits = await ot.Sender.start(channel / "ot"), modulus.bit_length()

    def answer(batch: slice, seeds: Blocks) -> Array:
        zero, one = (_pads(channel, modulus, side, batch, len(a)) for side in seeds)
        corrections = zero - one + (a[batch, None] << np.arange(bits).astype(object))
        return _to_words(np.column_stack([corrections, b[batch] - zero.sum(axis=1)]), modulus)

    async def transfer(batch: slice) -> None:
        own = channel / str(batch.start)
        seeds = await ots.send(own / "bits", bits * length(batch))
        await own.send(await channel.work(answer, batch, seeds))

    await overlapped(transfer, list(spans(len(a), _BATCH_TRANSFERS // bits + 1)), _AT_ONCE)


async def _ot_receive(channel: Channel, modulus: int, x: Array) -> Array:
    ots, bits = await ot.Receiver.start(channel / "ot"), modulus.bit_length()
    y = np.empty(len(x), object)

    def finish(batch: slice, choices: Array, seeds: Blocks, words: Array) -> None:
        answer = _from_words(words)
        chosen = _pads(channel, modulus, seeds, batch, len(x)) + answer[:, :-1] * choices
        y[batch] = (chosen.sum(axis=1) + answer[:, -1]) % modulus

    async def transfer(batch: slice) -> None:
        own, data = channel / str(batch.start), _to_words(x[batch], modulus).view(np.uint8)
        choices = np.unpackbits(data, axis=1, count=bits, bitorder="little")
        seeds = await ots.receive(own / "bits", choices.reshape(-1))
        words = await own.receive((len(choices), bits + 1, -(-bits // 64)), np.uint64)
        await channel.work(finish, batch, choices.astype(object), seeds, words)

    await overlapped(transfer, list(spans(len(x), _BATCH_TRANSFERS // bits + 1)), _AT_ONCE)
    return y


def _pads(channel: Channel, modulus: int, seeds: Blocks, batch: slice, total: int) -> Array:
    """Stretch each seed to an integer so long that it is uniform modulo the prime."""
    bits = modulus.bit_length()
    blocks = math.ceil((bits + params.STATISTICAL + math.log2(2 * bits * total)) / 128)
    numbers = np.arange(batch.start * bits, batch.stop * bits)
    words = (channel.key / f"pads {batch.start}").hash(seeds, numbers, blocks)
    return _from_words(words.reshape(-1, bits, 2 * blocks))


def _to_words(values: Array, modulus: int) -> Array:
    """Return the residues as little-endian uint64 words, along a new last axis."""
    values = values % modulus
    shifts = range(0, modulus.bit_length(), 64)
    return np.stack([(values >> shift & 2**64 - 1).astype(np.uint64) for shift in shifts], axis=-1)


def _from_words(words: Array) -> Array:
    values: Array = words[..., -1].astype(object)
    for k in reversed(range(words.shape[-1] - 1)):
        values = values << 64 | words[..., k].astype(object)
    return values
