"""One list for everybody: each leader announces its matches, and all parties merge what they hear.

A party gets a peer's text here, and in the notes of additions.py. Whether it accepts an
announcement never depends on its own items, or a leader could test a guess by announcing it.
"""

import hashlib
import io
import itertools
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from mpyc_tpsi.core.arrays import Array
from mpyc_tpsi.core.items.elements import Encoding
from mpyc_tpsi.errors import InputError
from mpyc_tpsi.net.calls.channel import Channel, exchange_with_all, require_same
from mpyc_tpsi.net.calls.session import Session
from mpyc_tpsi.net.tasks import together
from mpyc_tpsi.protocols.call.plan import Terms

KeyCheck: TypeAlias = Callable[[Sequence[Encoding]], bool]  # whether all can be a party's keys

_BYTES_AN_ITEM = 1024  # that a leader may announce for each item of its public size
_SPARE_BYTES = 2**20  # and beyond those


class KeyedMatches(NamedTuple):
    """Matches as all parties can compare them."""

    keys: list[Encoding]
    holders: Array  # (matches,) uint64 masks, with a bit for each party
    totals: list[str] | None = None  # decimal numbers, such as "-12.50"
    notes: list[tuple[str, ...]] | None = None  # a text for each holder, in the order of the bits

    def at(self, places: Sequence[int]) -> "KeyedMatches":
        def some(values: Any) -> Any:
            return None if values is None else [values[place] for place in places]

        holders = self.holders[np.asarray(places, np.int64)]
        return KeyedMatches(some(self.keys), holders, some(self.totals), some(self.notes))


class Announcement(NamedTuple):
    """A leader's matches as they are sent, sorted by key."""

    holders: Array  # (matches,) uint64 masks
    parts: Array  # (matches,) int32: the parts in a tuple, or -1 for a key that is no tuple
    lengths: Array  # (all parts,) uint32
    text: Array  # (all bytes,) uint8

    @classmethod
    def of(cls, matches: KeyedMatches) -> "Announcement":
        order, keys = _sorted(matches.keys)
        sizes = np.array([-1 if isinstance(k, bytes) else len(k) for k in matches.keys], np.int32)
        atoms = np.count_nonzero(sizes < 0)  # which come first
        parts = [*keys[:atoms], *itertools.chain.from_iterable(keys[atoms:])]
        return cls(
            matches.holders[order],
            sizes[order],
            np.fromiter(map(len, parts), np.uint32),
            np.frombuffer(b"".join(parts), np.uint8),
        )

    @property
    def counts(self) -> list[int]:
        """The numbers of matches, parts and bytes, which are sent first."""
        return [len(self.holders), len(self.lengths), len(self.text)]

    def matches(self) -> KeyedMatches:
        """Undo `of`, or raise ValueError."""
        stated = np.abs(self.parts.astype(np.int64)).sum(), self.lengths.sum(dtype=np.uint64)
        if self.parts.min(initial=0) < -1 or stated != (len(self.lengths), len(self.text)):
            raise ValueError
        rest = map(io.BytesIO(self.text.data).read, self.lengths.tolist())
        sizes = self.parts.tolist()
        keys = [next(rest) if k < 0 else tuple(itertools.islice(rest, k)) for k in sizes]
        return KeyedMatches(keys, self.holders)


async def publish(
    session: Session, terms: Terms, find: Callable[[], KeyedMatches], are_keys: KeyCheck
) -> KeyedMatches:
    """Return the sorted list. `find` gives a leader's matches."""
    session.meter.begin("publication")
    await _wait_for_all_checks(session)

    async def announcement_of(leader: int) -> Announcement:
        if leader == session.pid:
            return await _announce(session, await session.work(find), terms.sizes[leader])
        return await _receive(Channel(session, leader, "announcement"), terms.sizes[leader])

    announcements = await together(*map(announcement_of, terms.leaders))
    await _compare(session, announcements)

    heard: dict[int, KeyedMatches] = {}
    for leader, announcement in zip(terms.leaders, announcements, strict=True):
        try:
            heard[leader] = await session.work(announcement.matches)
        except ValueError:
            raise Channel(session, leader, "announcement").malformed() from None
        if not await session.work(are_keys, heard[leader].keys):
            raise Channel(session, leader, "announcement").malformed()
    return await session.work(merge, heard, terms)


