"""What `pairs` and gates would cost, from the public terms alone, so that all parties agree on it.

Times are nanoseconds of one processor, in whole numbers, fitted to runs of 3 to 20 parties.
"""

from collections import Counter

from mpyc_tpsi.core.algebra import pair_decoder
from mpyc_tpsi.errors import InputError
from mpyc_tpsi.protocols.call.plan import LEADER, Plan, Terms
from mpyc_tpsi.protocols.steps.gate_layout import GateLayout

_BASE_OTS = 21_500_000  # for each of the two sides, once in a call
_START = 1_500_000  # of an OPRF,
_ROW = 140  # and for each of its rows
_VALUE = 80  # of an OPRF or a hint at one item
_SYMBOL = 8  # in a hint, for each side
_KEY = 90  # of a pair, at one item
_REPLY = 340_000  # of an OLE, for the side that asks. It takes the dealer twice as long.
_DIFFERENCE = 3  # that the decoder of pairs computes,
_DIVISION = 20_000  # and each of its steps, however few the items

_MOST_DECODING = 600 * 10**9  # for each shard
_SPARE_BYTES = 2**28  # that lean may take for pairs, beyond what it would for gates


def pairs_pays(gates: Terms, pairs: Terms) -> bool:
    """Whether pairs is as quick on one machine and on many, and needs little more memory."""
    old, new = _of_gates(gates), _of_pairs(pairs)
    return (
        new.total() <= old.total()
        and max(new.values()) <= max(old.values())
        and all(_decoding(Plan(pairs, leader)) <= _MOST_DECODING for leader in pairs.leaders)
        and all(memory(pairs, i) <= memory(gates, i) + _SPARE_BYTES for i in pairs.sizes)
    )


def check_decoding(terms: Terms) -> None:
    """Refuse terms under which a leader of pairs would search for too long."""
    for plan in (Plan(terms, leader) for leader in terms.leaders):
        if _decoding(plan) > _MOST_DECODING:
            raise InputError(
                f"pairs would take too long to find {plan.t} holders among {plan.n} parties for a "
                "leader's list of this size with any padding; choose the protocol lean, which "
                "promises less against cheaters"
            )


def memory(terms: Terms, party: int) -> int:
    """Return the bytes that a party keeps until the call has ended, and for a shard's OPRFs."""
    n, size, leads = len(terms.sizes), terms.sizes[party], party in terms.leaders
    values = pair_decoder.kept(n - 1, terms.threshold) if terms.needs.pairwise else n + 1
    kept = leads and terms.shards * 2 * values * Plan(terms, party).lanes
    outputs = (n - 1) * (leads + (terms.leaders != (party,))) + len(terms.leaders)
    return size * (kept + 16 * outputs * terms.needs.pairwise)


def _of_pairs(terms: Terms) -> Counter[int]:
    time = _of_base_ots(terms)
    for receiver, size in terms.sizes.items():
        oprf = _START + _ROW * terms.params.hints(size, binary=True).cells
        for sender in terms.sizes:
            if sender != receiver and terms.queries(receiver, sender):
                for side in sender, receiver:
                    time[side] += oprf + _VALUE * terms.sizes[side]
    for leader in terms.leaders:
        plan = Plan(terms, leader)
        vector = _VALUE + _SYMBOL * (plan.n - plan.t + 1) * plan.lanes
        time[leader] += (plan.n - 1) * plan.sizes[LEADER] * vector + _decoding(plan)
        for i in plan.clients:
            time[plan.order[i]] += _START + plan.sizes[i] * (vector + (plan.n - 2) * _KEY)
    return time


def _decoding(plan: Plan) -> int:
    size, clients = plan.sizes[LEADER], plan.n - 1
    divisions, differences = pair_decoder.effort(clients, plan.t - 3)
    batches = -(-size // pair_decoder.batch_items(clients, plan.lanes))
    differences += pair_decoder.kept(clients, plan.t) * plan.lanes
    return _DIVISION * divisions * batches + _DIFFERENCE * differences * size


def _of_gates(terms: Terms) -> Counter[int]:
    """This leaves out the dealing in the clear and the decoding, and so errs in favour of gates."""
    time = _of_base_ots(terms)
    for leader in terms.leaders:
        plan = Plan(terms, leader)
        layout, oprf = GateLayout(plan), _START + _ROW * plan.bins
        value = _VALUE + _SYMBOL * (layout.width + plan.lanes)
        replies = _REPLY * sum(chunk.replies + 1 for chunk in layout.chunks[1])
        for i in plan.clients:
            dealers, deals = len(plan.gate_dealers), i in plan.gate_dealers
            time[leader] += oprf + plan.bins * value + (dealers - deals) * replies
            time[plan.order[i]] += oprf + 3 * plan.sizes[i] * value + (dealers - deals) * replies
            time[plan.order[i]] += deals * 2 * (plan.n - 2) * replies
    return time


def _of_base_ots(terms: Terms) -> Counter[int]:
    """Return each party's time for them, divided among the shards."""
    parties, time = terms.sizes, Counter[int]()
    for i in parties:
        peers = sum(terms.queries(i, j) or terms.queries(j, i) for j in parties if j != i)
        time[i] = peers * _BASE_OTS // terms.shards
    return time
