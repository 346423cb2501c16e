"""A party's list whose parts, shards and shares are all on the workers of its cluster.

The party's own process only relays messages, and in the end holds the matches.
"""

import functools
import itertools
import operator
import os
import pickle
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np

from mpyc_tpsi.core import params
from mpyc_tpsi.core.arrays import Array
from mpyc_tpsi.core.keys import Key
from mpyc_tpsi.engine.dask import parts, relay, shuffle
from mpyc_tpsi.engine.dask.workers import Cluster
from mpyc_tpsi.engine.lists import PART_BITS, Decode, ListPart
from mpyc_tpsi.errors import TPSIError
from mpyc_tpsi.net.calls.session import Session
from mpyc_tpsi.protocols.call import shards
from mpyc_tpsi.protocols.call.plan import Plan, Terms

T = TypeVar("T")


class OnCluster:
    """An OwnList. A worker makes a part, and a note on it, by calling `read` on each source.

    `sources` is called in a thread, once the cluster has workers. It can return Dask's futures.
    """

    def __init__(
        self, cluster: Cluster, sources: Callable[[], Sequence[Any]], read: parts.Read
    ) -> None:
        self._cluster, self._sources, self._read = cluster, sources, read
        self._size: int | None = None
        self.infos: list[parts.PartInfo] = []

    async def load(self) -> int:
        """Read the parts, and return how many distinct items they have.

        The count takes a shuffle of its own, under a secret key. It is due in the opening message,
        and the shards follow from the call's key, which is drawn later. Shards that were known any
        sooner would let whoever supplies some of our items overflow one, and so probe its load.
        """
        cluster = self._cluster

        async def read() -> int:
            sources = await cluster.call(self._sources)
            load = functools.partial(parts.load, self._read)
            loaded = await cluster.submit(load, range(len(sources)), sources)
            self._kept = await cluster.submit(operator.itemgetter(0), loaded)
            self._hashed = await cluster.submit(operator.itemgetter(1), loaded)
            infos = await cluster.submit(operator.itemgetter(2), loaded)
            del sources, loaded
            for info in await cluster.gather(infos):
                if isinstance(info, TPSIError):
                    raise info
                self.infos.append(info)
            count = params.shard_count(sum(info.length for info in self.infos))
            sizes = await cluster.submit(_count, await self._shuffle(Key(os.urandom(16)), count))
            return sum(await cluster.gather(sizes))

        await cluster.start()
        self._size = await cluster.watching(read())
        return self._size

    async def count(self, session: Session, least: int) -> int:
        return await self.load() if self._size is None else self._size

    async def collect(self, session: Session, terms: Terms) -> Decode:
        cluster = self._cluster

        async def work() -> list[Any]:
            session.meter.begin("hashing")
            entries = await self._shuffle(session.key, terms.shards)
            self._hashed = []  # to free their memory; a further attempt hashes again
            await cluster.finish(entries)
            idle = cluster.workers
            await relay.prepare(cluster)

            async def run_shard(number: int, seeds: shards.GetSeeds) -> Any:
                assigned = relay.Assignment(
                    session.pid, session.parties, session.key, terms, number
                )
                worker, own, entries[number] = idle.pop(), entries[number], None
                outcome = await relay.run(cluster, worker, session, assigned, own, seeds)
                idle.append(worker)
                return outcome if session.pid in terms.leaders else None

            running = shards.for_each_shard(session, terms, run_shard, len(idle))
            return await shards.as_one_phase(session.meter, running)

        outcomes = await cluster.watching(work())
        return lambda: self._map(functools.partial(_decode, terms, session.pid), outcomes)

    def each_part(self, function: Callable[[ListPart, Any], T], argument: Any) -> list[T]:
        return self._apply(function, self._scatter([argument]) * len(self._kept))

    def at(self, function: Callable[[ListPart, Array], list[T]], positions: Array) -> list[T]:
        starts = np.arange(1, len(self._kept), dtype=np.uint64) << PART_BITS
        indices = np.split(positions % 2**PART_BITS, np.searchsorted(positions, starts))
        return list(itertools.chain(*self._apply(function, self._scatter(indices))))

    async def _shuffle(self, key: Key, count: int) -> list[Any]:
        stamps = [info.stamp for info in self.infos]
        hashed = self._hashed or await self._cluster.submit(parts.hash_again, self._kept, stamps)
        given = self._cluster.client, hashed, self.infos, key, count
        return await self._cluster.call(shuffle.start, *given)

    def _apply(self, function: Callable[[ListPart, Any], T], arguments: Sequence[Any]) -> list[T]:
        stamps = [info.stamp for info in self.infos]
        return self._map(functools.partial(_on_part, function), self._kept, stamps, arguments)

    def _scatter(self, values: Sequence[Any]) -> list[Any]:
        """Hand data to the workers as bytes, which Dask neither looks through nor prints."""
        pickled = [np.frombuffer(pickle.dumps(value), np.uint8) for value in values]
        scatter = functools.partial(self._cluster.client.scatter, pickled, hash=False, direct=True)
        return list(self._cluster.wait_for(self._cluster.call(scatter)))

    def _map(self, function: Callable[..., T], *columns: Sequence[Any]) -> list[T]:
        async def work() -> list[T]:
            return await self._cluster.gather(await self._cluster.submit(function, *columns))

        return self._cluster.wait_for(work())


def _count(entries: Array) -> int:
    return len(shuffle.distinct(entries))


def _decode(terms: Terms, party: int, outcome: tuple[Array, Any]) -> Array:
    positions, collected = outcome
    return shards.matches(collected, positions, Plan(terms, party))


def _on_part(
    function: Callable[[ListPart, Any], T], kept: bytes, stamp: bytes, argument: Array
) -> T:
    return function(parts.opened(kept, stamp), pickle.loads(argument.data))
