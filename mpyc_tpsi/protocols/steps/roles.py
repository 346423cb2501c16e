"""The OPPRFs of a run, in both directions, from the leader's side and from a client's."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mpyc_tpsi.core.algebra import decoder
from mpyc_tpsi.core.arrays import Array, Blocks, Symbols, take_rows
from mpyc_tpsi.core.tables.hashing import CuckooTable, Entries, SimpleTable
from mpyc_tpsi.primitives import opprf, set_opprf
from mpyc_tpsi.protocols.call.plan import LEADER
from mpyc_tpsi.protocols.call.run import Run


class Shares(NamedTuple):
    """All that a leader has collected: the secrets, then each party's (items, lanes) shares."""

    values: list[Symbols]
    threshold: int
    by_sorting: bool

    def decode(self) -> Array:
        return decoder.find_holders(self.values, self.threshold, self.by_sorting)


class Leader:
    def __init__(self, run: Run) -> None:
        self.run = run

    @property
    def table(self) -> CuckooTable:
        return self.run.shard.queries.table

    async def offer(self, values: Callable[[int], Symbols]) -> None:
        """Program the rows of `values(i)` at our items, for each client i to query with its own."""
        run = self.run

        async def offer_to(i: int) -> None:
            own = await run.work(values, i)
            table = await run.work(run.shard.simple_table, run.params.bins(run.sizes[i]))
            await _program(run, i, "offer", table, run.lanes, lambda e: take_rows(own, e.item))

        await run.each_client(offer_to, run.clients_at_once())

    async def query(self, name: str, width: int) -> dict[int, Symbols]:
        """Return each client's (bins, width) OPPRF outputs at the item in each bin."""
        run = self.run
        return await run.each_client(lambda i: _query(run, i, name, width), run.clients_at_once())

    async def query_items(self, name: str, width: int) -> dict[int, Symbols]:
        """Without bins, return each client's (items, width) OPPRF outputs."""
        run = self.run

        async def ask(i: int) -> Symbols:
            ots, hints = run.shard.seeds.senders[run.order[i]], run.params.hints(run.sizes[i])
            return await set_opprf.receive(
                run.channel(i, name), ots, run.shard.set_queries, hints, width
            )

        return await run.each_client(ask, run.clients_at_once())

    def by_item(self, by_bin: Symbols) -> Symbols:
        """Drop the dummies' rows, and put the others in the order of the leader's items."""
        return take_rows(by_bin, self.table.bin_of)

    async def gather(
        self, secrets: Symbols, own: Symbols, share_of: Callable[[int], Symbols]
    ) -> Shares:
        """Put our own shares and each client's side by side, ready to be decoded."""
        run = self.run
        run.begin("reconstruction")
        values = [secrets, own, *(await run.each_client(lambda i: run.work(share_of, i))).values()]
        run.note(values, "shares")
        bins = self.table.bin_of if run.needs.bins else None
        for i, shares in enumerate(values, -1):  # the secret is at x = 0, as a party -1 would be
            run.note_items("share", i, run.digests, shares, bins)
        return Shares(values, run.t, run.by_sorting)


@dataclass(frozen=True)
class Client:
    """A client, with each of its items in three of the leader's bins."""

    run: Run
    table: SimpleTable

    @classmethod
    async def set_up(cls, run: Run) -> "Client":
        return cls(run, await run.work(run.shard.simple_table, run.bins))

    async def accept_offer(self) -> Symbols:
        """Return (items, lanes): the leader's value where it holds the item, else noise."""
        outputs = await _query(self.run, LEADER, "offer", self.run.lanes)
        return take_rows(outputs, self.run.shard.queries.table.bin_of)

    async def program(self, name: str, width: int, values: Callable[[Entries], Symbols]) -> None:
        """Program a value at each entry, for the leader to query."""
        await _program(self.run, LEADER, name, self.table, width, values)


async def program_items(
    run: Run, name: str, width: int, values: Callable[[Array, Blocks], Symbols]
) -> None:
    """Without bins, program a client's value at each item, given its position and digest."""
    channel, ots = run.channel(LEADER, name), run.shard.seeds.receivers[run.leader]

    def noted(items: Array, digests: Blocks) -> Symbols:
        return run.note_items(name, LEADER, digests, values(items, digests))

    await set_opprf.send(channel, ots, run.shard.points, run.store, width, noted)


async def _program(
    run: Run,
    i: int,
    name: str,
    table: SimpleTable,
    width: int,
    values: Callable[[Entries], Symbols],
) -> None:
    def noted(entries: Entries) -> Symbols:
        return run.note_items(name, i, entries.digest, values(entries), entries.bin)

    ots = run.shard.seeds.receivers[run.order[i]]
    await opprf.send(run.channel(i, name), ots, run.shard.points, table, width, noted)


async def _query(run: Run, i: int, name: str, width: int) -> Symbols:
    ots, hints = run.shard.seeds.senders[run.order[i]], run.params.hints(run.sizes[i])
    table = run.shard.queries.table
    outputs = await opprf.receive(run.channel(i, name), ots, run.shard.queries, hints, width)
    return run.note_items(name, i, table.digests, outputs, np.arange(len(outputs), dtype=np.int32))
