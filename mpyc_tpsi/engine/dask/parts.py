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
from mpyc_tpsi.engine.lists import Part
from mpyc_tpsi.errors import TPSIError

Read: TypeAlias = Callable[[int, Any], tuple[Part, Any]]  # a source's number, and the source


class PartInfo(NamedTuple):
    """What the party's process knows of a part."""

    stamp: bytes
    length: int
    note: Any


def load(read: Read, number: int, source: Any) -> tuple[bytes, PartInfo | TPSIError]:
    """An error is returned, since Dask would log it, and a column's name in it can be an item."""
    try:
        part, note = read(number, source)
    except TPSIError as error:
        return b"", error
    stamp = os.urandom(16)
    return stamp + pickle.dumps(part), PartInfo(stamp, len(part.items), note)


def opened(kept: bytes, stamp: bytes) -> Part:
    if not kept.startswith(stamp):
        raise lost("a part of the list")
    part: Part = pickle.loads(memoryview(kept)[len(stamp) :])
    return part
