"""An OPRF without bins: one function for a whole set (Rindal and Schoppmann, 2021).

The receiver solves a store P over XOR, in which each of its digests decodes to itself. P's cells
are its inputs to the rows q = t ⊕ M·P of oprf.py. Decoding commutes with M, so

    F(x) = H(Decode(q, x) ⊕ M·x, x)

is H(Decode(t, x), x) at the receiver's items. At any other x, 127 unknown bits stay in H's input.
The receiver cuts its set into parts by its public size, each with a store of its own.
"""

from dataclasses import dataclass

import numpy as np

from mpyc_tpsi.core.algebra import bits
from mpyc_tpsi.core.arrays import Blocks, Symbols
from mpyc_tpsi.core.codes.linear import RandomCode
from mpyc_tpsi.core.keys import Key
from mpyc_tpsi.core.params import Hints
from mpyc_tpsi.core.tables import xor_okvs
from mpyc_tpsi.core.tables.parts import Parts
from mpyc_tpsi.net.calls.channel import Channel
from mpyc_tpsi.primitives import oprf, ot, rows


class Queries:
    """A receiver's items and their store P, ready for any number of OPRFs."""

    def __init__(self, key: Key, digests: Blocks, store: Hints) -> None:
        parts = Parts(key, digests)
        cells = np.empty((store.parts, store.size.cells, 2), np.uint64)
        for part, span in enumerate(parts.fit(store)):
            own = parts.digests[span]
            cells[part] = xor_okvs.encode(own, own, key / "P" / part, store.size)
        self.parts, self.store = parts, store
        self.inputs = rows.Inputs(RandomCode(key / "code"), cells.reshape(-1, 2))


@dataclass(frozen=True)
class Function:
    """F at one side's own digests, in the order of their parts. Use just one of the two methods."""

    key: Key
    parts: Parts
    store: Hints  # the receiver's
    rows: Blocks  # q at the sender, and t at the receiver
    matrix: Blocks | None = None  # M, at the sender

    def symbols(self, part: int, span: slice, width: int) -> Symbols:
        """Return `width` symbols for some digests, which both sides take to be in that part."""
        return oprf.hash_rows(self.key, part, self._decode(span), self.parts.digests[span], width)

    def blocks(self, parts: int) -> Blocks:
        """Return 128 bits for each digest. Both sides must cut theirs into as many parts."""
        values = np.empty_like(self.parts.digests)
        for part, span in enumerate(self.parts.cut(parts)):
            key = self.key / f"part {part}"
            values[span] = key.hash(self._decode(span), self.parts.digests[span])[:, 0]
        return values

    def _decode(self, span: slice) -> Blocks:
        decoded = self.parts.decode(xor_okvs.decode, "P", self.rows, self.store, span)
        if self.matrix is not None:
            decoded ^= bits.times(self.parts.digests[span], self.matrix)
        return decoded


async def send(
    channel: Channel, ots: ot.Receiver, code: RandomCode, parts: Parts, store: Hints
) -> Function:
    prf = await oprf.Sender.start(channel, ots, code, store.cells)
    return Function(prf.key, parts, store, prf.rows, prf.matrix)


async def receive(channel: Channel, ots: ot.Sender, queries: Queries) -> Function:
    prf = await oprf.Receiver.start(channel, ots, queries.inputs)
    return Function(prf.key, queries.parts, queries.store, prf.rows)
