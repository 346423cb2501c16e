"""A local run: a process for each file, connected over loopback like any other parties.

The parties hand their outcomes back, so that a result is written only if all who take part succeed,
and a failure is shown in the words of the party that had it.
"""

import contextlib
import multiprocessing
import os
import signal
import socket
import sys
import threading
import time
from collections.abc import Iterator
from multiprocessing.connection import Connection
from typing import Any

from mpyc_tpsi.cli import resources, systems
from mpyc_tpsi.cli.console import PEER_FAILED, Console, explain
from mpyc_tpsi.cli.job import Job
from mpyc_tpsi.cli.network import INTERRUPTS
from mpyc_tpsi.cli.outcome import Outcome
from mpyc_tpsi.cli.party import Party
from mpyc_tpsi.engine.options import integer
from mpyc_tpsi.errors import InputError
from mpyc_tpsi.net.calls.failures import Reason
from mpyc_tpsi.net.links.connect import open_port
from mpyc_tpsi.net.links.tls import AUTHORITY, Credentials
from mpyc_tpsi.net.mpyc import runtime

_GRACE = 1.0  # seconds to wait for the own words of a party that another one blames


def run_all(job: Job, console: Console) -> list[Outcome]:
    """Return the outcomes of all who take part, or else the one failure that has ended the run."""
    parties, base = len(job.args.files) + len(job.retired()), job.args.base_port
    paths = dict(zip(job.active(parties), job.args.files, strict=True))
    spare = len(paths) - job.least(parties)
    if job.args.ssl and not AUTHORITY.parent.exists():
        raise InputError(f"--ssl needs {AUTHORITY}, which `mpyc-tpsi certs {parties}` makes")
    if base is not None:
        integer(base, "the base port", 1, 65536 - parties)
    systems.allow_descriptors(parties)
    if job.args.cluster == "local":
        job.args.scratch = resources.prepare_for_workers()  # here, since we kill the parties
    # The ports are opened here and handed over, so nothing else can take them in between.
    listeners = [open_port("127.0.0.1", base + i if base and i else 0) for i in range(parties)]
    addresses = [f"127.0.0.1:{listener.getsockname()[1]}" for listener in listeners]
    runtime.load()  # once, where the parties can be forked from this process
    context: Any = multiprocessing.get_context(systems.start_method())
    processes, pipes = [], {}
    try:
        for index in job.retired():
            listeners[index].close()
        for index, path in paths.items():
            ours, theirs = context.Pipe(duplex=False)
            # Its own listener, and after it any that a fork leaves it to close.
            held = listeners[index : None if context.get_start_method() == "fork" else index + 1]
            given = job, addresses, index, paths, held, theirs, systems.Inherited(path)
            process = context.Process(target=_party, args=given)
            with _signals_held():
                process.start()
                processes.append(process)
            theirs.close()
            listeners[index].close()
            pipes[index] = ours
        return _gather(pipes, spare, console)
    finally:
        for process in processes:
            process.kill()
        for process in processes:
            process.join()


@contextlib.contextmanager
def _signals_held() -> Iterator[None]:
    """Keep an interrupt from a new party, which starts out with the launcher's handlers."""
    _mask_signals("SIG_BLOCK")
    try:
        yield
    finally:
        _mask_signals("SIG_UNBLOCK")


def _mask_signals(how: str) -> None:
    if sys.platform != "win32":
        signal.pthread_sigmask(getattr(signal, how), INTERRUPTS)


def _gather(pipes: dict[int, Connection], spare: int, console: Console) -> list[Outcome]:
    """Wait for all who take part. Up to `spare` parties may fail without ending the run."""
    successes: dict[int, Outcome] = {}
    failed: set[int] = set()
    missing: set[int] = set()
    blame: Outcome | None = None
    deadline = None
    while waiting := {pipes[i]: i for i in pipes.keys() - successes.keys() - failed - missing}:
        if (pipe := systems.first_ready(list(waiting), deadline)) is None:
            break
        index = waiting[pipe]
        outcome, own_words = _receive(pipe, index)
        if not outcome.status:
            successes[index] = outcome
            missing.update(outcome.missing)
            continue
        failed.add(index)
        if own_words and len(failed) > spare:
            return [outcome]
        if own_words:
            console.wipe_progress()
            console.warn(str(outcome.error))
        elif len(failed) > spare and blame is None:
            blame, deadline = outcome, time.monotonic() + _GRACE
    if blame is None and (late := failed - missing):
        blame = Outcome(PEER_FAILED, f"party {min(late)} failed at the very end of the run")
    return [blame] if blame else [success for _, success in sorted(successes.items())]


def _receive(pipe: Connection, index: int) -> tuple[Outcome, bool]:
    """Return a party's outcome, and whether that is a failure of its own."""
    try:
        outcome: Outcome = pipe.recv()
    except (EOFError, OSError):
        gone = f"party {index} is gone: its process was killed, perhaps for lack of memory"
        return Outcome(PEER_FAILED, gone, missing={index: gone}), True
    if own_words := outcome.status not in (0, PEER_FAILED):
        outcome.error = f"party {index}: {outcome.error}"
    return outcome, own_words


def _party(
    job: Job,
    addresses: list[str],
    index: int,
    paths: dict[int, str],
    listeners: list[socket.socket],
    pipe: Connection,
    _: systems.Inherited,
) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the launcher gets it too, and ends us
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    _mask_signals("SIG_UNBLOCK")
    for listener in listeners[1:]:
        listener.close()
    try:
        threading.Thread(target=_follow_launcher, daemon=True).start()
        console = Console(job.args.quiet, job.names())
        party = Party(job, job.runtime(addresses, index), paths[index], console, listeners[0])
        for peer in paths if job.args.ssl and job.args.min_parties else ():
            try:
                Credentials(peer)
            except InputError:  # so it cannot tell us itself
                party.network.membership.depart(peer, Reason.BAD_INPUT)
        if not (outcome := party.run(pipe.send)).status:
            pipe.send(outcome)
    except Exception as error:
        with contextlib.suppress(OSError):  # the launcher may be gone
            pipe.send(Outcome(*explain(error)))
    os._exit(0)


def _follow_launcher() -> None:
    """End this party as soon as the launcher ends, even if that was killed."""
    launcher = multiprocessing.parent_process()
    assert launcher is not None
    launcher.join()
    os._exit(PEER_FAILED)
