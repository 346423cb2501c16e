"""What the holders add to a published list: the totals of their amounts, and their notes.

All must have led. A party is then listed only for items that it has announced itself, and it sends
something for exactly those. So the lengths of the amounts say nothing that the list does not.
"""

import hashlib
import os
from collections.abc import Mapping, Sequence

import numpy as np

from mpyc_tpsi.core import prg
from mpyc_tpsi.core.arrays import Array
from mpyc_tpsi.core.items.heap import without_cycle_collection
from mpyc_tpsi.net.calls.channel import Channel, exchange_with_all, require_same
from mpyc_tpsi.net.calls.session import Session
from mpyc_tpsi.net.tasks import both, together

NOTE_BYTES = 1024

_WORDS = 4  # of 32 bits, in a number modulo 2^128
_SECRET_BYTES = 16


def rows_of(holders: Array, party: int) -> Array:
    """Return the rows of the list that name a party."""
    return np.flatnonzero(holders & np.uint64(1 << party) != 0)


async def totals(session: Session, holders: Array, amounts: Sequence[int]) -> list[int]:
    """Return each row's total, given our amount for each row that names us."""
    own, counts = rows_of(holders, session.pid), _counts(session, holders)
    masked = await session.work(_as_words, amounts)

    # (1) Each two holders of an item share a mask, which one adds and the other subtracts.
    for peer in session.peers:
        channel, seed = Channel(session, peer, "masks"), os.urandom(_SECRET_BYTES)
        if session.pid < peer:
            await channel.send_bytes(seed)
        else:
            seed = await channel.receive_bytes(_SECRET_BYTES)
        joint = rows_of(holders[own], peer)
        mask = await session.work(_mask, seed, len(joint))
        masked[joint] += mask if session.pid < peer else -mask

    # (2) All commit before any opens, or the last to speak could set the totals.
    opening = np.frombuffer(os.urandom(_SECRET_BYTES) + _as_bytes(masked), np.uint8)
    promise = await session.work(_commitment, session, session.pid, opening)
    promises = await exchange_with_all(session, "promised amounts", promise)
    await _compare(session, "promises", list(promises.values()))

    # (3) Open the masked amounts, whose sums are the totals.
    sizes = {party: _SECRET_BYTES + 4 * _WORDS * count for party, count in counts.items()}
    sums = np.zeros((len(holders), _WORDS), np.int64)
    for party, heard in (await _announce(session, "amounts", opening, sizes)).items():
        if await session.work(_commitment, session, party, heard) != promises[party]:
            raise Channel(session, party, "amounts").cheated()
        sums[rows_of(holders, party)] += heard[_SECRET_BYTES:].view("<u4").reshape(-1, _WORDS)
    return await session.work(_as_integers, sums)


async def notes(session: Session, holders: Array, own: Sequence[bytes]) -> list[tuple[str, ...]]:
    """Return each row's notes, one for each holder, given ours for each row that names us."""
    stated = np.fromiter(map(len, own), "<u2", len(own)).view(np.uint8)
    sizes = {party: 2 * count for party, count in _counts(session, holders).items()}
    lengths = await _announce(session, "lengths of notes", stated, sizes)
    for party, heard in lengths.items():
        if heard.view("<u2").max(initial=0) > NOTE_BYTES:
            raise Channel(session, party, "notes").malformed()
    sizes = {party: int(heard.view("<u2").sum()) for party, heard in lengths.items()}
    texts = await _announce(session, "notes", np.frombuffer(b"".join(own), np.uint8), sizes)
    await _compare(session, "notes", [*lengths.values(), *texts.values()])

    rows: list[tuple[str, ...]] = [()] * len(holders)

    @without_cycle_collection()
    def add(party: int) -> None:
        data, ends = texts[party].tobytes(), lengths[party].view("<u2").cumsum().tolist()
        named = rows_of(holders, party).tolist()
        for row, start, end in zip(named, [0, *ends], ends, strict=False):
            rows[row] += (data[start:end].decode(),)

    for party in texts:
        try:
            await session.work(add, party)
        except UnicodeDecodeError:
            raise Channel(session, party, "notes").malformed() from None
    return rows


def _counts(session: Session, holders: Array) -> dict[int, int]:
    return {party: len(rows_of(holders, party)) for party in session.members}


async def _announce(
    session: Session, name: str, own: Array, sizes: Mapping[int, int]
) -> dict[int, Array]:
    """Send our bytes to all. Return every party's, of which each must have its known size."""

    async def of(party: int) -> Array:
        if party == session.pid:
            return own
        channel = Channel(session, party, name)
        return (await both(channel.send(own), channel.receive((sizes[party],), np.uint8)))[1]

    return dict(zip(session.members, await together(*map(of, session.members)), strict=True))


async def _compare(session: Session, name: str, heard: Sequence[Array | bytes]) -> None:
    """End the call unless every party has heard what we have."""

    def digest() -> bytes:
        hashes = b"".join(hashlib.blake2s(bytes(each)).digest() for each in heard)
        return hashlib.blake2s(hashes, key=(session.key / name).data).digest()

    await require_same(session, f"{name} heard", await session.work(digest))


def _commitment(session: Session, party: int, opening: Array) -> bytes:
    """It names the call and the party, so nobody can pass off another's as its own."""
    return hashlib.blake2s(opening.data, key=(session.key / f"amounts of {party}").data).digest()


def _mask(seed: bytes, count: int) -> Array:
    return prg.read(prg.stream(seed, bytes(16)), (count, _WORDS), np.uint32).astype(np.int64)


def _as_words(numbers: Sequence[int]) -> Array:
    data = b"".join([number.to_bytes(4 * _WORDS, "little", signed=True) for number in numbers])
    return np.frombuffer(data, "<u4").reshape(-1, _WORDS).astype(np.int64)


def _as_bytes(words: Array) -> bytes:
    """Carry between the words, which can be sums or differences, and drop what overflows."""
    for word in range(1, _WORDS):
        words[:, word] += words[:, word - 1] >> 32
    return words.astype("<u4").tobytes()


def _as_integers(words: Array) -> list[int]:
    numbers = np.frombuffer(_as_bytes(words), f"V{4 * _WORDS}").tolist()
    return [int.from_bytes(number, "little", signed=True) for number in numbers]
