"""Matches a user's regular expression in another process, which can be ended at any time.

`re` can take exponential time, and holds the interpreter's lock meanwhile. Here that would stop
heartbeats, signals and the deadline. The `regex` library releases the lock, but finds other items:
its `\\w` and `\\s` are not Python's.
"""

import contextlib
import pickle
import weakref
from collections.abc import Sequence
from itertools import chain, islice, repeat
from subprocess import DEVNULL, PIPE, Popen, TimeoutExpired
from typing import Any

from mpyc_tpsi.files.cells import Several
from mpyc_tpsi.files.faults import Fault, Remedy

from .matching_process import COMMAND


class Matcher:
    """Its process starts on first use, and ends with this object or with our own process."""

    def __init__(self, expression: str) -> None:
        self._expression = expression
        self._process: Any = None

    def in_cells(self, cells: Sequence[str]) -> list[list[str]]:
        """Return the matches in each cell or its members, or their first groups. None is empty."""
        if not any(map(isinstance, cells, repeat(Several))):
            return self._in_texts(list(map(str.strip, cells)))
        members = [cell.members if isinstance(cell, Several) else [cell] for cell in cells]
        found = iter(self._in_texts([text.strip() for texts in members for text in texts]))
        return [list(chain.from_iterable(islice(found, len(texts)))) for texts in members]

    def _in_texts(self, texts: list[str]) -> list[list[str]]:
        try:
            if self._process is None:
                self._process = Popen(COMMAND, stdin=PIPE, stdout=PIPE, stderr=DEVNULL)
                weakref.finalize(self, _end, self._process)
            pickle.dump((self._expression, texts), self._process.stdin)
            self._process.stdin.flush()
            found: list[list[str]] = pickle.load(self._process.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            problem = "the process that matches the expression cannot start, or was killed"
            simplify = Remedy("simplify {}", extract=...)
            raise Fault(problem, "check the limits on processes and memory", simplify) from None
        except BaseException:  # an interrupt, whose traceback can keep this object for long
            if self._process is not None:
                self._process.stdin.raw.close()
            raise
        return found


def _end(process: Any) -> None:
    with contextlib.suppress(OSError):  # a request may be unsent
        process.stdin.close()
    with contextlib.suppress(TimeoutExpired):  # a fork of ours can hold the pipe open
        process.wait(1)
        process.stdout.close()
