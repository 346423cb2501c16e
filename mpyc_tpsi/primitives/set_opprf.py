"""An OPPRF without bins, on the OPRF of set_oprf.py.

As in opprf.py, the sender masks its values with the OPRF and sends them in hints, but only one an
item. It cuts its set into parts by its own public size, each with a hint of its own.
"""

from collections.abc import Callable

import numpy as np

from mpyc_tpsi.core.algebra import field
from mpyc_tpsi.core.arrays import Array, Blocks, Symbols, put_rows, take_rows
from mpyc_tpsi.core.params import Hints
from mpyc_tpsi.core.tables import okvs
from mpyc_tpsi.core.tables.parts import Parts, batches
from mpyc_tpsi.net.calls.channel import Channel
from mpyc_tpsi.primitives import opprf, ot, set_oprf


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
    prf = await set_oprf.send(channel / "oprf", ots, points.code, parts, store)

    def masked(part: int, span: slice) -> Symbols:
        own = values(parts.order[span], parts.digests[span])
        return field.add(own, prf.symbols(part, span, width))

    await send_hints(channel, points, masked)


async def receive(
    channel: Channel, ots: ot.Sender, queries: set_oprf.Queries, hints: Hints, width: int
) -> Symbols:
    """Return (items, width): the programmed value at each item that has one, or else noise."""
    prf = await set_oprf.receive(channel / "oprf", ots, queries)
    outputs = np.empty((len(queries.parts.order), width), np.uint16)

    def unmask(part: int, span: slice, masked: Symbols) -> None:
        values = field.subtract(masked, prf.symbols(part, span, width))
        put_rows(outputs, queries.parts.order[span], values)

    await receive_hints(channel, queries.parts, hints, width, unmask)
    channel.session.note(outputs, "opprf", channel.name, channel.peer)
    return outputs


async def send_hints(
    channel: Channel, points: opprf.Points, masked: Callable[[int, slice], Symbols]
) -> None:
    """Send a hint for each part. `masked` is given its number, and where it is in the digests."""

    def hint(part: int) -> Symbols:
        _, encoder = points.solved(part)
        return encoder.encode(take_rows(masked(part, points.cut[part]), encoder.order))

    for part in channel.track(range(points.hints.parts)):
        await channel.send(await channel.work(hint, part))


async def receive_hints(
    channel: Channel,
    parts: Parts,
    hints: Hints,
    width: int,
    unmask: Callable[[int, slice, Symbols], None],
) -> None:
    """Decode the hints at our digests, and hand what they give to `unmask`, in a thread."""

    def decode(part: int, whole: slice, hint: Symbols) -> None:
        for span in batches(whole):
            unmask(part, span, okvs.decode(hint, parts.digests[span], parts.key / part, hints.size))

    for part, whole in channel.track(enumerate(parts.cut(hints.parts))):
        hint = await channel.receive_symbols(hints.size.cells, width)
        await channel.work(decode, part, whole, hint)
