"""Watch what each party of this process gets to see, for demos, lessons and tests.

    with watching() as views:
        await simulate(sets, 3)
    views[0]["message", "0/collect", 2]    # all that party 0 got from party 2 on that channel

A view holds a party's secrets, so it is for made-up data. Its keys name what is in it, and may
change with the protocols: this is not part of the public API. A channel's name starts with its
run's leader. Parties are known by their indices here, except where it says `client`, which is a
number in the run (`run.order` maps those to indices).

    "frame", sender                   each frame as it arrived
    "message", channel, sender        each array that was read from those frames
    "sent", channel, receiver         each array that it sent
    "terms",                          an intersection's Terms, for whole lists and for a shard
    "run", leader                     the Run: its public sizes, and this party's digests and table
    "opprf", channel, sender          the (bins or items, width) outputs of an OPPRF
    "items", leader, what, party      (digests, values, bins or None): what it had for some items
    "key", leader                     the key of lean's h, at a client
    "sharing", leader                 the leader's polynomials, in et and st
    "pads", leader                    the (n, items, lanes) pads of st's leader
    "zeros", channel                  the (n, ...) shares of zero that it dealt, batch by batch
    "update", leader                  its (bins or cells, lanes) share of all dealt in the clear
    "query", leader, client           (inputs, secret key) for each query in that client's gates
    "reply", leader, client           (r, a) for each batch of its replies there, as a dealer
    "gate", leader, client            its (slots, bins, lanes) outputs there, summed over dealers
    "pairwise",                       the outputs of its OPRFs with each peer, in pairs
    "order",                          each seed that it knows of a shuffle
    "shares", leader                  the secrets, then each party's share, as the leader decodes
"""

import contextlib
import contextvars
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any, TypeAlias

import numpy as np

View: TypeAlias = defaultdict[tuple[Any, ...], list[Any]]
Watcher: TypeAlias = Callable[[tuple[Any, ...], Any], None]  # is given each key and value

_views: contextvars.ContextVar[defaultdict[int, View] | None] = contextvars.ContextVar("views")


@contextlib.contextmanager
def watching() -> Iterator[dict[int, View]]:
    """Record the calls that start inside this block. Yield each party's view, by its index."""
    views: defaultdict[int, View] = defaultdict(lambda: defaultdict(list))
    token = _views.set(views)
    try:
        yield views
    finally:
        _views.reset(token)


def watcher_of(party: int) -> Watcher | None:
    """Return what a call that starts now is to tell what it sees, if anybody is watching."""
    if (views := _views.get(None)) is None:
        return None
    view = views[party]

    def keep(key: tuple[Any, ...], value: Any) -> None:
        view[key].append(value.copy() if isinstance(value, np.ndarray) else value)

    return keep
