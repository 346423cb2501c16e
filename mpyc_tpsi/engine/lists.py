"""A party's own list, as a call works on it: here in the party's process, or else on a cluster.

A list has one or more parts. An item's position is its part's number, followed by its index.
"""

import itertools
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol, TypeAlias, TypeVar

import numpy as np

from mpyc_tpsi.core import params
from mpyc_tpsi.core.arrays import Array, take_rows
from mpyc_tpsi.core.items import elements
from mpyc_tpsi.core.items.distinct import first_equal, is_first
from mpyc_tpsi.core.items.elements import Encoding
from mpyc_tpsi.errors import TooLargeError
from mpyc_tpsi.net.calls.session import Session
from mpyc_tpsi.protocols.call import shards
from mpyc_tpsi.protocols.call.opening import hash_items
from mpyc_tpsi.protocols.call.plan import Plan, Terms
from mpyc_tpsi.protocols.call.shard import Shard

T = TypeVar("T")
Decode: TypeAlias = Callable[[], list[Array]]  # gives what `shards.matches` does, for each shard

PART_BITS = 32  # of a position, for the index


class Hashed(NamedTuple):
    """A part's distinct items."""

    hashes: Array  # (items and any dummies, 4) uint64
    indices: Array  # (items,) int32

    @classmethod
    def of_distinct(cls, hashes: Array) -> "Hashed":
        return cls(hashes, np.arange(len(hashes), dtype=np.int32))


@dataclass(frozen=True, repr=False)
class ListPart:
    """Some items. `labels` stand for them in a result, and `rows` are their lines in a file."""

    items: Collection[Any]
    labels: Collection[Any]
    rows: Any = None
    extras: Any = None  # the amounts and notes of those lines

    def hashed(self, size: int = 0) -> Hashed:
        hashes, first = elements.group(self.items, size)
        return Hashed(hashes, first[is_first(first)])

    def labels_at(self, indices: Array) -> list[Any]:
        return _picked(self.labels, indices)

    def keys_at(self, indices: Array) -> list[Encoding]:
        return elements.encode(_picked(self.items, indices))

    def labels_of(self, wanted: Array) -> tuple[Array, list[Any]]:
        """Return which of these hashes the part has, and the first label of each."""
        hashes, indices = self.hashed()
        places = first_equal(np.concatenate([wanted, hashes]))[len(wanted) :]
        found = places < len(wanted)
        return places[found], self.labels_at(indices[found])

    def amounts_of(self, keys: Sequence[Encoding]) -> list[int]:
        """Return the sum of the part's rows with each key, in units of 10^-DECIMALS."""
        return self.extras.amounts_of(keys) if self.extras else [0] * len(keys)

    def notes_of(self, keys: Sequence[Encoding]) -> list[list[str]]:
        """Return each key's distinct notes, in the file's order."""
        return self.extras.notes_of(keys) if self.extras else [[] for _ in keys]


def _picked(values: Collection[T], indices: Array) -> list[T]:
    wanted = np.zeros(len(values), bool)
    wanted[indices] = True
    return list(itertools.compress(values, wanted.tobytes()))


class OwnList(Protocol):
    async def count(self, session: Session, least: int) -> int:
        """Return the number of distinct items. `least` is the size that the list is padded to."""

    async def collect(self, session: Session, terms: Terms) -> Decode:
        """Work through the shards."""

    def each_part(self, function: Callable[[ListPart, Any], T], argument: Any) -> list[T]:
        """Return the function's value at each part and the argument."""

    def at(self, function: Callable[[ListPart, Array], list[T]], positions: Array) -> list[T]:
        """Join the function's values at each part and its share of some sorted positions."""


class InProcess:
    """A list of one part, whose shards are worked through a few at a time."""

    def __init__(
        self,
        items: Collection[Any],
        labels: Any = None,
        rows: Any = None,
        hashed: Any = None,
        extras: Any = None,
    ) -> None:
        self._part = ListPart(items, items if labels is None else labels, rows, extras)
        self._hashed: Hashed | None = hashed

    @staticmethod
    def check_size(size: int) -> None:
        if size > params.PROCESS_SIZE:
            raise TooLargeError(f"a size above {params.PROCESS_SIZE:,} needs a cluster")

    async def count(self, session: Session, least: int) -> int:
        self.check_size(least)
        if least or self._hashed is None:  # hashing the dummies alone would show their number
            self._hashed = None  # before the new ones take memory
            self._hashed = await session.work(self._part.hashed, least)
        return len(self._hashed.indices)

    async def collect(self, session: Session, terms: Terms) -> Decode:
        assert self._hashed is not None
        digests, positions = await hash_items(session, self._hashed.hashes), self._hashed.indices
        self._hashed = None  # to free their memory; a further attempt hashes again
        cut = await session.work(shards.cut, digests, session.key, terms.shards)

        def shard_of(number: int) -> Shard:
            if terms.shards == 1:
                return Shard(session, terms, digests)
            own = shards.padded(take_rows(digests, cut[number]), terms.sizes[session.pid])
            return Shard(session, terms, own, number)

        async def run_shard(number: int, seeds: shards.GetSeeds) -> shards.Collected | None:
            return await shards.run_shard(await session.work(shard_of, number), seeds)

        session.meter.begin("set-up")
        work = shards.for_each_shard(session, terms, run_shard, shards.at_once(terms, session.pid))
        collected = await (shards.as_one_phase(session.meter, work) if terms.shards > 1 else work)

        def decode() -> list[Array]:
            plan, found = Plan(terms, session.pid), []
            for shares, rows in zip(collected, cut, strict=True):
                assert shares is not None
                found.append(shards.matches(shares, positions[rows[rows < len(positions)]], plan))
            return found

        return decode

    def each_part(self, function: Callable[[ListPart, Any], T], argument: Any) -> list[T]:
        return [function(self._part, argument)]

    def at(self, function: Callable[[ListPart, Array], list[T]], positions: Array) -> list[T]:
        return function(self._part, positions)
