"""One list for everybody: each leader announces its matches, and all parties merge what they hear.

This is the only step in which a party gets a peer's text. Whether it accepts an announcement never
depends on its own items, or a leader could test a guess by announcing it.
"""

import hashlib
import itertools
from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import NamedTuple, TypeAlias

import numpy as np

from mpyc_tpsi.core.arrays import Array
from mpyc_tpsi.core.items.elements import Encoding
from mpyc_tpsi.errors import InputError
from mpyc_tpsi.net.calls.channel import Channel
from mpyc_tpsi.net.calls.session import Session
from mpyc_tpsi.net.tasks import together
from mpyc_tpsi.protocols.call.plan import Terms

HolderMasks: TypeAlias = dict[Encoding, int]  # for each key, a mask with a bit for each party

_BYTES_AN_ITEM = 1024  # that a leader may announce for each item of its public size
_SPARE_BYTES = 2**20  # and beyond those


class Announcement(NamedTuple):
    """A leader's matches as they are sent, sorted by key."""

    holders: Array  # (matches,) uint64 masks
    parts: Array  # (matches,) int32: the parts in a tuple, or -1 for a key that is no tuple
    lengths: Array  # (all parts,) uint32
    text: Array  # (all bytes,) uint8

    @classmethod
    def of(cls, matches: HolderMasks) -> "Announcement":
        keys = sorted(matches, key=_sort_key)
        parts = [part for key in keys for part in ((key,) if isinstance(key, bytes) else key)]
        return cls(
            np.array([matches[key] for key in keys], np.uint64),
            np.array([-1 if isinstance(key, bytes) else len(key) for key in keys], np.int32),
            np.array(list(map(len, parts)), np.uint32),
            np.frombuffer(b"".join(parts), np.uint8),
        )

    @property
    def counts(self) -> list[int]:
        """The numbers of matches, parts and bytes, which are sent first."""
        return [len(self.holders), len(self.lengths), len(self.text)]

    def matches(self) -> HolderMasks:
        """Undo `of`, or raise ValueError."""
        stated = np.abs(self.parts.astype(np.int64)).sum(), self.lengths.sum(dtype=np.uint64)
        if self.parts.min(initial=0) < -1 or stated != (len(self.lengths), len(self.text)):
            raise ValueError
        text, ends = self.text.tobytes(), itertools.accumulate(self.lengths.tolist(), initial=0)
        rest = (text[start:end] for start, end in itertools.pairwise(ends))
        keys = [next(rest) if k < 0 else tuple(itertools.islice(rest, k)) for k in self.parts.flat]
        return dict(zip(keys, self.holders.tolist(), strict=True))


async def publish(
    session: Session,
    terms: Terms,
    find: Callable[[], HolderMasks],
    is_key: Callable[[Encoding], bool],
) -> HolderMasks:
    """Return the sorted list. `find` gives a leader's matches, and `is_key` vets a peer's keys."""
    session.meter.begin("publication")
    await _wait_for_all_checks(session)

    async def announcement_of(leader: int) -> Announcement:
        if leader == session.pid:
            return await _announce(session, await session.work(find), terms.sizes[leader])
        return await _receive(Channel(session, leader, "announcement"), terms.sizes[leader])

    announcements = await together(*map(announcement_of, terms.leaders))
    await _compare(session, announcements)

    heard: dict[int, HolderMasks] = {}
    for leader, announcement in zip(terms.leaders, announcements, strict=True):
        try:
            heard[leader] = await session.work(announcement.matches)
        except ValueError:
            raise Channel(session, leader, "announcement").malformed() from None
        if not await session.work(all, map(is_key, heard[leader])):
            raise Channel(session, leader, "announcement").malformed()
    return await session.work(merge, heard, terms)


def merge(heard: Mapping[int, HolderMasks], terms: Terms) -> HolderMasks:
    """Return the items that have enough listed holders.

    A leader is listed only for what it has announced itself. If all lead, another must name it too,
    so that it cannot join in after hearing the others. Others are listed on a leader's word.
    """
    announcers: HolderMasks = defaultdict(int)
    named: HolderMasks = defaultdict(int)  # by somebody else
    for leader, matches in heard.items():
        for key, holders in matches.items():
            announcers[key] |= 1 << leader
            named[key] |= holders & ~(1 << leader)
    others = sum(1 << party for party in terms.sizes if party not in heard)
    listed = {
        key: announcers[key] | named[key] & others if others else announcers[key] & named[key]
        for key in sorted(announcers, key=_sort_key)
    }
    return {key: mask for key, mask in listed.items() if mask.bit_count() >= terms.threshold}


async def _wait_for_all_checks(session: Session) -> None:
    """A party gets here only if all its checks have passed. A leader cannot see that by itself."""
    await _exchange(session, "checked", b"")


async def _announce(session: Session, matches: HolderMasks, size: int) -> Announcement:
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

    own = await session.work(digest)
    session.require(all(theirs == own for theirs in await _exchange(session, "heard", own)))


async def _exchange(session: Session, name: str, own: bytes) -> list[bytes]:
    """Send every peer a short message, and return theirs, which are as long."""

    async def with_peer(peer: int) -> bytes:
        channel = Channel(session, peer, name)
        await channel.send(np.frombuffer(own, np.uint8))
        return (await channel.receive((len(own),), np.uint8)).tobytes()

    return await together(*map(with_peer, session.peers))


def _sort_key(key: Encoding) -> tuple[bool, Encoding]:
    return isinstance(key, tuple), key
