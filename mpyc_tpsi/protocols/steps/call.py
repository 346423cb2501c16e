"""What a party prepares once for all the leaders of a call: digests, tables, transfers and keys."""

import functools
from collections.abc import Awaitable, Callable
from typing import Any

from mpyc_tpsi.core import hashing
from mpyc_tpsi.core.arrays import Blocks
from mpyc_tpsi.core.hashing import SimpleTable
from mpyc_tpsi.core.keys import Key
from mpyc_tpsi.net.channel import Channel
from mpyc_tpsi.net.session import Session
from mpyc_tpsi.net.tasks import together
from mpyc_tpsi.primitives import opprf, ot, set_opprf
from mpyc_tpsi.protocols.steps import client_keys
from mpyc_tpsi.protocols.steps.plan import Terms


class Call:
    """A leader queries OPPRFs, and a client programs them. With offers, each does both."""

    queries: opprf.Queries
    set_queries: set_opprf.Queries  # in their place, without bins
    points: opprf.Points

    def __init__(self, session: Session, terms: Terms, digests: Blocks) -> None:
        self.session, self.terms, self.digests = session, terms, digests
        self.senders: dict[int, ot.Sender] = {}  # by peer: for the OPPRFs that we query
        self.receivers: dict[int, ot.Receiver] = {}  # and for those that we program
        self.client_keys: dict[int, Key] = {}  # by leader
        # Both kinds of table must use the same key, or equal items would never meet.
        self._bins_key = key = session.key / "bins"
        self.simple_table: Callable[[int], SimpleTable] = functools.lru_cache(1)(
            functools.partial(hashing.simple_table, digests, key)
        )
        self._phases: dict[int, str] = {}

    @classmethod
    async def set_up(cls, session: Session, terms: Terms, digests: Blocks) -> "Call":
        self = cls(session, terms, digests)
        session.meter.begin("set-up")
        steps: list[Awaitable[Any]] = [*map(self._connect, session.peers), self._make_tables()]
        if terms.needs_client_keys:
            steps.append(client_keys.agree(session, terms.leaders, self.client_keys))
        await together(*steps)
        return self

    def announce(self, leader: int, phase: str | None) -> None:
        """Note a run's phase, or its end. The meter follows the oldest run that is under way."""
        if phase is None:
            self._phases.pop(leader, None)
        else:
            self._phases[leader] = phase
        meter = self.session.meter
        if self._phases and self._phases[min(self._phases)] != meter.phases[-1].name:
            meter.begin(self._phases[min(self._phases)])

    async def _connect(self, peer: int) -> None:
        """Do the one set of base OTs of a pair, and turn it round if both sides query."""
        me, channel = self.session.pid, Channel(self.session, peer, "ot")
        first, both_ways = first_to_query(self.terms, me, peer)
        if first == me:
            self.senders[peer] = await ot.Sender.start(channel)
            if both_ways:
                self.receivers[peer] = await self.senders[peer].reverse(channel / "reverse")
        elif first == peer:
            self.receivers[peer] = await ot.Receiver.start(channel)
            if both_ways:
                self.senders[peer] = await self.receivers[peer].reverse(channel / "reverse")

    async def _make_tables(self) -> None:
        session, terms, params = self.session, self.terms, self.terms.params
        key, size = session.key / "opprf", len(self.digests)
        if session.pid in terms.leaders and not terms.has_bins:
            store = params.hints(size, binary=True)
            self.set_queries = await session.work(set_opprf.Queries, key, self.digests, store)
        elif session.pid in terms.leaders or terms.offers:
            bins = params.bins(size)
            table = await session.work(hashing.cuckoo_table, self.digests, self._bins_key, bins)
            self.queries = await session.work(opprf.Queries, key, table)
        if terms.offers or terms.leaders != (session.pid,):
            hints, reused = params.hints(size), terms.offers or len(terms.leaders) > 1
            self.points = await session.work(opprf.Points, key, self.digests, hints, reused)


def first_to_query(terms: Terms, one: int, other: int) -> tuple[int | None, bool]:
    """Return which of two parties sends their first transfers, if any, and whether both send."""
    leading = sorted({one, other}.intersection(terms.leaders))
    if not leading:
        return None, False
    # That side has more to compute, so pairs of leaders take turns.
    return leading[(one + other) % len(leading)], terms.offers or len(leading) == 2
