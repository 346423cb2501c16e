"""How many bytes a call moves, from its public terms. It is what `check` shows, and progress uses.

This counts what the messages hold, and leaves out the headers of frames and the heartbeats.
"""

from collections.abc import Sequence

from mpyc_tpsi.core.algebra.ring import PACKED_BYTES
from mpyc_tpsi.core.codes.linear import Repetition
from mpyc_tpsi.core.params import CHECKS, COMPUTATIONAL
from mpyc_tpsi.primitives import extension, oprf
from mpyc_tpsi.primitives.lattice_ole import REPLY_BYTES
from mpyc_tpsi.protocols.call import opening
from mpyc_tpsi.protocols.call.plan import LEADER, Plan, Terms
from mpyc_tpsi.protocols.call.seeds import first_to_send
from mpyc_tpsi.protocols.steps.gate_layout import GateLayout

_CHOICE = 1
_CHALLENGE = _KEY = 16
_POINT = _HASH = 32


class Tally:
    """The bytes that party number `me` of a run sends and receives in the steps that are added."""

    def __init__(self, plan: Plan, me: int) -> None:
        self.plan, self.me = plan, me
        self.sent = self.received = 0
        # The clients whose messages with the leader concern this party.
        self.clients: Sequence[int] = plan.clients if me == LEADER else [me]
        self._share = 2 * plan.dealt * plan.lanes

    def add(self, one: int, other: int, there: int, back: int = 0) -> None:
        if self.me in (one, other):
            self.sent += there if self.me == one else back
            self.received += back if self.me == one else there

    def query(self, width: int) -> None:
        for i in self.clients:
            self._opprf(i, LEADER, width)

    def offer(self, width: int) -> None:
        for i in self.clients:
            self._opprf(LEADER, i, width)

    def hints(self, width: int) -> None:
        for i in self.clients:
            self.add(i, LEADER, self.plan.params.hints(self.plan.sizes[i]).cells * 2 * width)

    def collect(self) -> None:
        for i in self.clients:
            self.add(i, LEADER, self._share)

    def deal(self, checked: bool = False) -> None:
        for dealer in self.plan.clear_dealers:
            for i in set(range(self.plan.n)) - {dealer}:
                self.add(dealer, i, self._share + 2 * CHECKS * checked)
        for i in self.clients if checked and self.plan.clear_dealers else ():
            self.add(i, LEADER, 2 * CHECKS, _CHALLENGE)

    def gates(self, layout: GateLayout) -> None:
        query = (layout.width + 1) * PACKED_BYTES
        for dealer in self.plan.gate_dealers:
            self.add(dealer, LEADER, self._share)
        for i, chunks in layout.chunks.items():
            queries = sum(chunk.queries for chunk in chunks)
            replies = REPLY_BYTES * sum(chunk.queries * chunk.replies for chunk in chunks)
            for dealer in set(self.plan.gate_dealers) - {i}:
                self.add(LEADER, dealer, len(chunks) * query, replies)
                self.add(i, dealer, queries * query, replies)

    def _opprf(self, sender: int, receiver: int, width: int) -> None:
        plan, rows, values = self.plan, self.plan.store.cells, 1
        if plan.needs.bins:
            rows, values = plan.params.bins(plan.sizes[receiver]), 3
        self.add(sender, receiver, *oprf.traffic(rows))
        self.add(sender, receiver, plan.params.hints(plan.sizes[sender]).cells * values * 2 * width)


def estimate(terms: Terms, party: int) -> tuple[int, int]:
    """Return the bytes that a party sends and receives."""
    set_up = [_set_up(terms, party, peer) for peer in terms.sizes if peer != party]
    sent, received = map(sum, zip(*set_up, strict=True))
    for leader in terms.leaders:
        plan = Plan(terms, leader)
        terms.protocol.traffic(run := Tally(plan, plan.order.index(party)))
        sent += terms.shards * run.sent
        received += terms.shards * run.received
        if plan.needs.client_keys:  # which the first client draws, for all shards
            sent += _KEY * (plan.n - 2) * (run.me == 1)
            received += _KEY * (run.me > 1)
    return sent, received


def _set_up(terms: Terms, party: int, peer: int) -> tuple[int, int]:
    """Return what a party sends to a peer and receives from it, before the first run."""
    keys = terms.needs.client_keys and bool(set(terms.leaders) - {party, peer})
    there = back = opening.BYTES + _CHOICE + _HASH * keys
    first, both_ways = first_to_send(terms, party, peer)
    if first is not None:
        turns = terms.shards * (terms.shards > 1)  # of the transfers, to seed each shard
        own, other = turns * both_ways, turns + both_ways
        reverse = extension.traffic(Repetition, COMPUTATIONAL)
        there += COMPUTATIONAL * _POINT + own * reverse + other * _CHALLENGE
        back += _POINT + other * reverse + own * _CHALLENGE
    sent, received = (there, back) if first == party else (back, there)
    for sender, receiver in ((party, peer), (peer, party)) if terms.needs.pairwise else ():
        if terms.queries(receiver, sender):
            cells = terms.params.hints(terms.sizes[receiver], binary=True).cells
            own, other = oprf.traffic(cells)[:: 1 if sender == party else -1]
            sent, received = sent + terms.shards * own, received + terms.shards * other
    return sent, received
