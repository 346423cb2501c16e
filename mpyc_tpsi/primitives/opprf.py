"""The oblivious programmable PRF of the paper's Figure 1, over hash tables.

The sender programs a value for each of its items in each of the item's three bins. The receiver has
one query in each bin of its cuckoo table, and learns the programmed value if there is one, and else
uniform symbols. The sender masks each value with the OPRF, and sends them in an oblivious key-value
store, the hint, where an item's three values stand side by side. If the values are uniform, the
receiver cannot tell the two cases apart.

A large set is hashed into parts, each with a hint whose size follows from the public size. A hint's
equations do not depend on the bins, so a sender solves them once for all its receivers.
"""

import functools
from collections.abc import Callable

import numpy as np

from mpyc_tpsi.core.algebra import field
from mpyc_tpsi.core.arrays import Array, Blocks, Symbols, apart, put_rows, spans, take_rows
from mpyc_tpsi.core.codes.linear import RandomCode
from mpyc_tpsi.core.keys import Key
from mpyc_tpsi.core.params import Hints
from mpyc_tpsi.core.tables import hashing, okvs, parts
from mpyc_tpsi.core.tables.hashing import CuckooTable, Entries, SimpleTable
from mpyc_tpsi.net.calls.channel import Channel
from mpyc_tpsi.primitives import oprf, ot, rows

_KEPT_PARTS = 16
_ITEMS_AT_ONCE = 4096  # so that temporaries stay in the processor's cache


class Points:
    """A sender's items, ready for one OPPRF, or for more if `reused`. Both ends have `key`."""

    def __init__(self, key: Key, digests: Blocks, hints: Hints, reused: bool = False) -> None:
        self.code, self.hints = RandomCode(key / "code"), hints
        self.parts = parts.Parts(key, digests)
        self.cut = self.parts.fit(hints)

        def solve(part: int) -> tuple[Array, okvs.Encoder]:
            items = self.parts.order[self.cut[part]]
            encoder = okvs.Encoder(take_rows(digests, items), key / part, hints.size)
            return items[encoder.order], encoder

        self.solved = functools.lru_cache(_KEPT_PARTS if reused else 0)(solve)


class Queries:
    """A receiver's cuckoo table, ready for any number of OPPRFs."""

    def __init__(self, key: Key, table: CuckooTable) -> None:
        self.key, self.table = key, table
        self.inputs = rows.Inputs(RandomCode(key / "code"), table.digests)

    def groups(self, count: int) -> list[Array]:
        """Return the bins that read each of the three columns of each hint."""
        part = parts.choose(self.table.digests, self.key, count)
        return hashing.groups(3 * part + self.table.choice, 3 * count)


async def send(
    channel: Channel,
    ots: ot.Receiver,
    points: Points,
    table: SimpleTable,
    width: int,
    values: Callable[[Entries], Symbols],
) -> None:
    """Program all entries of the table. `values` returns `width` symbols for each of some."""
    prf = await oprf.Sender.start(channel / "oprf", ots, points.code, table.bins)

    def hint(part: int) -> Symbols:
        items, encoder = points.solved(part)
        shifts = prf.shifts(take_rows(table.digests, items))
        masked = np.empty((len(items), 3 * width), np.uint16)
        for span in spans(len(items), _ITEMS_AT_ONCE):
            entries = table.entries(items[span])
            masks = prf.evaluate(
                part, entries.bin, entries.digest, shifts[span].repeat(3, 0), width
            )
            masked[span] = field.add(values(entries), masks).reshape(-1, 3 * width)
        return encoder.encode(masked)

    for part in channel.track(range(points.hints.parts)):
        await channel.send(await channel.work(hint, part))


async def receive(
    channel: Channel, ots: ot.Sender, queries: Queries, hints: Hints, width: int
) -> Symbols:
    """Return (bins, width): the output for the query in each bin."""
    prf = await oprf.Receiver.start(channel / "oprf", ots, queries.inputs)
    groups = await channel.work(queries.groups, hints.parts)
    outputs = np.empty((len(prf.rows), width), np.uint16)

    def unmask(part: int, hint: Symbols) -> None:
        for cells, group in zip(apart(hint, 3), groups[3 * part :], strict=False):
            for bins in (group[span] for span in spans(len(group), 4 * _ITEMS_AT_ONCE)):
                asked = take_rows(queries.table.digests, bins)
                masked = okvs.decode(cells, asked, queries.key / part, hints.size)
                put_rows(
                    outputs, bins, field.subtract(masked, prf.evaluate(part, bins, asked, width))
                )

    for part in channel.track(range(hints.parts)):
        await channel.work(unmask, part, await channel.receive_symbols(hints.size.cells, 3 * width))
    channel.session.note(outputs, "opprf", channel.name, channel.peer)
    return outputs
