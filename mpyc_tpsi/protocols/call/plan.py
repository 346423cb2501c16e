"""What is public about a run with one leader: who deals, and how large everything is."""

import functools
import typing
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from mpyc_tpsi.core.algebra import lanes
from mpyc_tpsi.core.params import BATCH_ROWS, CODE_BITS, HINT_ITEMS, Params, shard_count

LEADER = 0

_OVERLAP_BYTES = 192 * 2**20  # that the runs of several leaders may take at a client together
_QUERY_BYTES = 64 * 2**20  # that a leader's OPRFs with several clients may


class Needs(NamedTuple):
    """What a protocol needs of the steps that all share."""

    name: str  # for the user
    bins: bool = True  # whether items meet in bins, or else in a key-value store
    offers: bool = False  # whether clients query a leader's OPPRF too
    pairwise: bool = False  # whether each two clients run an OPRF, in both directions
    client_keys: bool = False  # whether the clients share a key that their leader lacks
    slots: bool = False  # whether a client has a gate for each item in a bin, or else just one
    gate_dealers: int = 0  # the first so many clients deal a sharing of zero through gates,
    clear_dealers: int = 0  # and the next so many in the clear


class Protocol(typing.Protocol):
    """What a protocol's module defines. `lead` and `follow` are given a `Run`."""

    def settle(self, terms: "Terms") -> "Terms":
        """Return the terms to run, which can have another protocol, or raise InputError."""

    def needs(self, terms: "Terms") -> Needs: ...

    def traffic(self, tally: Any) -> None:
        """Add what a run sends to a `Tally`."""

    async def lead(self, run: Any) -> Any: ...

    async def follow(self, run: Any) -> Any: ...


@dataclass(frozen=True)
class Terms:
    """What the parties of a call have agreed on, and each one's public size in each shard."""

    protocol: Protocol
    threshold: int
    sizes: Mapping[int, int]
    leaders: tuple[int, ...] = (0,)
    colluders: int = 1  # for lean
    shards: int = 1

    def cut(self) -> "Terms":
        """Return the terms for the same lists in as many shards as the longest needs."""
        params = Params(len(self.sizes), len(self.leaders), shard_count(max(self.sizes.values())))
        sizes = {party: params.capacity(size) for party, size in self.sizes.items()}
        return replace(self, sizes=sizes, shards=params.shards)

    @property
    def params(self) -> Params:
        return Params(len(self.sizes), len(self.leaders), self.shards)

    @functools.cached_property
    def needs(self) -> Needs:
        return self.protocol.needs(self)

    def queries(self, receiver: int, sender: int) -> bool:
        """Whether one party queries an OPRF of another's, for any leader."""
        needs, leaders = self.needs, set(self.leaders)
        both_clients = needs.pairwise and bool(leaders - {receiver, sender})
        return receiver in leaders or (needs.offers and sender in leaders) or both_clients


class Plan:
    """Parties are numbered as in the paper: the leader is 0, whichever party it really is.

    Its clients are 1 to n - 1, starting with the next party, so that each leader has other dealers.
    `order` maps these numbers to party indices.
    """

    def __init__(self, terms: Terms, leader: int) -> None:
        self.terms, self.params, self.needs = terms, terms.params, terms.needs
        self.order = sorted(terms.sizes, key=lambda party: (party < leader, party))
        self.n, self.t = len(self.order), terms.threshold
        self.clients = range(1, self.n)
        self.sizes = [terms.sizes[party] for party in self.order]
        self.bins = self.params.bins(self.sizes[LEADER])
        # Without bins, the leader's items are in a store over XOR, and g is dealt in one over F_p.
        self.store = self.params.hints(self.sizes[LEADER], binary=True)
        self.dealt_store = self.params.hints(self.sizes[LEADER])
        self.dealt = self.bins if self.needs.bins else self.dealt_store.cells  # rows of lanes
        gated, dealers = self.needs.gate_dealers, self.needs.gate_dealers + self.needs.clear_dealers
        self.gate_dealers, self.clear_dealers = self.clients[:gated], self.clients[gated:dealers]
        self.lanes, self.by_sorting = lanes.choose(
            self.params, self.t, self.sizes[LEADER], self._lane_cost()
        )
        if self.needs.pairwise:
            self.lanes = lanes.for_sorting(self.params, self.t, self.sizes[LEADER])
        self._largest = max(self.bins, *self.sizes)
        self._batch_bytes = CODE_BITS // 8 * min(BATCH_ROWS, self._largest)

    def slots(self, client: int) -> int:
        """Return the gates that a client has in each bin, if there are any."""
        return self.params.slots(self.sizes[client], self.bins) if self.needs.slots else 1

    def slot_width(self) -> int:
        """Return the symbols in a word that carries any client's slot."""
        return self.params.word_width(max(map(self.slots, self.clients)), self.bins)

    def runs_at_once(self) -> int:
        """Return how many runs like this one can overlap. Any number would be right."""
        per_client = 2**20 * len(self.gate_dealers) + 2**17 * len(self.clear_dealers)
        arrays = 1 + self.needs.offers + 3 * bool(self.gate_dealers)
        footprint = (
            2**21 + self._batch_bytes + per_client + (16 + 2 * self.lanes * arrays) * self.bins
        )
        footprint += (12 + 24 * self.lanes * self.needs.slots) * max(self.sizes)
        footprint += 16 * self.n * self.lanes * min(HINT_ITEMS, self._largest) * self.needs.pairwise
        return min(len(self.terms.leaders), max(1, _OVERLAP_BYTES // footprint))

    def clients_at_once(self) -> int:
        """Return with how many clients the leader runs an OPPRF at the same time."""
        return max(2, _QUERY_BYTES // (24 * self._largest + self._batch_bytes))

    def _lane_cost(self) -> int:
        per_client = (
            lanes.OPPRF_COST * (1 + self.needs.offers)
            + lanes.PRF_COST * (self.t - 2) * self.needs.client_keys
            + lanes.CLEAR_COST * len(self.clear_dealers)
            + lanes.GATE_COST * len(self.gate_dealers) * self.slots(1)
        )
        return (self.n - 1) * per_client
