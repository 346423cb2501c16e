"""Find a lack of disk or memory before the run, while that costs the others no attempt."""

import os
import tempfile

import numpy as np

from mpyc_tpsi.errors import InputError, TPSIError
from mpyc_tpsi.files.writing import paths

_PROBE = 2**16  # bytes; an empty file can be made even on a full disk
_ITEM_BYTES = 32  # less than any run holds for each item


def check_room(path: str) -> None:
    """Write beside a writable path, since the free space that a disk states ignores quotas."""
    if paths.is_stream(path) or paths.is_discarded(path):
        return
    try:
        with tempfile.TemporaryFile(dir=os.path.dirname(os.path.realpath(path))) as probe:
            probe.write(os.urandom(_PROBE))
            probe.flush()
            os.fsync(probe.fileno())
    except OSError as error:
        raise InputError(
            f"cannot write {path!r}: {error.strerror}; make room, or choose another path"
        ) from None


def check_memory(size: int) -> None:
    """Ask for the least that a set of this size needs. Untouched, the pages cost nothing."""
    try:
        np.empty(size * _ITEM_BYTES, np.uint8)
    except MemoryError:
        raise TPSIError(
            f"out of memory: this process cannot have enough for {size:,} items"
        ) from None
