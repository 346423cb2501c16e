"""`run_parties`, and which party's error it raises."""

import contextlib
import linecache
import math
import time
from collections.abc import Awaitable, Callable
from typing import Any, NoReturn, TypeVar

from mpyc_tpsi.api.local import party, pickles
from mpyc_tpsi.api.local.party import Failure, Job
from mpyc_tpsi.api.local.processes import Processes
from mpyc_tpsi.core.checks import integer, text
from mpyc_tpsi.core.params import MAX_PARTIES
from mpyc_tpsi.errors import InputError, TPSIError

T = TypeVar("T")

_WAIT_FOR_PEER = 5.0  # seconds in which the party behind a PeerError reports its own error
_WAIT_FOR_DEATH = 0.2  # seconds in which a death shows that has caused some other error


class PartyTraceback(Exception):
    """Shows a party's traceback, as the cause of its error."""


def run_parties(main: Callable[[], Awaitable[T]], parties: int, *flags: str) -> list[T]:
    """Run `main` at local MPyC parties, each a connected process, and return their results.

    It blocks, works in a notebook, a test or a script, shows what the parties print, and leaves
    no process behind. All parties get all that `main` uses, so it gives no privacy. For more, see
    docs/scripts.md.

    Args:
        main: An `async def` function without arguments. It may have `async with mpc:`.
        parties: The number of parties.
        flags: MPyC's flags for every party, such as "--no-prss", but not -M, -I, -P, -C or -B.

    Raises:
        Exception: The failing party's own error, with its traceback as the cause.
        InputError: The arguments cannot be used, or `main` or a result cannot be pickled.
        TPSIError: A party died, exited, or raised an error that cannot be pickled.

    Example:
        >>> async def main():
        ...     return await mpc.output(sum(mpc.input(mpc.SecInt(32)(mpc.pid + 1))))
        >>> if mpc.pid == 0:
        ...     print(run_parties(main, 2))
        [3, 3]
    """
    if party.serving:
        raise InputError("a party cannot call run_parties, nor import a module that does")
    if not callable(main):
        raise InputError("main must be an `async def` function: pass main, and not main()")
    parties = integer(parties, "the number of parties", 1, MAX_PARTIES)
    flags = tuple(text(flag, "a flag") for flag in flags)
    code, classes = pickles.dump_main(main)
    cells = {name: entry for name, entry in linecache.cache.copy().items() if entry[1:2] == (None,)}

    with contextlib.closing(Processes()) as processes:
        for _ in range(parties):
            processes.start()
        ports = _gather(processes, parties, classes)
        for pid in range(parties):
            processes.send(pid, Job(pid, ports, flags, code, cells))
        results = _gather(processes, parties, classes)
        processes.wait()
    return [pickles.load(result, classes)[0] for result in results]


def _gather(processes: Processes, parties: int, classes: list[type]) -> list[Any]:
    """Return the next report of each party, or raise the failure that caused any others."""
    reports: dict[int, Any] = {}
    failures: dict[int, Failure] = {}
    deadline = math.inf
    while len(reports) < parties and time.monotonic() < deadline:
        for pid, report in processes.receive(set(range(parties)) - set(reports)).items():
            reports[pid] = report
            if isinstance(report, Failure):
                failures[pid] = report
                wait = _WAIT_FOR_PEER if report.blames_peer else _WAIT_FOR_DEATH
                deadline = min(deadline, time.monotonic() + wait)
    if failures:  # a death goes first, then the first error of a party's own, then a PeerError
        pid = min(failures, key=lambda i: (bool(failures[i].traceback), failures[i].blames_peer))
        _raise(pid, failures[pid], classes)
    return [reports[pid] for pid in range(parties)]


def _raise(pid: int, failure: Failure, classes: list[type]) -> NoReturn:
    try:
        error = pickles.load(failure.error, classes)[0]
    except Exception:
        error = TPSIError(f"party {pid} {failure.summary}")
    cause = PartyTraceback(f"at party {pid}\n{failure.traceback.rstrip()}")
    raise error from (cause if failure.traceback else None)
