"""What the command does differently on Linux, macOS and Windows."""

import glob
import os
import re
import signal
import sys
import time
from multiprocessing import connection, reduction
from typing import Any

_MAX_WAIT = 60  # Windows waits for at most 63 things at once
_POLL = 0.02


def start_method() -> str:
    """A forked party starts at once, but only on Linux is that safe."""
    return "fork" if sys.platform == "linux" else "spawn"


def treat_hangup_as_sigterm() -> None:
    """Under nohup, SIGHUP is ignored from the start, and stays so."""
    if sys.platform != "win32" and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
        signal.signal(signal.SIGHUP, lambda *_: signal.raise_signal(signal.SIGTERM))


def expand_wildcards(paths: list[str]) -> list[str]:
    """Windows' shells leave * and ? to the program. No file there has one in its name."""
    if sys.platform != "win32":
        return paths
    expanded = []
    for path in paths:
        matches = glob.glob(path.replace("[", "[[]")) if re.search(r"[*?]", path) else []
        expanded += sorted(matches, key=str.casefold) or [path]
    return expanded


class Inherited:
    """Among a spawned process's arguments, this lets it open a path like /dev/fd/63.

    That is what `<(command)` stands for, and such a process gets only the descriptors asked for.
    """

    def __init__(self, path: str) -> None:
        self._match = re.fullmatch(r"/(?:dev|proc/self)/fd/([0-9]{1,9})", path)

    def __reduce__(self) -> tuple[Any, ...]:
        if sys.platform != "win32" and self._match and os.path.exists(self._match[0]):
            reduction.DupFd(int(self._match[1]))  # while spawning, it keeps its number
        return Inherited, ("",)


def first_ready(pipes: list[Any], deadline: float | None) -> Any:
    """Return a pipe that can be read, or None at the deadline."""
    batches = [pipes[start : start + _MAX_WAIT] for start in range(0, len(pipes), _MAX_WAIT)]
    while True:
        for batch in batches:
            if ready := connection.wait(batch, _POLL):
                return ready[0]
        if deadline is not None and time.monotonic() > deadline:
            return None
