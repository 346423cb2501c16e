"""One party's side of a run with one leader."""

from collections.abc import Awaitable, Callable
from typing import Any, TypeVar

from mpyc_tpsi.core.arrays import Array, Blocks, Symbols
from mpyc_tpsi.net.calls.channel import Channel
from mpyc_tpsi.net.tasks import overlapped
from mpyc_tpsi.protocols.call.plan import LEADER, Plan
from mpyc_tpsi.protocols.call.shard import Shard

T = TypeVar("T")


class Run(Plan):
    """The plan of a run, this party's number `me` in it, and what it has prepared."""

    def __init__(self, shard: Shard, leader: int) -> None:
        super().__init__(shard.terms, leader)
        self.shard, self.session, self.digests = shard, shard.session, shard.digests
        self.work, self.leader = shard.session.work, leader
        self.me = self.order.index(self.session.pid)
        self.other_clients = [i for i in self.clients if i != self.me]
        self.key = self.session.key / f"{shard.prefix}leader {leader}"
        self.session.note(self, "run", leader)

    def begin(self, phase: str) -> None:
        """Start a phase, for the progress callback and the statistics."""
        self.shard.announce(self.leader, phase)

    def channel(self, i: int, name: str) -> Channel:
        """Return a channel to party i. Between clients, all the runs can fill one at once."""
        runs = 1 if LEADER in (i, self.me) else self.runs_at_once()
        return self.shard.channel(self.order[i], f"{self.leader}/{name}", runs * (self.n - 1))

    def note(self, value: Any, what: str, *where: Any) -> None:
        self.session.note(value, what, self.leader, *where)

    def note_items(
        self, what: str, i: int, digests: Blocks, values: Symbols, bins: Array | None = None
    ) -> Symbols:
        """Note a row of values for each digest, which are for party i or from it. Return them."""
        self.note((digests, values, bins), "items", what, i)
        return values

    async def each_client(self, step: Callable[[int], Awaitable[T]], most: int = 0) -> dict[int, T]:
        """Do a step with every other client at the same time, or with at `most` so many."""
        results = await overlapped(step, self.other_clients, most or self.n)
        return dict(zip(self.other_clients, results, strict=True))
