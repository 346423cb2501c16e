"""What a script can pass as items: MPyC's field elements but not its shares, and Dask's lists."""

import asyncio
import contextlib
import itertools
import sys
from typing import Any

from mpyc_tpsi.core.items import elements
from mpyc_tpsi.engine.lists import Hashed, InProcess, ListPart, OwnList
from mpyc_tpsi.errors import InputError
from mpyc_tpsi.net.mpyc import runtime


def own_list(items: Any, timeout: float) -> OwnList:
    """Return a Dask series or bag as a list on the current client, and copy any other."""
    client = None
    if hasattr(type(items), "to_delayed") and elements.dimensions(items) == 1:
        with contextlib.suppress(KeyError, ValueError):  # there is none
            client = sys.modules["distributed"].get_client()
    if client is None:
        return InProcess(snapshot(items))
    from mpyc_tpsi.engine.dask.lists import OnCluster
    from mpyc_tpsi.engine.dask.workers import Cluster

    def partitions() -> list[Any]:
        return list(client.compute(list(items.to_delayed())))

    return OnCluster(Cluster(client, timeout), partitions, _read_partition)


def _read_partition(number: int, partition: Any) -> tuple[ListPart, Hashed, None]:
    try:
        items = snapshot(partition)
        part = ListPart(items, items)
        return part, part.hashed(), None
    except InputError as error:
        raise type(error)(f"in partition {number}, {error}") from None


def snapshot(items: Any, name: str = "items") -> list[Any]:
    """Copy a collection of items, with each field element as its integer."""
    refuse_unknown(type(items), name)
    copy = elements.snapshot(items, name)
    types = set(map(type, copy))
    if any(issubclass(kind, tuple) for kind in types):
        tuples = (item for item in copy if isinstance(item, tuple))
        types.update(map(type, itertools.chain.from_iterable(tuples)))
    for kind in types:
        refuse_unknown(kind, name)
    element = runtime.class_of("finfields", "FiniteFieldElement")
    if not any(issubclass(kind, element) for kind in types):
        return copy

    def plain(item: Any) -> Any:
        if isinstance(item, tuple):
            return tuple(map(plain, item))
        return int(item) if isinstance(item, element) else item

    return list(map(plain, copy))


def refuse_unknown(kind: type, name: str) -> None:
    """Refuse the types whose value this party does not have."""
    if issubclass(kind, asyncio.Future):
        raise InputError(f"{name} cannot be a future: await it first, as in `await mpc.output(x)`")
    if issubclass(kind, runtime.class_of("asyncoro", "SecureObject")):
        raise InputError(
            f"{name} must be known to this party, not secret-shared: if party i may learn x, "
            "have all parties `await mpc.output(x, receivers=i)` first"
        )
