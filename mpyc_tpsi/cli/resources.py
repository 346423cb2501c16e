"""Disk and memory. A lack is found before the run, while that costs the others no attempt."""

import multiprocessing
import os
import shutil
import tempfile

import numpy as np

from mpyc_tpsi.errors import InputError, TPSIError
from mpyc_tpsi.files.writing import paths

_PROBE = 2**16  # bytes; an empty file can be made even on a full disk
_ITEM_BYTES = 32  # less than any run holds for each item
_made: list[str] = []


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


def prepare_for_workers() -> str:
    """Return a folder for a local cluster, which only this user can read."""
    os.environ["PYTHONWARNINGS"] = "ignore"  # or Python says that it has cleaned up after them
    place = os.environ.get("TMPDIR") or None  # if that is full, tempfile would quietly take another
    try:
        _made.append(os.path.abspath(tempfile.mkdtemp(prefix="mpyc-tpsi-", dir=place)))
    except OSError as error:
        raise InputError(
            f"cannot make a folder for the workers: {error.strerror}; set TMPDIR"
        ) from None
    return _made[-1]


def clean_up_after_workers() -> None:
    """End a local cluster's workers, which could still be writing, and remove what they wrote."""
    for folder in _made:
        for child in multiprocessing.active_children():
            child.kill()
        shutil.rmtree(folder, ignore_errors=True)


def check_memory(size: int) -> None:
    """Ask for the least that a set of this size needs. Untouched, the pages cost nothing."""
    try:
        np.empty(size * _ITEM_BYTES, np.uint8)
    except MemoryError:
        raise TPSIError(
            f"out of memory: this process cannot have enough for {size:,} items"
        ) from None
