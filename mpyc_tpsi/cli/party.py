"""One party of a run: connect, read its file meanwhile, and find the matches.

The file is read while the links are served, so that the peers hear a heartbeat meanwhile, and hear
at once if it cannot be read.
"""

import asyncio
import contextlib
import json
import signal
import socket
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

from mpyc_tpsi.api.intersection import find_matches
from mpyc_tpsi.api.matches import Found
from mpyc_tpsi.cli import files
from mpyc_tpsi.cli.console import Console, explain
from mpyc_tpsi.cli.job import Job
from mpyc_tpsi.errors import PeerError
from mpyc_tpsi.files.reading import ItemList
from mpyc_tpsi.files.writing import Result, check_destination
from mpyc_tpsi.net import connect, tasks
from mpyc_tpsi.net.attempts import Attempts, NoRoll
from mpyc_tpsi.net.failures import Fault, Reason
from mpyc_tpsi.net.links import Hub
from mpyc_tpsi.net.meter import Phase
from mpyc_tpsi.net.session import Session
from mpyc_tpsi.protocols.steps import opening

INTERRUPTS = signal.SIGINT, signal.SIGTERM
UNENCRYPTED = (
    "links to other hosts are not encrypted, so whoever is on the path can learn shares "
    "and pose as a party; use --ssl"
)

_PATIENCE = 1.0  # seconds before we say whom we are waiting for
_LEAST = "least number of parties"


@dataclass(frozen=True)
class Success:
    result: Result | None
    phases: list[Phase]
    missing: dict[int, str]  # why each party that did not take part is missing


@dataclass(frozen=True)
class Failure:
    status: int
    message: str


