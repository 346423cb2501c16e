"""An OPPRF without bins, on the OPRF of set_oprf.py.

As in opprf.py, the sender masks its values with the OPRF and sends them in hints, but only one an
item. It cuts its set into parts by its own public size, each with a hint of its own.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from mpyc_tpsi.core.algebra import field
from mpyc_tpsi.core.arrays import Array, Blocks, Symbols, put_rows, take_rows
from mpyc_tpsi.core.params import Hints
from mpyc_tpsi.core.tables import okvs
from mpyc_tpsi.core.tables.parts import Parts, batches
from mpyc_tpsi.net.calls.channel import Channel
from mpyc_tpsi.primitives import opprf, ot, set_oprf

Unmask: TypeAlias = Callable[[int, slice, Symbols], None]  # a part, some digests, and their values


@dataclass(frozen=True)
class Function:
    """The programmed function, at a sender that has kept its hints."""

    prf: set_oprf.Function
    hints: Hints
    kept: list[Symbols]  # (cells, width) for each part

    def at(self, digests: Blocks) -> Symbols:
        """Return (digests, width): what the receiver would have got."""
        parts, width = Parts(self.prf.parts.key, digests), self.kept[0].shape[1]
        outputs = np.empty((len(digests), width), np.uint16)
        unmask = _unmask_into(outputs, replace(self.prf, parts=parts))
        for part, whole in enumerate(parts.cut(self.hints.parts)):
            _decode(parts, self.hints, part, whole, self.kept[part], unmask)
        return outputs


async def send(
    channel: Channel,
    ots: ot.Receiver,
    points: opprf.Points,
    store: Hints,
    width: int,
    values: Callable[[Array, Blocks], Symbols],
    kept: list[Symbols] | None = None,
) -> set_oprf.Function:
    """Program all the points, and return the OPRF. The hints are appended to `kept`, if given.

    `values` returns `width` symbols for some positions and digests.
    """
    parts = points.parts
    prf = await set_oprf.send(channel / "oprf", ots, points.code, parts, store)

    def masked(part: int, span: slice) -> Symbols:
        own = values(parts.order[span], parts.digests[span])
        return field.add(own, prf.symbols(part, span, width))

    await send_hints(channel, points, masked, kept)
    return prf


async def receive(
    channel: Channel, ots: ot.Sender, queries: set_oprf.Queries, hints: Hints, width: int
) -> Symbols:
    """Return (items, width): the programmed value at each item that has one, or else noise."""
    prf = await set_oprf.receive(channel / "oprf", ots, queries)
    outputs = np.empty((len(queries.parts.order), width), np.uint16)
    await receive_hints(channel, queries.parts, hints, width, _unmask_into(outputs, prf))
    channel.session.note(outputs, "opprf", channel.name, channel.peer)
    return outputs


async def send_hints(
    channel: Channel,
    points: opprf.Points,
    masked: Callable[[int, slice], Symbols],
    kept: list[Symbols] | None = None,
) -> None:
    """Send a hint for each part. `masked` is given its number, and where it is in the digests."""

    def hint(part: int) -> Symbols:
        _, encoder = points.solved(part)
        return encoder.encode(take_rows(masked(part, points.cut[part]), encoder.order))

    for part in channel.track(range(points.hints.parts)):
        cells = await channel.work(hint, part)
        await channel.send(cells)
        if kept is not None:
            kept.append(cells)


async def receive_hints(
    channel: Channel, parts: Parts, hints: Hints, width: int, unmask: Unmask
) -> None:
    """Decode the hints at our digests, and hand what they give to `unmask`, in a thread."""
    for part, whole in channel.track(enumerate(parts.cut(hints.parts))):
        hint = await channel.receive_symbols(hints.size.cells, width)
        await channel.work(_decode, parts, hints, part, whole, hint, unmask)


def _decode(
    parts: Parts, hints: Hints, part: int, whole: slice, hint: Symbols, unmask: Unmask
) -> None:
    for span in batches(whole):
        unmask(part, span, okvs.decode(hint, parts.digests[span], parts.key / part, hints.size))


def _unmask_into(outputs: Symbols, prf: set_oprf.Function) -> Unmask:
    def unmask(part: int, span: slice, masked: Symbols) -> None:
        values = field.subtract(masked, prf.symbols(part, span, outputs.shape[1]))
        put_rows(outputs, prf.parts.order[span], values)

    return unmask
