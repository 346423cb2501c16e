"""The secrets that a shard starts from: transfers with each peer, and the keys of lean's h.

A call has one set of base OTs for each pair. If it has several shards, it extends them only to give
each shard base OTs of its own. A cheater can buy a bit of a secret from every check of it, until
the first failure has stopped them all. So no secret is ever checked by two shards, which can be in
different processes. The call's own secrets stay here, with their checks.
"""

from collections.abc import Awaitable
from dataclasses import dataclass, field

from mpyc_tpsi.core.keys import Key
from mpyc_tpsi.net.calls.channel import Channel
from mpyc_tpsi.net.calls.session import Session
from mpyc_tpsi.net.tasks import together
from mpyc_tpsi.primitives import ot
from mpyc_tpsi.protocols.call.plan import Terms
from mpyc_tpsi.protocols.steps import client_keys


@dataclass(repr=False)
class Seeds:
    senders: dict[int, ot.Sender] = field(default_factory=dict)  # by peer, for OPPRFs that we query
    receivers: dict[int, ot.Receiver] = field(default_factory=dict)  # and for those that we program
    client_keys: dict[int, Key] = field(default_factory=dict)  # by leader

    @classmethod
    async def draw(cls, session: Session, terms: Terms) -> "Seeds":
        """Return the seeds of a call, which are those of its shard if it has only one."""
        self = cls()
        steps: list[Awaitable[None]] = [self._connect(session, terms, i) for i in session.peers]
        if terms.needs.client_keys:
            steps.append(client_keys.agree(session, terms.leaders, self.client_keys))
        await together(*steps)
        return self

    async def of_shard(self, session: Session, number: int) -> "Seeds":
        """Return fresh seeds for one of several shards. The transfers refuse to do that twice."""
        own = Seeds(client_keys={i: key / number for i, key in self.client_keys.items()})

        def channel(peer: int, sender: int) -> Channel:
            return Channel(session, peer, f"shard {number}/ot/{sender}")

        async def make_sender(peer: int) -> None:
            own.senders[peer] = await self.receivers[peer].reverse(channel(peer, session.pid))

        async def make_receiver(peer: int) -> None:
            own.receivers[peer] = await self.senders[peer].reverse(channel(peer, peer))

        await together(*map(make_sender, self.receivers), *map(make_receiver, self.senders))
        return own

    async def _connect(self, session: Session, terms: Terms, peer: int) -> None:
        """Do the one set of base OTs of a pair, and turn it round if both sides query."""
        channel = Channel(session, peer, "ot")
        first, both_ways = first_to_send(terms, session.pid, peer)
        if first == session.pid:
            self.senders[peer] = await ot.Sender.start(channel)
            if both_ways:
                self.receivers[peer] = await self.senders[peer].reverse(channel / "reverse")
        elif first == peer:
            self.receivers[peer] = await ot.Receiver.start(channel)
            if both_ways:
                self.senders[peer] = await self.receivers[peer].reverse(channel / "reverse")


def first_to_send(terms: Terms, one: int, other: int) -> tuple[int | None, bool]:
    """Return which of two parties sends their first transfers, if any, and whether both send."""
    asking = [i for i in sorted([one, other]) if terms.queries(i, one + other - i)]
    if not asking:
        return None, False
    # The side that queries sends them. It has more to compute, so if both do, they take turns.
    first = asking[(one + other) % len(asking)]
    if terms.shards > 1:  # each shard turns them round
        first = one + other - first
    return first, len(asking) == 2
