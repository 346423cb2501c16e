"""The share update by OLE, which only a client that holds the leader's item can complete.

There is a gate for each client i, bin and slot. The leader puts in x and the client y, each a few
symbols. Each dealer j other than i draws fresh r and a for each gate and lane, and by OLE

    the leader gets  <r, x> + a,        client i gets  f_j(i+1) - <r, y> - a,

where f_j is its sharing of zero. If x = y, these add up to f_j(i+1). If they differ in any symbol,
the sum is uniform in every lane. Each side adds up what it gets from all the dealers.

Everything streams, a ciphertext at a time: all parties go through the same chunks of bins, and in
each through the clients, in the same order. Each side keeps only the slots that it needs.
"""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from mpyc_tpsi.core.algebra import field, shamir
from mpyc_tpsi.core.arrays import Array, Symbols, length, put_rows, spans, take_rows
from mpyc_tpsi.core.params import RING_DEGREE as N
from mpyc_tpsi.net.calls.channel import Channel
from mpyc_tpsi.net.tasks import both, pipeline, together
from mpyc_tpsi.primitives import lattice_ole
from mpyc_tpsi.primitives.lattice_ole import REPLY_BYTES, LatticeOLE
from mpyc_tpsi.protocols.call.plan import LEADER
from mpyc_tpsi.protocols.call.run import Run
from mpyc_tpsi.protocols.steps import gate_layout
from mpyc_tpsi.protocols.steps.gate_layout import Chunk, GateLayout

_REPLIES_AT_ONCE = 6  # enough to spread the cost of reading a query


class _Query(NamedTuple):
    """One ciphertext of inputs, and what to do with the outputs of each group of slots."""

    client: int
    chunk: Chunk
    inputs: Callable[[], Symbols]
    keepers: list[Callable[[Symbols], None]]


