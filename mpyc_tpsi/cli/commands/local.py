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
import unicodedata
from collections.abc import Mapping
from dataclasses import replace
from multiprocessing.connection import Connection
from typing import Any

from mpyc_tpsi.cli import platform
from mpyc_tpsi.cli.console import Console
from mpyc_tpsi.engine import resources
from mpyc_tpsi.engine.connections import INTERRUPTS
from mpyc_tpsi.engine.outcome import PEER_FAILED, Failure, Outcome, failure_of
from mpyc_tpsi.engine.settings import Settings
from mpyc_tpsi.engine.site import Site
from mpyc_tpsi.errors import InputError
from mpyc_tpsi.files.writing import check_destination
from mpyc_tpsi.files.writing.visible import visible
from mpyc_tpsi.messages import Message, Party
from mpyc_tpsi.net.calls.failures import Reason
from mpyc_tpsi.net.links.connect import open_port
from mpyc_tpsi.net.links.tls import AUTHORITY, Credentials

_GRACE = 1.0  # seconds to wait for the own words of a party that another one blames


def run_all(run: Settings, console: Console) -> list[Outcome]:
    """Return the outcomes of all who take part, or else the one failure that has ended the run."""
    check_destination(run.output, run.writers, list(run.files.values()))
    if run.ssl and not run.pins and not AUTHORITY.parent.exists():
        raise InputError(f"--ssl needs {AUTHORITY}, which `mpyc-tpsi certs {run.parties}` makes")
    resources.allow_descriptors(5 * run.parties + 64)
    if run.cluster == "local":
        run = replace(run, scratch=resources.prepare_for_workers())  # here, as we kill the parties
    # The ports are opened here and handed over, so nothing else can take them in between.
    listeners = [open_port(*address) for address in run.addresses]
    run = replace(run, addresses=tuple(listener.getsockname() for listener in listeners))
    context: Any = multiprocessing.get_context(platform.start_method())
    processes, pipes = [], {}
    try:
        for index in run.retired:
            listeners[index].close()
        for index, path in run.files.items():
            ours, theirs = context.Pipe(duplex=False)
            # Its own listener, and after it any that a fork leaves it to close.
            held = listeners[index : None if context.get_start_method() == "fork" else index + 1]
            given = run, index, held, theirs, platform.Inherited(path)
            process = context.Process(target=_party, args=given)
            # Keep an interrupt from a new party, which starts out with the launcher's handlers.
            _mask_signals("SIG_BLOCK")
            try:
                process.start()
                processes.append(process)
            finally:
                _mask_signals("SIG_UNBLOCK")
            theirs.close()
            listeners[index].close()
            pipes[index] = ours
        return _gather(pipes, len(pipes) - run.min_parties, console)
    finally:
        for process in processes:
            process.kill()
        for process in processes:
            process.join()
        console.wipe_progress()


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
        if (pipe := platform.first_ready(list(waiting), deadline)) is None:
            break
        index = waiting[pipe]
        outcome, own_words = _receive(pipe, index)
        if outcome.failure is None:
            successes[index] = outcome
            missing.update(outcome.missing)
            continue
        failed.add(index)
        if own_words and len(failed) > spare:
            return [outcome]
        if own_words:
            console.wipe_progress()
            console.warn(outcome.failure.message)
        elif len(failed) > spare and blame is None:
            blame, deadline = outcome, time.monotonic() + _GRACE
    if blame is None and (late := failed - missing):
        problem = Message("{} failed at the very end of the run", Party(min(late)))
        blame = Outcome(Failure(PEER_FAILED, problem))
    return [blame] if blame else [success for _, success in sorted(successes.items())]


def _receive(pipe: Connection, index: int) -> tuple[Outcome, bool]:
    """Return a party's outcome, and whether that is a failure of its own."""
    party = Party(index)
    try:
        outcome: Outcome = pipe.recv()
    except (EOFError, OSError):
        gone = Message("{} is gone: its process was killed, perhaps for lack of memory", party)
        return Outcome(Failure(PEER_FAILED, gone), missing={index: gone}), True
    if (failure := outcome.failure) is None or failure.status == PEER_FAILED:
        return outcome, False
    outcome.failure = Failure(failure.status, Message("{}: {}", party, failure.message))
    return outcome, True


def _party(
    run: Settings, index: int, listeners: list[socket.socket], pipe: Connection, _: object
) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the launcher gets it too, and ends us
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    _mask_signals("SIG_UNBLOCK")
    for listener in listeners[1:]:
        listener.close()
    try:
        threading.Thread(target=_follow_launcher, daemon=True).start()
        site = Site(run, index, Console().follow(run), listeners[0])
        for peer in run.files if run.ssl and run.min_parties < len(run.files) else ():
            try:
                Credentials(peer, run.pins)
            except InputError:  # so it cannot tell us itself
                site.connections.membership.depart(peer, Reason.BAD_INPUT)
        if not (outcome := site.run(pipe.send)).failure:
            pipe.send(outcome)
    except Exception as error:
        with contextlib.suppress(OSError):  # the launcher may be gone
            pipe.send(Outcome(failure_of(error)))
    os._exit(0)


def _follow_launcher() -> None:
    """End this party as soon as the launcher ends, even if that was killed."""
    launcher = multiprocessing.parent_process()
    assert launcher is not None
    launcher.join()
    os._exit(PEER_FAILED)


def names_from_files(paths: Mapping[int, str], parties: int) -> tuple[str, ...]:
    """Name the parties by their files, in the shortest way that tells them all apart.

    A retired party has no file. A name of digits would be taken for an index.
    """
    full = [visible(paths.get(party, "retired")) for party in range(parties)]
    short = [visible(os.path.basename(paths.get(i, f"Party {i}"))) for i in range(parties)]
    for names in short, full:
        seen = {" ".join(unicodedata.normalize("NFKC", name).split()) for name in names}
        if len(seen) == parties and not any(name.isdigit() or not name for name in seen):
            return tuple(names)
    return tuple(f"{name} (party {party})" for party, name in enumerate(full))
