"""How many bytes a call moves, from its public terms. It is what `check` shows, and progress uses.

This counts what the messages hold, and leaves out the headers of frames and the heartbeats.
"""

from collections import Counter

from mpyc_tpsi.core.codes import Repetition
from mpyc_tpsi.core.params import CHECKS, COMPUTATIONAL
from mpyc_tpsi.core.ring import PACKED_BYTES
from mpyc_tpsi.primitives import extension, oprf
from mpyc_tpsi.primitives.lattice_ole import REPLY_BYTES
from mpyc_tpsi.protocols.steps import opening
from mpyc_tpsi.protocols.steps.gate_layout import Layout
from mpyc_tpsi.protocols.steps.plan import LEADER, Plan, Terms
from mpyc_tpsi.protocols.steps.seeds import first_to_send

_CHALLENGE = _KEY = 16
_POINT = _HASH = 32


class _Tally:
    """The bytes that each party sends and receives."""

    def __init__(self) -> None:
        self.sent: Counter[int] = Counter()
        self.received: Counter[int] = Counter()

    def add(self, one: int, other: int, there: int, back: int = 0) -> None:
        self.sent[one] += there
        self.received[other] += there
        self.sent[other] += back
        self.received[one] += back


def estimate(terms: Terms, party: int) -> tuple[int, int]:
    """Return the bytes that a party sends and receives."""
    tally = _Tally()
    for peer in set(terms.sizes) - {party}:
        _set_up(tally, terms, party, peer)
    sent, received = tally.sent[party], tally.received[party]
    for leader in terms.leaders:
        plan = Plan(terms, leader)
        me = plan.order.index(party)
        run = _run(plan, me)
        sent += terms.shards * run.sent[me]
        received += terms.shards * run.received[me]
        if terms.needs_client_keys:  # which the first client draws, for all shards
            sent += _KEY * (plan.n - 2) * (me == 1)
            received += _KEY * (me > 1)
    return sent, received


def _set_up(tally: _Tally, terms: Terms, party: int, peer: int) -> None:
    keys = terms.needs_client_keys and bool(set(terms.leaders) - {party, peer})
    tally.add(party, peer, opening.BYTES + _HASH * keys, opening.BYTES + _HASH * keys)
    first, both_ways = first_to_send(terms, party, peer)
    if first is not None:
        second = party + peer - first
        tally.add(first, second, COMPUTATIONAL * _POINT, _POINT)
        turns = terms.shards * (terms.shards > 1)  # of the transfers, to seed each shard
        there, back = turns * both_ways, turns + both_ways
        reverse = extension.traffic(Repetition, COMPUTATIONAL)
        tally.add(first, second, there * reverse, there * _CHALLENGE)
        tally.add(second, first, back * reverse, back * _CHALLENGE)


def _run(plan: Plan, me: int) -> _Tally:
    """Count at least all that party number `me` takes part in."""
    tally, protocol, shares = _Tally(), plan.terms.protocol, 2 * plan.dealt * plan.lanes
    layout = Layout(plan) if plan.gate_dealers else None
    checked = protocol == "lean" and bool(plan.clear_dealers)
    widths = [plan.lanes, plan.slot_width()] if protocol == "st" else [plan.lanes]
    if protocol == "lean" and layout:
        widths = [layout.width + plan.lanes]

    for i in plan.clients if me == LEADER else [me]:
        for width in widths:
            _opprf(tally, plan, i, LEADER, width)
        if plan.terms.offers:
            _opprf(tally, plan, LEADER, i, plan.lanes)
        if checked:
            tally.add(i, LEADER, 2 * CHECKS, _CHALLENGE)
        if protocol == "lean" and layout:
            tally.add(i, LEADER, shares)
    for other in set(range(plan.n)) - {me}:
        for dealer, i in (me, other), (other, me):
            if dealer in plan.clear_dealers:
                tally.add(dealer, i, shares + 2 * CHECKS * checked)
    if layout:
        _gates(tally, plan, layout, shares)
    return tally


def _opprf(tally: _Tally, plan: Plan, sender: int, receiver: int, width: int) -> None:
    hints = plan.params.hints(plan.sizes[sender])
    rows, values = plan.store.cells, 1
    if plan.terms.has_bins:
        rows, values = plan.params.bins(plan.sizes[receiver]), 3
    tally.add(sender, receiver, *oprf.traffic(rows))
    tally.add(sender, receiver, hints.cells * values * 2 * width)


def _gates(tally: _Tally, plan: Plan, layout: Layout, shares: int) -> None:
    query = (layout.width + 1) * PACKED_BYTES
    for dealer in plan.gate_dealers:
        tally.add(dealer, LEADER, shares)
    for i, chunks in layout.chunks.items():
        queries = sum(chunk.queries for chunk in chunks)
        replies = REPLY_BYTES * sum(chunk.queries * chunk.replies for chunk in chunks)
        for dealer in set(plan.gate_dealers) - {i}:
            tally.add(LEADER, dealer, len(chunks) * query, replies)
            tally.add(i, dealer, queries * query, replies)
