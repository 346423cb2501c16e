"""Long lists are cut by digest into shards, each of which is an intersection of its own.

Equal items have equal digests, and so meet in the same shard. A party pads every shard to the same
public capacity, so its peers learn nothing from the cut. Where it works on a shard is its own
affair, but it must do so only once. A second time would repeat lean's h, even on fresh seeds, and
a leader that compared the two would see who holds each of its items.
"""

import asyncio
import functools
from collections.abc import Awaitable, Callable
from typing import Protocol, TypeAlias, TypeVar

import numpy as np

from mpyc_tpsi.core import params, prg
from mpyc_tpsi.core.arrays import Array, Blocks
from mpyc_tpsi.core.keys import Key
from mpyc_tpsi.core.tables import hashing, parts
from mpyc_tpsi.net.calls.meter import Meter
from mpyc_tpsi.net.calls.session import Session
from mpyc_tpsi.net.tasks import both, overlapped
from mpyc_tpsi.protocols.call.plan import LEADER, Plan, Terms
from mpyc_tpsi.protocols.call.run import Run
from mpyc_tpsi.protocols.call.seeds import Seeds
from mpyc_tpsi.protocols.call.shard import Shard
from mpyc_tpsi.protocols.steps import pairwise

T = TypeVar("T")
GetSeeds: TypeAlias = Callable[[], Awaitable[Seeds]]

_MOST_AT_ONCE = 16  # shards in one process
_SHOW_EVERY = 0.2  # seconds


class Collected(Protocol):
    """What a leader keeps of a shard. It is a tuple, so that Dask can tell its size."""

    def decode(self) -> Array:
        """Return the (items, n) holders. Its time depends on them, so do it after the call."""


def cut(digests: Blocks, key: Key, shards: int) -> list[Array]:
    """Return the positions of the digests in each shard, in order."""
    if shards == 1:
        return [np.arange(len(digests), dtype=np.int32)]
    return hashing.groups(parts.choose(digests, key / "shards", shards), shards)


def padded(digests: Blocks, capacity: int) -> Blocks:
    """Return a shard's digests, and then random dummies."""
    if len(digests) > capacity:
        raise hashing.unlucky("a shard overflowed")
    full = prg.blocks(capacity)
    full[: len(digests)] = digests
    return full


async def for_each_shard(
    session: Session, terms: Terms, step: Callable[[int, GetSeeds], Awaitable[T]], most: int
) -> list[T]:
    """Do a step for each shard's number, with at `most` so many under way at once.

    All parties start them in the same order, so the oldest can always finish.
    """
    if terms.shards == 1:
        return [await step(0, functools.partial(Seeds.draw, session, terms))]
    seeds = await Seeds.draw(session, terms)

    def start(number: int) -> Awaitable[T]:
        return step(number, functools.partial(seeds.of_shard, session, number))

    return await overlapped(start, range(terms.shards), most)


async def as_one_phase(meter: Meter, work: Awaitable[T]) -> T:
    """Show the shards' progress by their bytes, since each has phases of its own."""
    meter.begin("shards")
    task, progress = asyncio.ensure_future(work), meter.progress

    async def show() -> None:
        while progress is not None and not task.done():
            await asyncio.wait([task], timeout=_SHOW_EVERY)
            progress("shards", meter.overall)

    meter.progress = None
    try:
        return (await both(task, show()))[0]
    finally:
        meter.progress = progress


def at_once(terms: Terms, party: int) -> int:
    """Return how many shards one process takes on: two full ones, or more if its part is small."""
    involved = (
        terms.sizes if terms.needs.offers or terms.needs.pairwise else [party, *terms.leaders]
    )
    largest = max(1, *(terms.sizes[i] for i in involved))
    return min(_MOST_AT_ONCE, max(2, 2 * params.SHARD_ITEMS // largest))


async def run_shard(shard: Shard, seeds: GetSeeds) -> Collected | None:
    """Do this party's part in a shard, with every leader. Return its shares, if it is one.

    As many runs overlap as fit a fixed amount of memory. All parties start them in the same order,
    so the oldest can always finish.
    """
    await shard.set_up(seeds())
    protocol = shard.terms.protocol
    if shard.terms.needs.pairwise and shard.terms.leaders:
        shard.announce(shard.terms.leaders[0], "keys")
        shard.pairwise = await pairwise.evaluate(shard)
    runs = [Run(shard, leader) for leader in shard.terms.leaders]

    async def take_part(run: Run) -> Collected | None:
        role = protocol.lead if run.me == LEADER else protocol.follow
        shares: Collected | None = await role(run)
        shard.announce(run.leader, None)
        return shares

    most = min((run.runs_at_once() for run in runs), default=1)
    return next(filter(None, await overlapped(take_part, runs, most)), None)


def matches(shares: Collected, positions: Array, plan: Plan) -> Array:
    """Decode a shard whose first items have these positions. Do it only after the call.

    Return (matches, 2) uint64: a position, and a mask with a bit for each party that holds it.
    """
    holders = shares.decode()[: len(positions)]
    rows = np.flatnonzero(holders[:, 0])
    found = np.zeros((len(rows), 2), np.uint64)
    found[:, 0] = positions[rows]
    for column, party in enumerate(plan.order):
        found[:, 1] |= holders[rows, column].astype(np.uint64) << party
    return found
