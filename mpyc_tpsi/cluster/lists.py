"""A party's list whose parts, shards and shares are all on the workers of its cluster.

The party's own process only relays messages, and in the end holds the matches.
"""

import functools
import operator
import os
import pickle
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np

from mpyc_tpsi.cluster import relay, shuffle
from mpyc_tpsi.cluster.workers import Cluster
from mpyc_tpsi.core import params
from mpyc_tpsi.core.arrays import Array
from mpyc_tpsi.core.keys import Key
from mpyc_tpsi.net.session import Session
from mpyc_tpsi.protocols import shards
from mpyc_tpsi.protocols.lists import PART_BITS, Decode, Part
from mpyc_tpsi.protocols.steps.plan import Plan, Terms
from mpyc_tpsi.protocols.steps.roles import Shares

T = TypeVar("T")


class OnCluster:
    """An OwnList. A worker makes a part, and a note on it, by calling `read` on each source.

    `sources` is called in a thread, once the cluster has workers. It can return Dask's futures.
    """

    def __init__(
        self,
        cluster: Cluster,
        sources: Callable[[], Sequence[Any]],
        read: Callable[[int, Any], tuple[Part, Any]],
    ) -> None:
        self._cluster, self._sources, self._read = cluster, sources, read
        self.size: int | None = None
        self.notes: Sequence[Any] = ()

    async def load(self) -> int:
        """Read the parts, and return how many distinct items they have.

        That number is due before the call has a key, so it takes a shuffle of its own.
        """
        cluster = self._cluster

        async def read() -> int:
            sources = await cluster.call(self._sources)
            load = functools.partial(_load, self._read)
            loaded = await cluster.submit(load, range(len(sources)), sources)
            self._parts = await cluster.submit(operator.itemgetter(0), loaded)
            reports = await cluster.submit(operator.itemgetter(1, 2), loaded)
            del sources, loaded
            self._lengths, self.notes = zip(*await cluster.gather(reports), strict=True)
            key, count = Key(os.urandom(16)), params.shard_count(sum(self._lengths))
            sizes = await cluster.submit(_count, await self._shuffle(key, count, 0))
            return sum(await cluster.gather(sizes))

        await cluster.start()
        self.size = await cluster.watching(read())
        return self.size

    async def count(self, session: Session, least: int) -> int:
        return await self.load() if self.size is None else self.size

    async def collect(self, session: Session, terms: Terms, size: int) -> Decode:
        cluster, idle = self._cluster, self._cluster.workers

        async def work() -> list[Any]:
            session.meter.begin("hashing")
            entries = await self._shuffle(session.key, terms.shards, size - (self.size or 0))
            await cluster.finish(entries)
            await relay.prepare(cluster)

            async def play(number: int, seeds: shards.GetSeeds) -> Any:
                order = relay.Order(session.pid, session.parties, session.key, terms, number)
                worker, own, entries[number] = idle.pop(), entries[number], None
                outcome = await relay.run(cluster, worker, session, order, own, seeds)
                idle.append(worker)
                return outcome if session.pid in terms.leaders else None

            played = shards.for_each_shard(session, terms, play, len(idle))
            return await shards.as_one_phase(session.meter, played)

        outcomes = await cluster.watching(work())
        decode = functools.partial(_decode, terms, session.pid, len(self._parts))
        return lambda: self._map(decode, outcomes)

    def each_part(self, function: Callable[[Part, Any], T], argument: Any) -> list[T]:
        cluster = self._cluster
        given = cluster.wait_for(cluster.call(self._scatter, [argument]))
        return self._map(functools.partial(_apply, function), self._parts, given * len(self._parts))

    def at(self, function: Callable[[Part, Array], list[T]], positions: Array) -> list[T]:
        cluster, numbers = self._cluster, np.arange(1, len(self._parts), dtype=np.uint64)
        starts = np.searchsorted(positions, numbers << PART_BITS)
        given = np.split(positions % 2**PART_BITS, starts)
        given = cluster.wait_for(cluster.call(self._scatter, given))
        found = self._map(functools.partial(_apply, function), self._parts, given)
        return [value for values in found for value in values]

    async def _shuffle(self, key: Key, count: int, dummies: int) -> list[Any]:
        given = self._cluster.client, self._parts, self._lengths, key, count, dummies
        return await self._cluster.call(shuffle.start, *given)

    def _scatter(self, values: Sequence[Any]) -> list[Any]:
        """Hand data to the workers as bytes, which Dask neither looks through nor prints."""
        pickled = [np.frombuffer(pickle.dumps(value), np.uint8) for value in values]
        return list(self._cluster.client.scatter(pickled, hash=False, direct=True))

    def _map(self, function: Callable[..., T], *columns: Sequence[Any]) -> list[T]:
        async def work() -> list[T]:
            return await self._cluster.gather(await self._cluster.submit(function, *columns))

        return self._cluster.wait_for(work())


# The tasks. Parts are kept pickled, so that Dask knows their size, and spills them to disk.


def _load(
    read: Callable[[int, Any], tuple[Part, Any]], number: int, source: Any
) -> tuple[bytes, int, Any]:
    part, note = read(number, source)
    return pickle.dumps(part), len(part.items), note


def _count(entries: Array) -> int:
    return len(shuffle.distinct(entries))


def _decode(terms: Terms, party: int, parts: int, outcome: tuple[Array, Any]) -> Array:
    (positions, values), plan = outcome, Plan(terms, party)
    real = positions[positions >> PART_BITS < parts]  # the dummies come last
    return shards.matches(Shares(values, plan.t, plan.by_sorting), real, plan)


def _apply(function: Callable[[Part, Any], T], part: bytes, argument: Array) -> T:
    return function(pickle.loads(part), pickle.loads(argument.data))
