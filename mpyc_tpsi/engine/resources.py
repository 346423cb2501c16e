"""What a party takes of its machine: its name there, memory, open files and a workers' folder."""

import contextlib
import errno
import hashlib
import mmap
import multiprocessing
import os
import shutil
import socket
import sys
import tempfile

import numpy as np

from mpyc_tpsi.errors import InputError, TPSIError

_ITEM_BYTES = 32  # less than any run holds for each item
_made: list[str] = []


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


def allow_descriptors(needed: int) -> bool:
    """Raise the limit on open files, which on macOS starts at 256. Return whether it suffices."""
    if sys.platform == "win32":
        return True
    import resource

    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if 0 <= soft < needed:
        with contextlib.suppress(OSError, ValueError):
            allowed = needed if hard < 0 else min(needed, hard)
            resource.setrlimit(resource.RLIMIT_NOFILE, (allowed, hard))
    return not 0 <= resource.getrlimit(resource.RLIMIT_NOFILE)[0] < needed


def check_memory(size: int) -> None:
    """Ask for the least that a set of this size needs."""
    if not can_hold(size * _ITEM_BYTES):
        raise TPSIError(f"out of memory: this process cannot have enough for {size:,} items")


def can_hold(size: int) -> bool:
    """Whether so many bytes fit the machine's memory, and any limit on this process's addresses."""
    try:
        np.empty(size, np.uint8)  # untouched, the pages cost nothing
    except MemoryError:
        return False
    return sys.platform == "win32" or size <= os.sysconf("SC_PHYS_PAGES") * mmap.PAGESIZE


def claim(name: str) -> object | None:
    """Return something that holds a name on this machine while it exists, or None if it is held.

    On Linux it is a socket without a file, which a service with a /tmp of its own sees too.
    """
    name = f"mpyc-tpsi-{hashlib.blake2s(name.encode(errors='replace')).hexdigest()}"
    if sys.platform == "linux":
        try:
            (holder := socket.socket(socket.AF_UNIX)).bind(f"\0{name}")
        except OSError as error:
            return None if error.errno == errno.EADDRINUSE else name  # a sandbox may forbid it
        return holder
    file = open(os.path.join(tempfile.gettempdir(), f"{name}.lock"), "ab")  # noqa: SIM115
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError:
        return None
    return file
