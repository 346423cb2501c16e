"""What a party keeps of a call for its page. Watching changes nothing that is sent."""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from mpyc_tpsi.core.arrays import Array, Blocks, Symbols
from mpyc_tpsi.net.calls.session import Session
from mpyc_tpsi.protocols.call.plan import Terms

MOST_ITEMS = 100  # of a party's own. No message is kept, so a peer's list can be of any size.


class Route(NamedTuple):
    """The messages of one name, in one direction."""

    leader: int | None  # whose run they are of, if of any
    name: str
    peer: int
    sent: bool  # by us


class View:
    """Watches a session. It keeps the size of each message, and the values of our own items."""

    terms: Terms  # with the public sizes
    shard_terms: Terms

    def __init__(self, session: Session) -> None:
        self.session, session.watcher = session, self._keep
        self.traffic: dict[Route, int] = {}  # bytes, in the order of the last messages
        self._batches: defaultdict[tuple[Any, ...], list[Any]] = defaultdict(list)

    def values(
        self, leader: int, what: str, i: int, digest: Blocks
    ) -> list[tuple[Symbols, int | None]]:
        """Return each row that `Run.note_items` has had for an item's digest, with its bin."""
        return [
            (values[row], None if bins is None else int(bins[row]))
            for digests, values, bins in self._batches[leader, what, i]
            for row in np.flatnonzero((digests == digest).all(axis=1))
        ]

    def _keep(self, key: tuple[Any, ...], value: Any) -> None:
        match key:
            case ("terms",):
                self.terms, self.shard_terms = value
            case ("sent" | "message" as kind, channel, peer):
                words = [word for word in channel.split("/") if not word.startswith("shard ")]
                leader = int(words.pop(0)) if words[0].isdigit() else None
                route = Route(leader, words[0], peer, kind == "sent")
                self.traffic[route] = self.traffic.pop(route, 0) + value.nbytes
            case ("items", *place):
                batch: list[Array | None] = [None if a is None else a.copy() for a in value]
                self._batches[tuple(place)].append(batch)
