"""One party of the command's run: connect, read its file meanwhile, and find the matches.

The file is read while the links are served, so that the peers hear a heartbeat meanwhile, and hear
at once if it cannot be read.
"""

import asyncio
import functools
import socket
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import replace
from typing import NoReturn

from mpyc_tpsi.engine import exclusions, results
from mpyc_tpsi.engine.additions import Additions
from mpyc_tpsi.engine.attempts import Attempts, Body
from mpyc_tpsi.engine.connections import Connections
from mpyc_tpsi.engine.explain.view import View
from mpyc_tpsi.engine.input import read_input
from mpyc_tpsi.engine.intersection import find_matches
from mpyc_tpsi.engine.matches import Found, PublishedList
from mpyc_tpsi.engine.outcome import Outcome, Reporter, failure_of
from mpyc_tpsi.engine.published_keys import key_check
from mpyc_tpsi.engine.settings import Settings
from mpyc_tpsi.errors import InputError
from mpyc_tpsi.files.writing import check_destination
from mpyc_tpsi.messages import Message, Party, Text, listed
from mpyc_tpsi.net import tasks
from mpyc_tpsi.net.calls.session import Session


class Site:
    """`listener` is given in a local run, whose launcher checks the output and does the talking."""

    def __init__(
        self, settings: Settings, pid: int, reporter: Reporter, listener: socket.socket | None
    ) -> None:
        self._settings, self._pid, self._reporter = settings, pid, reporter
        terms = settings.terms() | settings.key_terms()
        self.connections = Connections(settings, pid, terms, reporter, listener)
        self.connections.membership.timeout = settings.call.timeout
        self.outcome = Outcome(warnings=reporter.warnings)
        self._views: dict[frozenset[int], View] = {}  # of each attempt, by its members

    def run(self, on_failure: Callable[[Outcome], object]) -> Outcome:
        """Do the run. A failure is reported at once, and returned when the peers know of it."""
        outcome, hub, membership = self.outcome, self.connections.hub, self.connections.membership

        def fail(error: BaseException) -> None:
            outcome.failure, self._reporter.quiet = failure_of(error), True
            outcome.present, outcome.missing = membership.attendance()
            on_failure(outcome)

        attempts = Attempts(hub, membership)
        attempts.halfway, attempts.deadline = self._settings.time_limits()
        attempts.on_start, attempts.on_failure = self._on_start, fail
        self._reading: Future[Body[Found]] | None = None
        try:
            found = self.connections.run(attempts.repeat(self._prepared))
        except (Exception, asyncio.CancelledError):
            if not outcome.failure:
                raise
            return outcome
        finally:
            self._reporter.end_progress()
        outcome.present, outcome.missing = membership.attendance()
        outcome.protocol = self._meter.protocol
        self.connections.warn_of_libraries(outcome.present, self._keys)
        if found is not None:  # only now, as the peers could tell the matches from its time
            size, missing = outcome.items or 0, sorted(outcome.missing)
            shown = exclusions.without(self._excluded, found)
            outcome.result = results.result(self._settings, size, shown, missing)
        output = self._settings.output
        if isinstance(found, PublishedList) and found.record and output.record:
            outcome.files[output.record] = found.record
        if path := output.view_paths().get(self._pid):
            from mpyc_tpsi.engine.explain.page import render_view

            view = self._views[frozenset(outcome.present)]
            outcome.files[path] = render_view(self._settings, view, self._own, found)
        return outcome

    def _prepared(self) -> Body[Found] | None:
        """Return what each attempt does, once the file is read. Raise if we cannot go on."""
        self._reading = self._reading or tasks.pool(self.connections.hub.workers).submit(self._read)
        if self.connections.connecting.done():
            self.connections.connecting.result()
        return self._reading.result() if self._reading.done() else None

    def _read(self) -> Body[Found]:
        """All use of the disk is in this thread, since any of it can hang."""
        settings, path = self._settings, self._settings.files[self._pid]
        if not settings.is_local:
            check_destination(settings.output, settings.writers, [path])
        sign = None
        if "sign" in settings.additions:
            from mpyc_tpsi.engine.record.signing import Signer  # slow to import

            sign = Signer(settings, self._pid).record
        leading = settings.call.publish or self._pid in settings.call.leaders
        items = read_input(settings, path, leading or settings.output.explain is not None)
        who = Message("{}: ", Party(self._pid)) if settings.is_local else ""
        self._reporter.note(Message("{}{}", who, items.summary))
        for warning in items.warnings:
            self._reporter.warn(Message("{}{}", who, warning))
        self.outcome.items, self._keys = items.size, None if settings.cluster else items.keys
        self._excluded, self._own = items.excluded, items.own
        items.check_size(settings.call)
        return functools.partial(
            find_matches,
            own=items.own,
            options=replace(settings.call, progress=self._progress),
            terms=settings.key_terms(),
            are_keys=key_check(settings),
            additions=Additions(settings.additions, items.own),
            sign=sign,
        )

    def _on_start(self, session: Session) -> None:
        settings, members, self._meter = self._settings, session.members, session.meter
        self.outcome.attempts, self.outcome.phases = self.outcome.attempts + 1, session.meter.phases
        if settings.output.explain is not None:
            self._views[frozenset(members)] = View(session)
        speaker = next((party for party in settings.call.leaders if party in members), members[0])
        self._speaks = self._pid == speaker or not settings.is_local
        if self._speaks:
            self._reporter.end_progress()
            count = len(settings.active)
            note: Text = f"all {count} parties are connected"
            if missing := [party for party in settings.active if party not in members]:
                start = f"starting with {len(members)} of the {count} parties"
                note = Message("{}, without {}", start, listed(missing))
            self._reporter.note(Message("{}; links are {}", note, self.connections.security()))

    def _progress(self, phase: str, _: float) -> None:
        if self._speaks:
            self._reporter.progress(phase, self._meter.overall)


def leave(settings: Settings, reporter: Reporter) -> None:
    """Join a run only to give it up, so that the others need not wait. This raises InputError."""

    def give_up() -> NoReturn:
        raise InputError

    connections = Connections(settings, min(settings.files), {}, reporter)
    connections.run(Attempts(connections.hub, connections.membership).repeat(give_up))
