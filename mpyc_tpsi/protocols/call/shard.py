"""What a party prepares of one shard for all its leaders. A short list is a single shard."""

import functools
from collections.abc import Awaitable
from typing import Any

from mpyc_tpsi.core.arrays import Blocks
from mpyc_tpsi.core.tables import hashing
from mpyc_tpsi.net.calls.channel import Channel
from mpyc_tpsi.net.calls.session import Session
from mpyc_tpsi.net.tasks import both
from mpyc_tpsi.primitives import opprf, set_oprf
from mpyc_tpsi.protocols.call.plan import Terms
from mpyc_tpsi.protocols.call.seeds import Seeds


class Shard:
    """A leader queries OPPRFs, and a client programs them. In `et` and `st`, each does both."""

    seeds: Seeds
    queries: opprf.Queries
    set_queries: set_oprf.Queries  # in their place, without bins
    points: opprf.Points
    pairwise: Any  # the outputs of steps/pairwise.py

    def __init__(
        self,
        session: Session,
        terms: Terms,
        digests: Blocks,
        number: int = 0,
        channels: type[Channel] = Channel,
    ) -> None:
        self.session, self.terms, self.digests, self._channels = session, terms, digests, channels
        self.prefix = f"shard {number}/" if terms.shards > 1 else ""  # of its channels and keys
        # Both kinds of table must use the same key, or equal items would never meet.
        self._bins_key = key = session.key / f"{self.prefix}bins"
        self.simple_table = functools.lru_cache(1)(
            functools.partial(hashing.simple_table, digests, key)
        )
        self._phases: dict[int, str] = {}

    async def set_up(self, seeds: Awaitable[Seeds]) -> "Shard":
        """Make the tables, while the seeds are on their way."""
        self.seeds, _ = await both(seeds, self._make_tables())
        return self

    def channel(self, peer: int, name: str, fan_in: int = 0) -> Channel:
        return self._channels(self.session, peer, self.prefix + name, fan_in)

    def announce(self, leader: int, phase: str | None) -> None:
        """Note a run's phase, or its end. The meter follows the oldest run of a single shard."""
        if phase is None:
            self._phases.pop(leader, None)
        elif self.terms.shards == 1:
            self._phases[leader] = phase
        meter = self.session.meter
        if self._phases and self._phases[min(self._phases)] != meter.phases[-1].name:
            meter.begin(self._phases[min(self._phases)])

    async def _make_tables(self) -> None:
        session, terms, params = self.session, self.terms, self.terms.params
        # All shards share this key for its code, which is weak by chance once for each key.
        key, size = session.key / "opprf", len(self.digests)
        if not terms.needs.bins and any(terms.queries(session.pid, i) for i in session.peers):
            store = params.hints(size, binary=True)
            self.set_queries = await session.work(set_oprf.Queries, key, self.digests, store)
        elif session.pid in terms.leaders or terms.needs.offers:
            bins = params.bins(size)
            table = await session.work(hashing.cuckoo_table, self.digests, self._bins_key, bins)
            self.queries = await session.work(opprf.Queries, key, table)
        if terms.needs.offers or terms.leaders != (session.pid,):
            hints, reused = params.hints(size), terms.needs.offers or len(terms.leaders) > 1
            self.points = await session.work(opprf.Points, key, self.digests, hints, reused)
