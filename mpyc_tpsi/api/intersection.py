"""`intersect` and `simulate`: the intersection whose result is in the clear."""

import asyncio
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Literal

from mpyc_tpsi.api.calls import deferred
from mpyc_tpsi.api.items import own_list, snapshot
from mpyc_tpsi.api.matches import Match, as_matches
from mpyc_tpsi.core.checks import as_list, integer
from mpyc_tpsi.core.params import DEFAULT_MAX_SIZE, MAX_PARTIES
from mpyc_tpsi.engine.intersection import find_matches
from mpyc_tpsi.engine.lists import InProcess
from mpyc_tpsi.engine.matches import Found
from mpyc_tpsi.engine.options import Options
from mpyc_tpsi.errors import InputError
from mpyc_tpsi.net.calls.failures import DEFAULT_TIMEOUT
from mpyc_tpsi.net.calls.meter import Progress
from mpyc_tpsi.net.calls.session import Session
from mpyc_tpsi.net.links import memory
from mpyc_tpsi.net.mpyc import runtime

ProtocolName = Literal["lean", "pairs", "et", "st"]


def intersect(
    items: Iterable[object],
    threshold: int,
    *,
    protocol: ProtocolName = "lean",
    colluders: int | None = None,
    leaders: int | Collection[int] | Literal["all"] = 0,
    publish: bool = False,
    pad_to: int | None = None,
    max_size: int = DEFAULT_MAX_SIZE,
    timeout: float = DEFAULT_TIMEOUT,
    progress: Progress | None = None,
) -> "asyncio.Future[list[Match] | None]":
    """Find which of each leader's items at least `threshold` parties hold, and who they are.

    Every party calls this while MPyC is connected, with the same `threshold`, `protocol`,
    `colluders`, `leaders` and `publish`. Like MPyC's own calls, it starts at once.

    Args:
        items: This party's items: text, bytes, integers, tuples of those, or the other kinds in
            docs/scripts.md. Duplicates count once, and the collection may be empty. A Dask series
            or bag stays on the current Dask client's workers: see docs/clusters.md.
        threshold: How many parties must hold an item, from 2 to all of them. The leader counts.
        protocol: "lean", "pairs", "et" or "st". All but "et" resist any collusion, and "pairs" also
            any number of cheaters. "lean" runs "pairs" where that is quicker. To choose, see
            docs/protocols.md.
        colluders: Only for "lean": the most parties, a leader among them, that may pool their
            records and still learn only the result. None means all but one. 1 is by far the
            cheapest, but a leader that obtains the records of k clients then sees its own items
            at a threshold lower by k.
        leaders: The index of the party that learns a result, or several indices, or "all". Each
            leader gets its own result.
        publish: Give every party the same list: the matches of all the leaders, each once, sorted
            by key. With `leaders="all"`, that is every item that has enough holders.
        pad_to: The size that this party shows in place of its own. For what timing can still
            reveal, see docs/security.md.
        max_size: The largest set that this party accepts from any party, up to 2^32. Its own can
            be above 2^26 only on a cluster.
        timeout: The seconds, at least 1, that it waits for a silent peer. A peer that is busy
            computing is not silent.
        progress: A function that is called in the event loop with the name of the current phase,
            and the fraction of that phase that is done, from 0 to 1.

    Returns:
        A future. It gives a leader a list of `Match`, in the order of the leader's items, and any
        other party None. With `publish`, it gives every party the list.

    Raises:
        InputError: This party's items or arguments cannot be used.
        PeerError: Another party has failed, or disagrees.

    Example:
        >>> items = [["a", "b", "c"], ["b", "c"], ["c", "d"]][mpc.pid]
        >>> mpc.run(intersect(items, threshold=2))
        [Match(element='b', holders=(0, 1)), Match(element='c', holders=(0, 1, 2))]
    """
    given = dict(locals())
    checked = deferred(lambda: Options.of(given, len(runtime.current().parties)))
    own = deferred(lambda: own_list(items, checked().timeout))

    async def party(session: Session) -> Found:
        return await find_matches(session, own(), checked(), {})

    return runtime.call(party, then=as_matches)


async def simulate(
    sets: Iterable[Iterable[object]],
    threshold: int,
    *,
    protocol: ProtocolName = "lean",
    colluders: int | None = None,
    leaders: int | Collection[int] | Literal["all"] = 0,
    publish: bool = False,
    pad_to: int | Sequence[int | None] | None = None,
    max_size: int = DEFAULT_MAX_SIZE,
    timeout: float = DEFAULT_TIMEOUT,
    progress: Progress | None = None,
) -> list[list[Match] | None]:
    """Run the real protocol for all parties in this process. It gives no privacy at all.

    `sets` has the items of each party. The options are those of `intersect`, except that `pad_to`
    can also be a list with a size for each party, and `progress` follows the first leader. It
    needs no MPyC runtime. In a notebook, write `await simulate(...)`.

    Returns:
        A list of what `intersect` would return at each party.

    Example:
        >>> import asyncio
        >>> sets = [[1, 2], [2, 3], [3]]
        >>> asyncio.run(simulate(sets, 2))
        [[Match(element=2, holders=(0, 1))], None, None]

        A published list also has the items that party 0 lacks, which it gets as text:

        >>> asyncio.run(simulate(sets, 2, leaders="all", publish=True))[0]
        [Match(element=2, holders=(0, 1)), Match(element='3', holders=(1, 2))]
    """
    given = dict(locals())
    if isinstance(sets, str | bytes | Mapping) or not isinstance(sets, Iterable):
        raise InputError("sets must be a list with the items of each party")
    copies = [snapshot(items) for items in sets]
    parties = integer(len(copies), "the number of sets", 2, MAX_PARTIES)
    pads = as_list(pad_to, parties)
    if len(pads) != parties:
        raise InputError(f"pad_to has {len(pads)} sizes for {parties} parties")
    first = Options.of(given | {"pad_to": None}, parties).leaders[0]

    async def party(session: Session) -> Found:
        own = {"pad_to": pads[session.pid], "progress": progress if session.pid == first else None}
        options = Options.of(given | own, parties)
        return await find_matches(session, InProcess(copies[session.pid]), options, {})

    return list(map(as_matches, await memory.run_parties(parties, party)))