class Party:
    """`listener` is given in a local run, whose launcher checks the output and does the talking."""

    def __init__(
        self, job: Job, mpc: Any, path: str, console: Console, listener: socket.socket | None = None
    ) -> None:
        self.job, self.mpc, self.path, self.console = job, mpc, path, console
        self.alone = listener is None
        self.hub = Hub(mpc, exclusive=True)
        self.agreed, self.least = job.options(self.hub.parties), job.least(self.hub.parties)
        # A party that gets a published list reads its file and checks its output as a leader does.
        self.options = replace(self.agreed, leaders=job.writers(self.hub.parties, [self.hub.pid]))
        self.connector = connect.Connector(mpc, self.hub, console.note)
        self.listener = listener or connect.listen(mpc, job.listen())
        self._on_loopback = connect.is_local(mpc, job.listen())
        self._attempts: Attempts[Found] | None = None

    def run(self, report: Callable[[Failure], object]) -> Success | Failure:
        """Do the run. A failure is reported at once, and returned when the peers know of it."""
        loop = asyncio.get_event_loop()
        loop.set_exception_handler(lambda *_: None)  # the session reports what matters, once
        task = loop.create_task(self._run(report))
        handlers = {
            number: signal.signal(number, lambda *_: loop.call_soon_threadsafe(task.cancel))
            for number in (INTERRUPTS if self.alone else ())
        }
        try:
            return loop.run_until_complete(task)
        finally:  # the loop stays open, for a thread or a cancelled task that still refers to it
            for number, handler in handlers.items():
                signal.signal(number, handler)

    async def _run(self, report: Callable[[Failure], object]) -> Success | Failure:
        failures: list[Failure] = []

        def fail(error: BaseException) -> None:
            failures.append(self._failure(error))
            self.console.quiet = True
            report(failures[0])

        connecting = asyncio.ensure_future(self._connect())
        self._reading = asyncio.ensure_future(self._read())
        try:
            session, found = await self._take_part(fail)
        except (Exception, asyncio.CancelledError):
            if not failures:
                raise
            with contextlib.suppress(asyncio.CancelledError):
                await self.hub.outstay_scripts(self.options.timeout)
            return failures[0]
        finally:
            connecting.cancel()
            self.console.end_progress()
        await self.hub.hang_up()
        missing, result = self._missing(session), None
        if found is not None:  # only now, as the peers could tell the matches from its time
            run = found, self.agreed, session.parties, sorted(missing)
            result = files.result(self.job.args, self.path, self._reading.result(), *run)
        return Success(result, session.meter.phases, missing)

    async def _take_part(self, fail: Callable[[BaseException], None]) -> tuple[Session, Found]:
        if self.least < self.hub.parties:
            timeout = self.options.timeout
            self._attempts = Attempts(
                self.hub, self.least, timeout, self._intersect, self._describe
            )
            self._attempts.on_failure = fail
            with contextlib.suppress(NoRoll):
                return await self._attempts.run(self._reading)
        session = self.hub.open(call=0)
        session.on_failure = fail
        return session, await session.run(lambda: self._intersect(session))

    async def _connect(self) -> None:
        connector, note = self.connector, self.console.note
        if not self._on_loopback and not connector.encrypted:
            self.console.warn(UNENCRYPTED)
        for warning in connector.credentials.warnings() if connector.credentials else ():
            self.console.warn(warning)
        connecting = asyncio.ensure_future(connector.connect(self.listener))
        try:
            while not (await asyncio.wait([connecting], timeout=_PATIENCE))[0]:
                for peer in connector.reasons if self.alone else ():
                    note(self._unconnected(peer))
        finally:
            connecting.cancel()
        connecting.result()
        connected = all(link.exchanger is not None for link in self.hub.links.values())
        if connected and (self.alone or self.hub.pid == 0):
            note(f"all {self.hub.parties} parties are connected; links are {self._links()}")

    async def _read(self) -> ItemList:
        job, pid = self.job, self.hub.pid
        leading = pid in self.options.leaders
        if self.alone:
            destination = job.destination(self.hub.parties)
            check_destination(destination, [pid] if leading else [], [self.path])
        loop, pool = asyncio.get_running_loop(), tasks.pool(self.hub.workers)
        items = await loop.run_in_executor(pool, files.read, job.args, self.path, leading)
        source = ("" if self.alone else f"party {pid}: ") + files.source_name(self.path)
        self.console.note(f"{source}: {items.summary}")
        for warning in items.warnings:
            self.console.warn(warning.worded(files.as_flags, source))
        self.options.public_size(len(items.keys))
        return items

    async def _intersect(self, session: Session) -> Found:
        options, members = self.agreed, session.members
        speaker = next((party for party in options.leaders if party in members), members[0])
        if self.alone or session.pid == speaker:
            self.console.end_progress()
            show = self.console.progress
            options = replace(options, progress=lambda phase, _: show(phase, session.meter.overall))
            if missing := self._missing(session):
                self.console.note(
                    f"starting with {len(members)} of the {session.parties} parties, without "
                    f"{listed(missing)}; links are {self._links()}"
                )
        options.apply_to(session)
        items = await asyncio.shield(self._reading)
        terms = {_LEAST: self.least, **files.terms(self.job.args)}
        is_key = files.key_check(self.job.args)
        return await find_matches(session, items.keys, options, terms, items.spellings, is_key)

    def _unconnected(self, peer: int) -> str:
        if self._attempts and peer in self._attempts.roll.out:
            return self._attempts.why_missing(peer)
        host, port = connect.address_of(self.mpc, peer)
        host = f"[{host}]" if ":" in host else host
        place = f"{host}:{port}" if peer > self.hub.pid else host
        return f"waiting for party {peer} at {place}: {self.connector.reasons[peer]}"

    def _links(self) -> str:
        if self.connector.encrypted:
            return "encrypted with TLS"
        return "not encrypted" + (" (all on loopback)" if self._on_loopback else "")

    def _missing(self, session: Session) -> dict[int, str]:
        missing = [party for party in range(session.parties) if party not in session.members]
        return {party: self._attempts.why_missing(party) for party in missing if self._attempts}

    def _describe(self, party: int, reason: int) -> str:
        return Fault(party, reason, party).explain() + self._hint(party, reason)

    def _hint(self, party: int, reason: int) -> str:
        unconnected = self.connector.reasons.get(party) if reason == Reason.ABSENT else None
        return f" ({unconnected})" if unconnected else ""

    def _failure(self, error: BaseException) -> Failure:
        status, message = explain(error)
        if isinstance(error, PeerError) and self._attempts:
            message = self._difference(self._attempts.openings) or message
        elif isinstance(error, PeerError):
            fault = self.hub.sessions[0].judge.report(error)
            message += self._hint(fault.culprit, fault.reason)
        return Failure(status, message)

    def _difference(self, openings: dict[int, bytes]) -> str | None:
        """Say why a peer keeps no roll. The opening cannot, if another party has not come."""
        ours = {"wire version": opening.WIRE_VERSION, "number of parties": self.hub.parties}
        for name, own in (ours | {_LEAST: self.least}).items():
            for peer, message in sorted(openings.items()):
                with contextlib.suppress(
                    ValueError, KeyError, TypeError, OverflowError, RecursionError
                ):
                    if (value := int(json.loads(message)["terms"][name])) != own:
                        return (
                            f"party {peer} disagrees on the {name}: "
                            f"it has {value}, and we have {own}"
                        )
        return None


def listed(parties: Iterable[int]) -> str:
    """Each is written out, so that the console can add its name."""
    *others, last = (f"party {party}" for party in parties)
    return f"{', '.join(others)} and {last}" if others else last
