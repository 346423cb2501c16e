"""One party of a run: connect, read its file meanwhile, and find the matches.

The file is read while the links are served, so that the peers hear a heartbeat meanwhile, and hear
at once if it cannot be read.
"""

import asyncio
import socket
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from mpyc_tpsi.cli import files
from mpyc_tpsi.cli.console import Console, explain
from mpyc_tpsi.cli.job import Job
from mpyc_tpsi.cli.network import Network
from mpyc_tpsi.cli.outcome import Outcome, listed
from mpyc_tpsi.engine import results
from mpyc_tpsi.engine.attempts import Attempts
from mpyc_tpsi.engine.input import Input, read_input
from mpyc_tpsi.engine.intersection import find_matches
from mpyc_tpsi.engine.matches import Found
from mpyc_tpsi.net import tasks
from mpyc_tpsi.net.calls.session import Session


class Party:
    """`listener` is given in a local run, whose launcher checks the output and does the talking."""

    def __init__(
        self, job: Job, mpc: Any, path: str, console: Console, listener: socket.socket | None = None
    ) -> None:
        self.job, self.path, self.console = job, path, console
        self.pid, self.parties = mpc.pid, len(mpc.parties)
        self.options = job.options(self.parties)
        terms = job.terms(self.parties) | files.terms(job.args)
        self.network = Network(job, mpc, console, terms, job.least(self.parties), listener)
        self.network.membership.timeout = self.options.timeout
        self.outcome = Outcome(warnings=console.warnings)

    def run(self, report: Callable[[Outcome], object]) -> Outcome:
        """Do the run. A failure is reported at once, and returned when the peers know of it."""
        outcome = self.outcome

        def fail(error: BaseException) -> None:
            outcome.status, outcome.error = explain(error)
            self._take_attendance()
            self.console.quiet = True
            report(outcome)

        try:
            found = self.network.run(self._take_part(fail))
        except (Exception, asyncio.CancelledError):
            if not outcome.status:
                raise
            return outcome
        finally:
            self.console.end_progress()
        self._take_attendance()
        if found is not None:  # only now, as the peers could tell the matches from its time
            size = self._reading.result().size
            run = size, found, self.options, self.parties, sorted(outcome.missing)
            outcome.result = results.result(self.job.args, self.path, *run)
        return outcome

    async def _take_part(self, fail: Callable[[BaseException], None]) -> Found:
        attempts = Attempts(self.network.hub, self.network.membership)
        attempts.halfway, attempts.deadline = self.job.time_limits()
        attempts.on_failure = fail
        return await attempts.run(lambda: attempts.repeat(self._intersect, self._prepare()))

    def _prepare(self) -> Callable[[], bool]:
        """Start reading. Return a test of whether that is done, which raises if we cannot go on."""
        pool = tasks.pool(self.network.hub.workers)
        self._reading = asyncio.get_running_loop().run_in_executor(pool, self._read)

        def is_ready() -> bool:
            for step in self.network.connecting, self._reading:
                if step.done():
                    step.result()
            return self._reading.done()

        return is_ready

    def _read(self) -> Input:
        """All use of the disk is in this thread, since any of it can hang."""
        job, alone = self.job, self.network.alone
        writers = job.writers(self.parties, [self.pid])
        if alone:
            job.check_outputs(self.parties, writers)
        items = read_input(job, self.path, leading=bool(writers))
        who = "" if alone else f"party {self.pid}: "
        self.console.note(who + items.summary)
        for warning in items.warnings:
            self.console.warn(who + warning)
        self.outcome.items = items.size
        items.check_size(self.options)
        return items

    async def _intersect(self, session: Session) -> Found:
        options, members, network = self.options, session.members, self.network
        self.outcome.attempts, self.outcome.phases = self.outcome.attempts + 1, session.meter.phases
        speaker = next((party for party in options.leaders if party in members), members[0])
        if network.alone or self.pid == speaker:
            self.console.end_progress()
            show = self.console.progress
            options = replace(options, progress=lambda phase, _: show(phase, session.meter.overall))
            count = len(network.membership.peers) + 1
            note = f"all {count} parties are connected"
            if missing := [peer for peer in network.membership.peers if peer not in members]:
                note = f"starting with {len(members)} of the {count} parties"
                note += f", without {listed(missing)}"
            self.console.note(f"{note}; links are {network.security()}")
        items, args = self._reading.result(), self.job.args
        terms, is_key = files.terms(args), files.key_check(args)
        return await find_matches(session, items.own, options, terms, is_key)

    def _take_attendance(self) -> None:
        membership, outcome = self.network.membership, self.outcome
        outcome.missing = membership.missing()
        if outcome.status:
            causes = outcome.missing.keys() - membership.followers() or outcome.missing.keys()
            causes = {*causes} | {self.pid} & membership.agreement.out
            outcome.missing = {party: membership.why_missing(party) for party in sorted(causes)}
        outcome.present = sorted({self.pid, *membership.peers} - outcome.missing.keys())
