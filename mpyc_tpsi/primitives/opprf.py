"""The oblivious programmable PRF of the paper's Figure 1, over hash tables.

The sender programs a value for each entry of its simple table. The receiver has one query in each
bin of its cuckoo table, and learns the programmed value if there is one, and else uniform symbols.
The sender masks each value with the OPRF and sends them in an oblivious key-value store, the hint.
If the values are uniform, the receiver cannot tell the two cases apart.

Bins go in batches, each with a hint of its own whose size follows from the public sizes.
"""

from collections.abc import Callable

import numpy as np

from mpyc_tpsi.core import field, okvs
from mpyc_tpsi.core.arrays import Array, Blocks, Symbols, length, spans
from mpyc_tpsi.core.hashing import Entries, SimpleTable, unlucky
from mpyc_tpsi.core.params import OpprfSize
from mpyc_tpsi.net.channel import Channel
from mpyc_tpsi.net.tasks import pipeline
from mpyc_tpsi.primitives import oprf, ot


async def send(
    channel: Channel,
    ots: ot.Receiver,
    size: OpprfSize,
    width: int,
    table: SimpleTable,
    values: Callable[[Entries], Symbols],
) -> None:
    """Program `values(entries)`, which is (len(entries), width), for all entries of the table."""
    prf = await oprf.Sender.start(channel / "oprf", ots, width)
    numbers = await channel.work(table.batches, size.batch_bins)

    def hint(batch: slice, entries: Entries, masks: Callable[[Array, Blocks], Symbols]) -> Symbols:
        if len(entries.bin) > size.entries(length(batch)):
            raise unlucky("a batch overflowed")
        digests = table.digests_of(entries)
        masked = field.add(values(entries), masks(entries.bin, digests))
        keys = _keys(digests, entries.bin)
        return okvs.encode(keys, masked, channel.key / batch.start, size.hint(length(batch)))

    for k, batch in enumerate(channel.track(spans(size.bins, size.batch_bins))):
        masks = await prf.functions(batch)
        await channel.send(await channel.work(hint, batch, table.entries(numbers[k]), masks))


async def receive(
    channel: Channel, ots: ot.Sender, size: OpprfSize, width: int, queries: Blocks
) -> Symbols:
    """Return (bins, width): the output for the query in each bin."""
    prf = await oprf.Receiver.start(channel / "oprf", ots, width)
    outputs = np.empty((size.bins, width), np.uint16)

    def unmask(batch: slice, hint: Symbols, masks: Symbols) -> None:
        keys = _keys(queries[batch], np.arange(batch.start, batch.stop))
        masked = okvs.decode(hint, keys, channel.key / batch.start, size.hint(length(batch)))
        outputs[batch] = field.subtract(masked, masks)

    async def collect(batch: slice, masks: Symbols) -> None:
        hint = await channel.receive_symbols(size.hint(length(batch)).cells, width)
        await channel.work(unmask, batch, hint, masks)

    batches = list(spans(size.bins, size.batch_bins))
    await pipeline(batches, lambda b: prf.evaluate(b, queries[b]), collect, channel.track)
    return outputs


def _keys(digests: Blocks, bins: Array) -> Blocks:
    """An element has a different key in each of its bins."""
    keys = digests.copy()
    keys[:, 0] ^= bins.astype(np.uint64)
    return keys
