"""The oblivious programmable PRF of the paper's Figure 1, over hash tables.

The sender programs a value for each entry of its simple table. The receiver has one query in each
bin of its cuckoo table, and learns the programmed value if there is one, and else uniform symbols.
The sender masks each value with the OPRF and sends them in an oblivious key-value store, the hint.
If the values are uniform, the receiver cannot tell the two cases apart.

Bins go in batches, each with a hint of its own whose size follows from the public sizes.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from mpyc_tpsi.core import field, okvs
from mpyc_tpsi.core.arrays import Array, Blocks, Symbols, apart, length, side_by_side, spans
from mpyc_tpsi.core.hashing import Entries, SimpleTable, unlucky
from mpyc_tpsi.core.keys import Key
from mpyc_tpsi.core.params import OpprfSize
from mpyc_tpsi.net.channel import Channel
from mpyc_tpsi.net.tasks import pipeline, together
from mpyc_tpsi.primitives import oprf, ot


class Program(NamedTuple):
    """What one receiver is to get: `values(entries)`, of shape (len(entries), width)."""

    channel: Channel
    ots: ot.Receiver
    values: Callable[[Entries], Symbols]


async def send(
    programs: Sequence[Program], size: OpprfSize, width: int, table: SimpleTable
) -> None:
    """Program all entries of the table, for receivers whose channels have the same name.

    Each receiver has an OPRF of its own. Their hints are independent columns of one store, so its
    equations are solved only once.
    """
    first = programs[0].channel
    prfs = await together(*(oprf.Sender.start(p.channel / "oprf", p.ots, width) for p in programs))
    numbers = await first.work(table.batches, size.batch_bins)

    def hints(batch: slice, numbers: Array, masks: list[oprf.Function]) -> list[Symbols]:
        if len(numbers) > size.entries(length(batch)):
            raise unlucky("a batch overflowed")
        entries = table.entries(numbers)
        digests = table.digests_of(entries)
        masked = [
            field.add(program.values(entries), mask(entries.bin, digests))
            for program, mask in zip(programs, masks, strict=True)
        ]
        keys, key = _keys(digests, entries.bin), hint_key(first, batch)
        cells = okvs.encode(keys, side_by_side(masked), key, size.hint(length(batch)))
        return apart(cells, len(programs))

    for k, batch in enumerate(first.track(spans(size.bins, size.batch_bins))):
        masks = await together(*(prf.functions(batch) for prf in prfs))
        columns = await first.work(hints, batch, numbers[k], masks)
        await together(*(p.channel.send(hint) for p, hint in zip(programs, columns, strict=True)))


async def receive(
    channel: Channel, ots: ot.Sender, size: OpprfSize, width: int, queries: Blocks
) -> Symbols:
    """Return (bins, width): the output for the query in each bin."""
    prf = await oprf.Receiver.start(channel / "oprf", ots, width)
    outputs = np.empty((size.bins, width), np.uint16)

    def unmask(batch: slice, hint: Symbols, masks: Symbols) -> None:
        keys = _keys(queries[batch], np.arange(batch.start, batch.stop))
        masked = okvs.decode(hint, keys, hint_key(channel, batch), size.hint(length(batch)))
        outputs[batch] = field.subtract(masked, masks)

    async def collect(batch: slice, masks: Symbols) -> None:
        hint = await channel.receive_symbols(size.hint(length(batch)).cells, width)
        await channel.work(unmask, batch, hint, masks)

    batches = list(spans(size.bins, size.batch_bins))
    await pipeline(batches, lambda b: prf.evaluate(b, queries[b]), collect, channel.track)
    return outputs


def hint_key(channel: Channel, batch: slice) -> Key:
    """Return the public key that says which cells of a hint each entry uses."""
    return channel.session.key / f"hint {batch.start} of {channel.name}"


def _keys(digests: Blocks, bins: Array) -> Blocks:
    """An element has a different key in each of its bins."""
    keys = digests.copy()
    keys[:, 0] ^= bins.astype(np.uint64)
    return keys
