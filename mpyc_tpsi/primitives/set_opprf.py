"""An OPPRF without bins: one function for a whole set (Rindal and Schoppmann, 2021).

The receiver solves a store P over XOR, in which each of its digests decodes to itself. P's cells
are its inputs to the rows q = t ⊕ M·P of the OPRF. Decoding commutes with M, so

    F(x) = H(Decode(q, x) ⊕ M·x, x)

is H(Decode(t, x), x) at the receiver's items. At any other x, 127 unknown bits stay in H's input.
As in opprf.py, the sender masks its values with F and sends them in hints, but only one an item.

Each side cuts its set into parts by its own public size: the receiver for P, the sender for hints.
"""

from collections.abc import Callable

import numpy as np

from mpyc_tpsi.core.algebra import field
from mpyc_tpsi.core.arrays import Array, Blocks, Symbols, put_rows, take_rows
from mpyc_tpsi.core.codes.linear import RandomCode
from mpyc_tpsi.core.keys import Key
from mpyc_tpsi.core.params import Hints
from mpyc_tpsi.core.tables import okvs, xor_okvs
from mpyc_tpsi.core.tables.parts import Parts, batches
from mpyc_tpsi.net.calls.channel import Channel
from mpyc_tpsi.primitives import opprf, oprf, ot, rows


class Queries:
    """A receiver's items and their store P, ready for any number of OPPRFs."""

    def __init__(self, key: Key, digests: Blocks, store: Hints) -> None:
        parts = Parts(key, digests)
        cells = np.empty((store.parts, store.size.cells, 2), np.uint64)
        for part, span in enumerate(parts.fit(store)):
            own = parts.digests[span]
            cells[part] = xor_okvs.encode(own, own, key / "P" / part, store.size)
        self.parts, self.store = parts, store
        self.inputs = rows.Inputs(RandomCode(key / "code"), cells.reshape(-1, 2))


async def send(
    channel: Channel,
    ots: ot.Receiver,
    points: opprf.Points,
    store: Hints,
    width: int,
    values: Callable[[Array, Blocks], Symbols],
) -> None:
    """Program all the points. `values` returns `width` symbols for some positions and digests."""
    parts = points.parts
    prf = await oprf.Sender.start(channel / "oprf", ots, points.code, store.cells)

    def hint(part: int) -> Symbols:
        span, (_, encoder) = points.cut[part], points.solved(part)
        digests = parts.digests[span]
        shifted = parts.decode(xor_okvs.decode, "P", prf.rows, store, span) ^ prf.shifts(digests)
        masks = oprf.hash_rows(prf.key, part, shifted, digests, width)
        masked = field.add(values(parts.order[span], digests), masks)
        return encoder.encode(take_rows(masked, encoder.order))

    for part in channel.track(range(points.hints.parts)):
        await channel.send(await channel.work(hint, part))


async def receive(
    channel: Channel, ots: ot.Sender, queries: Queries, hints: Hints, width: int
) -> Symbols:
    """Return (items, width): the programmed value at each item that has one, or else noise."""
    parts = queries.parts
    prf = await oprf.Receiver.start(channel / "oprf", ots, queries.inputs)
    outputs = np.empty((len(parts.order), width), np.uint16)

    def unmask(part: int, whole: slice, hint: Symbols) -> None:
        for span in batches(whole):
            decoded = parts.decode(xor_okvs.decode, "P", prf.rows, queries.store, span)
            masks = oprf.hash_rows(prf.key, part, decoded, parts.digests[span], width)
            masked = okvs.decode(hint, parts.digests[span], parts.key / part, hints.size)
            put_rows(outputs, parts.order[span], field.subtract(masked, masks))

    for part, whole in channel.track(enumerate(parts.cut(hints.parts))):
        hint = await channel.receive_symbols(hints.size.cells, width)
        await channel.work(unmask, part, whole, hint)
    channel.session.note(outputs, "opprf", channel.name, channel.peer)
    return outputs