class Gates:
    """The gates of a run. Their inputs have `width` symbols."""

    def __init__(self, run: Run) -> None:
        self.run, self.layout = run, GateLayout(run)
        self.width = self.layout.width
        self._ole = LatticeOLE(run.key / "gates", self.width)

    async def lead(
        self, x: Mapping[int, Symbols], slot: Mapping[int, Array]
    ) -> tuple[Symbols, dict[int, Symbols]]:
        """Put (bins, width) x[i] in client i's gates, and keep the outputs of slot[i] in each bin.

        Return our own share of the dealers' zeros, and our half of each client's: (bins, lanes).
        """
        run = self.run
        own = np.zeros((run.bins, run.lanes), np.uint16)
        halves = {i: np.zeros_like(own) for i in run.clients}

        def keep(i: int, chunk: Chunk, group: slice, values: Symbols) -> None:
            wanted = slot[i][chunk.span] - group.start
            bins = np.flatnonzero((wanted >= 0) & (wanted < chunk.slots_per_query))
            halves[i][chunk.span][bins] = values[wanted[bins], bins]

        def query(i: int, chunk: Chunk) -> _Query:
            keepers = [partial(keep, i, chunk, group) for group in chunk.slot_groups()]
            return _Query(i, chunk, lambda: x[i][None, chunk.span], list(keepers))

        async def add_share(dealer: int) -> None:
            channel = run.channel(dealer, "own share")
            for span in spans(run.bins, N):
                share = await channel.receive_symbols(length(span), run.lanes)
                own[span] = field.add(own[span], share)

        queries = [query(i, chunk) for _, turns in self._schedule() for i, chunk in turns]
        await together(self._evaluate(queries), *map(add_share, run.gate_dealers))
        return own, halves

    async def follow(self, y: Symbols, bins: Array, slots: Array) -> Symbols:
        """Put each row of y in the gate of its bin and slot, and deal for others if we are to.

        Return (len(y), lanes): our halves, plus our own share of what we dealt. Unused slots get
        random dummies.
        """
        run, chunks = self.run, self.layout.chunks[self.run.me]
        halves = np.zeros((len(y), run.lanes), np.uint16)
        groups = [(chunk, group) for chunk in chunks for group in chunk.slot_groups()]
        members = await run.work(gate_layout.split, chunks, bins, slots)

        def query(place: tuple[Chunk, slice], rows: Array) -> _Query:
            chunk, group = place

            def where() -> tuple[Array, Array]:
                return slots[rows] - group.start, bins[rows] - chunk.span.start

            def inputs() -> Symbols:
                filled = field.random(chunk.slots_per_query, chunk.bins, self.width)
                filled[where()] = take_rows(y, rows)
                return filled

            def keep(values: Symbols) -> None:
                put_rows(halves, rows, values[where()])

            return _Query(run.me, chunk, inputs, [keep])

        _, own = await both(self._evaluate(list(map(query, groups, members))), self._deal())
        return await run.work(lambda: field.subtract(take_rows(own, bins), halves))

    def _schedule(self) -> Iterator[tuple[slice, list[tuple[int, Chunk]]]]:
        for k, span in enumerate(spans(self.run.bins, N)):
            yield span, [(i, chunks[k]) for i, chunks in self.layout.chunks.items()]

    async def _evaluate(self, queries: list[_Query]) -> None:
        """Be an OLE receiver: ask each query of every dealer, and sum their answers."""
        run = self.run
        channels = {j: run.channel(j, "queries") for j in run.gate_dealers if j != run.me}

        def dealers(query: _Query) -> list[tuple[Channel, Channel]]:
            return [(c, answers[j]) for j, c in channels.items() if j != query.client]

        def encrypt(query: _Query) -> tuple[Array, Array]:
            inputs = query.inputs()
            secret, ciphertext = self._ole.query(query.chunk.pack_inputs(inputs))
            run.note((inputs, secret), "query", query.client)
            return secret, ciphertext

        def decrypt(chunk: Chunk, secret: Array, replies: list[Array]) -> Symbols:
            total = np.zeros((chunk.replies, N), np.uint32)
            for reply in replies:
                total += lattice_ole.decrypt(secret, reply)
            return chunk.unpack(field.reduce(total))

        async def ask(query: _Query) -> Array:
            secret, ciphertext = await run.work(encrypt, query)
            await together(*(dealer.send(ciphertext) for dealer, _ in dealers(query)))
            return secret

        async def collect(query: _Query, secret: Array) -> None:
            shape = query.chunk.replies, REPLY_BYTES
            for keep in query.keepers:
                replies = [await dealer.receive(shape, np.uint8) for _, dealer in dealers(query)]
                outputs = await run.work(decrypt, query.chunk, secret, replies)
                run.note(outputs, "gate", query.client)
                keep(outputs)

        answers = {j: run.channel(j, "replies") for j in channels}
        # A lone client has nobody to be updated by.
        await pipeline(list(filter(dealers, queries)), ask, collect, run.session.meter.track)

    async def _deal(self) -> Symbols:
        """Be the OLE sender for a fresh sharing of zero, if we deal. Return our own share."""
        run = self.run
        own = np.zeros((run.bins, run.lanes), np.uint16)
        for span, turns in self._schedule() if run.me in run.gate_dealers else ():
            zeros = await run.work(shamir.share_zero, length(span) * run.lanes, run.n, run.t)
            zeros, channel = zeros.reshape(run.n, -1, run.lanes), run.channel(LEADER, "own share")
            run.session.note(zeros, "zeros", channel.name)
            own[span] = zeros[run.me]
            await channel.send(zeros[LEADER])
            for i, chunk in turns:
                if i != run.me:
                    await self._serve(i, chunk, zeros[i])
        return own

    async def _serve(self, i: int, chunk: Chunk, share: Symbols) -> None:
        """Answer the leader and client i in one chunk of its gates."""
        run, ole = self.run, self._ole

        def prepare(query: Array) -> tuple[Array, Symbols]:
            return ole.load(query), chunk.pack_lanes(share)

        def answer(x: Array, updates: Symbols, query: Array) -> Array:
            y = ole.load(query)
            replies = np.empty((2, len(updates), REPLY_BYTES), np.uint8)
            for batch in spans(len(updates), _REPLIES_AT_ONCE):
                # A uniform polynomial has uniform slots. The client negates what it gets.
                r, a = self._multipliers(i, length(batch)), field.random(length(batch), N)
                run.note((r, a), "reply", i)
                replies[:, batch] = ole.reply(r, [x, y], [a, field.subtract(a, updates[batch])])
            return replies

        async def query_of(party: int) -> Array:
            return await run.channel(party, "queries").receive(ole.query_shape, np.uint8)

        x, updates = await run.work(prepare, await query_of(LEADER))
        for _ in range(chunk.queries):
            replies = await run.work(answer, x, updates, await query_of(i))
            await run.channel(LEADER, "replies").send(replies[0])
            await run.channel(i, "replies").send(replies[1])

    def _multipliers(self, i: int, count: int) -> Symbols:
        """Return r for some replies in client i's gates. Used for two clients, it would cancel."""
        return field.random(self.width, count, N)
