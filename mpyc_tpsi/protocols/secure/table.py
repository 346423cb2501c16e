"""A table of Shamir shares with a row for each slot, and what the parties can do with it.

Each operation is private against `sharing.threshold` parties that follow the protocol. The columns:

    over, holders   bits
    values          the holders' values
    carried         whatever a script has added
    slots           for each leader, the number of its slot from 1, or 0 in the others' slots
    fingerprint     of the slot's item, in digits that fit the field
"""

from collections.abc import Iterable, Sequence
from typing import TypeAlias

import numpy as np

from mpyc_tpsi.core import params
from mpyc_tpsi.core.algebra import limbs
from mpyc_tpsi.core.algebra.limbs import Limbs
from mpyc_tpsi.core.arrays import Array, Blocks
from mpyc_tpsi.net.calls.channel import Channel
from mpyc_tpsi.net.calls.failures import Reason
from mpyc_tpsi.net.tasks import together
from mpyc_tpsi.protocols.secure import shuffling
from mpyc_tpsi.protocols.secure.sharing import Sharing

Table: TypeAlias = dict[str, Limbs]  # each is (limbs, columns, rows)

_FINGERPRINT_LIMBS = 7  # so no two of any party's 2^26 items have the same, but with chance 2^-55


def digits(modulus: int) -> range:
    """Return the lowest bit of each digit of a fingerprint."""
    return range(0, 16 * _FINGERPRINT_LIMBS, modulus.bit_length() - 1)


def fingerprints(digests: Blocks, modulus: int) -> Array:
    """Return (digits, items) Python integers."""
    numbers = limbs.to_integers(digests.view(np.uint16).T[:_FINGERPRINT_LIMBS])
    lows = digits(modulus)
    return np.stack([(numbers >> low) % 2**lows.step for low in lows])


async def compact(sharing: Sharing, table: Table, where: Limbs | None = None) -> Table | None:
    """Return the matches whose bit in `where` is 1, in a secret order. This opens their number.

    If a match has no bit there, return None, since the flags would show it to all.
    """
    if where is not None:
        table = table | {"over": await sharing.multiply(table["over"], where)}
        if not await _are_bits(sharing, table["over"]):
            return None
    shuffled = await _shuffle(sharing, table)
    flags = await _open(sharing, shuffled["over"], sharing.session.members)
    return await _take(sharing, shuffled, np.flatnonzero(flags.any(axis=0)))


async def in_order(sharing: Sharing, table: Table, leader: int, slots: Array, size: int) -> Table:
    """Return the rows of the leader's `size` slots, which only it knows, in its own order.

    Its dummies have slots as its items do. So the others hear `size` distinct uniform row numbers.
    """
    session, shuffled = sharing.session, await _shuffle(sharing, table)
    numbers = await _open(sharing, shuffled["slots"], [leader])
    if session.pid == leader:
        numbers = (await session.work(limbs.to_integers, numbers)).astype(np.int64) - 1
        row_of = np.zeros(numbers.max(initial=0) + 1, np.uint32)
        row_of[numbers] = np.arange(len(numbers))
        rows = row_of[slots]
        await together(*(Channel(session, i, "chosen").send(rows) for i in session.peers))
    else:
        rows = await Channel(session, leader, "chosen").receive((size,), np.uint32)
        if (rows >= table["over"].shape[-1]).any():
            raise session.judge.blame(leader, Reason.MALFORMED)
    return await _take(sharing, shuffled, rows)


async def open_to_leaders(
    sharing: Sharing, table: Table, rows: list[int], leaders: Sequence[int]
) -> Limbs:
    """Return our own slot numbers in these rows, if we are one of the leaders that have slots."""
    columns = table["slots"][..., rows].swapaxes(0, 1)
    return await sharing.reveal(dict(zip(leaders, columns, strict=True)))


async def open_to_holders(sharing: Sharing, table: Table, rows: list[int]) -> Limbs:
    """Return (limbs, digits, rows): the fingerprint where we hold the item, and 0 elsewhere."""
    holders, marks = table["holders"][..., rows], table["fingerprint"][..., rows]
    products = await sharing.multiply(holders[:, :, None], marks[:, None])
    return await sharing.reveal(dict(enumerate(products.swapaxes(0, 1))))


async def like_the_first(sharing: Sharing, own: Blocks) -> Array:
    """Return for each party whether its one block equals party 0's. This shows nothing else."""
    members, numbers = sharing.session.members, fingerprints(own, sharing.modulus).T
    secrets = limbs.from_integers(numbers, sharing.width)
    shares = await sharing.input(secrets, dict.fromkeys(members, 1), numbers.size)
    first = np.broadcast_to(shares[:, :1], shares.shape)
    return await _are_zero(sharing, await sharing.add([1, -1], [shares, first]))


async def _are_bits(sharing: Sharing, column: Limbs) -> bool:
    errors = await sharing.add([1, -1], [await sharing.multiply(column, column), column])
    return bool((await _are_zero(sharing, errors)).all())


async def _are_zero(sharing: Sharing, columns: Limbs) -> Array:
    """Open some sums of r·x for each column, with secret random r. They are zero, or uniform."""
    session, modulus, (_, width, rows) = sharing.session, sharing.modulus, columns.shape
    count, dealers = -(-params.STATISTICAL // (modulus.bit_length() - 1)), sharing.threshold + 1
    own = limbs.random(modulus, (count * width, rows))
    parts = await sharing.input(own, dict.fromkeys(range(dealers), count * width), rows)
    factors = await sharing.add([1] * dealers, np.split(parts, dealers, axis=1))
    factors = factors.reshape(sharing.width, count, width, rows)
    products = await sharing.multiply(columns[:, None], factors)
    sums = (await session.work(limbs.to_integers, products)).sum(axis=-1) % modulus
    shares = limbs.from_integers(sums, sharing.width)
    opened = await sharing.reveal(dict.fromkeys(session.members, shares))
    return np.asarray(~opened.any(axis=(0, 1)))


async def _shuffle(sharing: Sharing, table: Table) -> Table:
    """Return our part of the sum that is the shuffled table, which is no Shamir share."""
    sharing.session.meter.begin("shuffle")
    return _split(await shuffling.shuffle(sharing, _join(table)), table)


async def _open(sharing: Sharing, shuffled: Limbs, receivers: Iterable[int]) -> Limbs:
    shares = await shuffling.share_sum(sharing, shuffled)
    return await sharing.reveal(dict.fromkeys(receivers, shares[:, 0]))


async def _take(sharing: Sharing, shuffled: Table, rows: Array) -> Table:
    """Return fresh shares of some rows."""
    chosen = {name: columns[..., rows] for name, columns in shuffled.items()}
    return _split(await shuffling.share_sum(sharing, _join(chosen)), shuffled)


def _join(table: Table) -> Limbs:
    return np.concatenate(list(table.values()), axis=1)


def _split(joined: Limbs, model: Table) -> Table:
    ends = np.cumsum([columns.shape[1] for columns in model.values()])
    return dict(zip(model, np.split(joined, ends[:-1], axis=1), strict=True))
