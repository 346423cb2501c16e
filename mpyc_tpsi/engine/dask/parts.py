"""A part of a list as a worker keeps it: pickled, so that Dask knows its size and can spill it.

If Dask loses a part, it reads the source again, and that may have changed. Positions in the first
reading would then pick other items from the second. So each reading has a stamp, which the party
notes, and which every later use must show.
"""

import os
import pickle
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

from mpyc_tpsi.engine.dask.workers import lost
from mpyc_tpsi.engine.lists import Hashed, ListPart
from mpyc_tpsi.errors import TPSIError

Read: TypeAlias = Callable[[int, Any], tuple[ListPart, Hashed, Any]]  # from a numbered source


class PartInfo(NamedTuple):
    """What the party's process knows of a part."""

    stamp: bytes
    length: int
    note: Any


def load(read: Read, number: int, source: Any) -> tuple[bytes, bytes, PartInfo | TPSIError]:
    """Return a part, its hashes and its info.

    An error is returned, since Dask would log it, and a column's name in it can be an item.
    """
    try:
        part, hashed, note = read(number, source)
    except TPSIError as error:
        return b"", b"", error
    info = PartInfo(os.urandom(16), len(hashed.indices), note)
    return info.stamp + pickle.dumps(part), info.stamp + pickle.dumps(hashed), info


def hash_again(kept: bytes, stamp: bytes) -> bytes:
    return stamp + pickle.dumps(opened(kept, stamp).hashed())


def opened(kept: bytes, stamp: bytes) -> Any:
    if not kept.startswith(stamp):
        raise lost("a part of the list")
    return pickle.loads(memoryview(kept)[len(stamp) :])