def merge(heard: Mapping[int, KeyedMatches], terms: Terms) -> KeyedMatches:
    """Return the items that have enough listed holders.

    A leader is listed only for what it has announced itself. If all lead, another must name it too,
    so that it cannot join in after hearing the others. Others are listed on a leader's word.
    """
    order, keys = _sorted([key for matches in heard.values() for key in matches.keys])
    starts = np.flatnonzero(keys != np.concatenate([[None], keys[:-1]]))  # of the equal keys' runs
    counts = [len(matches.keys) for matches in heard.values()]
    speakers = np.array([1 << leader for leader in heard], np.uint64).repeat(counts)[order]
    holders = np.concatenate([matches.holders for matches in heard.values()])[order]
    announcers = np.bitwise_or.reduceat(speakers, starts)
    named = np.bitwise_or.reduceat(holders & ~speakers, starts)  # by somebody else
    others = sum(1 << party for party in terms.sizes if party not in heard)
    listed = announcers | named & others if others else announcers & named
    enough = np.bitwise_count(listed) >= terms.threshold
    return KeyedMatches(keys[starts[enough]].tolist(), listed[enough])


async def _wait_for_all_checks(session: Session) -> None:
    """A party gets here only if all its checks have passed. A leader cannot see that by itself."""
    await exchange_with_all(session, "checked", b"")


async def _announce(session: Session, matches: KeyedMatches, size: int) -> Announcement:
    own = await session.work(Announcement.of, matches)
    if not _fits(own.counts, size):
        raise InputError(
            f"the matches are too long to publish, which allows {_BYTES_AN_ITEM:,} bytes for each "
            f"item of our size, {size:,}: pad to more items, or compare hashes of them"
        )

    async def send_to(peer: int) -> None:
        channel = Channel(session, peer, "announcement")
        for array in np.array(own.counts, np.uint64), *own:
            await channel.send(array)

    await together(*map(send_to, session.peers))
    return own


async def _receive(channel: Channel, size: int) -> Announcement:
    matches, parts, length = counts = (await channel.receive((3,), np.uint64)).tolist()
    if not _fits(counts, size):
        raise channel.malformed()
    return Announcement(
        await channel.receive((matches,), np.uint64),
        await channel.receive((matches,), np.int32),
        await channel.receive((parts,), np.uint32),
        await channel.receive((length,), np.uint8),
    )


def _fits(counts: list[int], size: int) -> bool:
    matches, parts, length = counts
    return matches <= size and 4 * parts + length <= _SPARE_BYTES + _BYTES_AN_ITEM * size


async def _compare(session: Session, announcements: list[Announcement]) -> None:
    """End the call unless every party has heard what we have."""

    def digest() -> bytes:
        state = hashlib.blake2s(key=(session.key / "announcements").data)
        for announcement in announcements:
            for array in np.array(announcement.counts, np.uint64), *announcement:
                state.update(array.data)
        return state.digest()

    await require_same(session, "heard", await session.work(digest))


def _sorted(keys: list[Any]) -> tuple[Array, Array]:
    """Return the order that sorts keys, with tuples last, and the keys in it as an object array."""
    tuples = np.fromiter(map(isinstance, keys, itertools.repeat(tuple)), bool)
    kinds = (sorted(np.flatnonzero(k).tolist(), key=keys.__getitem__) for k in (~tuples, tuples))
    order = np.fromiter(itertools.chain(*kinds), np.int64)
    return order, np.fromiter(keys, object)[order]
