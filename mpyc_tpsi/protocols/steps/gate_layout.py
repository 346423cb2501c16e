"""Where each bin, slot and lane of the gates sits among the N values of a ciphertext.

Bins go in chunks of up to N. A shorter chunk is repeated to fill the ciphertext, first with more
of each bin's slots and then with more lanes, so that small sets do not pay for N bins.
"""

from dataclasses import dataclass

import numpy as np

from mpyc_tpsi.core.algebra import ring
from mpyc_tpsi.core.arrays import Array, Symbols, length, spans
from mpyc_tpsi.core.params import RING_DEGREE as N
from mpyc_tpsi.primitives import lattice_ole
from mpyc_tpsi.protocols.call.plan import Plan, Terms


@dataclass(frozen=True)
class Chunk:
    span: slice  # of bins
    lanes: int
    slots_per_query: int
    queries: int  # that a client makes; the leader makes one, which serves all slots
    lanes_per_reply: int
    replies: int  # to each query

    @property
    def bins(self) -> int:
        return length(self.span)

    @property
    def slots(self) -> int:
        """The slots of a bin, rounded up to fill the queries."""
        return self.queries * self.slots_per_query

    def slot_groups(self) -> list[slice]:
        return list(spans(self.slots, self.slots_per_query))

    def pack_inputs(self, inputs: Symbols) -> Symbols:
        """Turn (slots_per_query or 1, bins, width) gate inputs into (width, N) polynomials."""
        return self._pack(inputs.transpose(2, 0, 1)[:, None])

    def pack_lanes(self, values: Symbols) -> Symbols:
        """Turn (bins, lanes) values, the same for every slot, into (replies, N) polynomials."""
        padded = np.zeros((self.replies * self.lanes_per_reply, self.bins), np.uint16)
        padded[: self.lanes] = values.T
        return self._pack(padded.reshape(self.replies, self.lanes_per_reply, 1, self.bins))

    def unpack(self, polynomials: Symbols) -> Symbols:
        """Turn (replies, N) polynomials into (slots_per_query, bins, lanes) outputs."""
        used = ring.to_slots(polynomials)[:, : self._used]
        return used.reshape(-1, self.slots_per_query, self.bins)[: self.lanes].transpose(1, 2, 0)

    @property
    def _used(self) -> int:
        return self.lanes_per_reply * self.slots_per_query * self.bins

    def _pack(self, values: Symbols) -> Symbols:
        shape = (len(values), self.lanes_per_reply, self.slots_per_query, self.bins)
        full = np.zeros((len(values), N), np.uint16)
        full[:, : self._used] = np.broadcast_to(values, shape).reshape(len(values), -1)
        return ring.from_slots(full)


class GateLayout:
    """The chunks of each client's gates in a run, and the symbols in a gate's input."""

    def __init__(self, plan: Plan) -> None:
        alike = {
            slots: chunks(plan.bins, slots, plan.lanes)
            for slots in set(map(plan.slots, plan.clients))
        }
        self.chunks = {i: alike[plan.slots(i)] for i in plan.clients}
        gates = self.replies = 0
        for i, own in self.chunks.items():
            dealers = len(plan.gate_dealers) - (i in plan.gate_dealers)
            gates += sum(chunk.bins * chunk.slots for chunk in own)
            self.replies += 2 * dealers * sum(chunk.queries * chunk.replies for chunk in own)
        self.width = plan.params.gate_width(gates)


def check_budget(terms: Terms) -> None:
    """Refuse a call whose runs together need more OLE replies than the flooding hides."""
    plans = (Plan(terms, leader) for leader in terms.leaders)
    replies = sum(GateLayout(plan).replies for plan in plans if plan.gate_dealers)
    lattice_ole.check_budget(terms.shards * replies)


def chunks(bins: int, slots: int, lanes: int) -> list[Chunk]:
    result = []
    for span in spans(bins, N):
        copies = N // length(span)
        queries = -(-slots // copies)
        slots_per_query = -(-slots // queries)
        lanes_per_reply = min(lanes, copies // slots_per_query)
        replies = -(-lanes // lanes_per_reply)
        result.append(Chunk(span, lanes, slots_per_query, queries, lanes_per_reply, replies))
    return result


def split(layout: list[Chunk], bins: Array, slots: Array) -> list[Array]:
    """Return, for each of a client's queries in turn, which of these gates are in it."""
    first = np.cumsum([0] + [chunk.queries for chunk in layout])
    slots_per_query = np.array([chunk.slots_per_query for chunk in layout])
    query = first[bins // N] + slots // slots_per_query[bins // N]
    order = np.argsort(query, kind="stable")
    return np.split(order, np.searchsorted(query[order], np.arange(1, first[-1])))
