"""`mpyc-tpsi run`, from its arguments to its result, its summary and its exit status."""

import asyncio
import contextlib
import os
import threading
import time
from dataclasses import replace
from datetime import datetime, timezone

from mpyc_tpsi.cli import arguments, launch, report, resources, summary
from mpyc_tpsi.cli.console import PEER_FAILED, Console, explain
from mpyc_tpsi.cli.job import Job
from mpyc_tpsi.cli.network import Unreachable, tell_the_others
from mpyc_tpsi.cli.outcome import Outcome, listed
from mpyc_tpsi.cli.party import Party
from mpyc_tpsi.engine.options import timeout
from mpyc_tpsi.errors import InputError
from mpyc_tpsi.files.writing import Result, paths, write_results

_LAST_WORDS = 0.2  # seconds before the deadline at which a run that is stuck writes its summary
_WRITING = 2.0  # seconds that it has for that, as the disk may be what hangs


class Run:
    def __init__(self, argv: list[str], console: Console) -> None:
        self._argv, self._console = argv, console
        self._started, self._since = datetime.now(timezone.utc), time.monotonic()
        self._summary = arguments.value_of("--summary", argv)
        self._outcomes = [Outcome()]  # of the parties that we run; the first speaks for all
        self._ending = threading.Lock()  # taken for good by whatever ends the run
        self._ended = threading.Event()
        self._status = PEER_FAILED

    def run(self) -> int:
        """Return the exit status."""
        try:
            self._start()
        except (Exception, KeyboardInterrupt, asyncio.CancelledError) as error:
            self._fail(*explain(error))
        self._ended.wait(_WRITING)  # if the deadline's thread was first
        return self._status

    def _start(self) -> None:
        console = self._console
        with contextlib.suppress(ValueError):  # at once, since the job file's disk can hang too
            self._set_deadline(float(arguments.value_of("--deadline", self._argv) or ""))
        try:
            job = Job(arguments.parse(self._argv), self._since)
            console.quiet, console.names = job.args.quiet, job.names() or ()
            if job.args.deadline is not None:
                self._set_deadline(job.args.deadline)
            party = (
                None if job.is_local() else Party(job, job.runtime(), job.args.files[0], console)
            )
        except InputError as error:
            self._fail(*explain(error))
            if not isinstance(error, Unreachable):
                tell_the_others(self._argv[1:])
            return
        if party is None:
            parties = len(job.args.files) + len(job.retired())
            job.check_outputs(parties, job.writers(parties, job.active(parties)))
            try:
                self._outcomes = launch.run_all(job, console)
            finally:
                console.wipe_progress()
        else:
            parties, self._outcomes = party.parties, [party.outcome]
            party.run(self._end)
        if not self._outcomes[0].status:
            self._finish(job, parties)
        self._end(self._outcomes[0])

    def _finish(self, job: Job, parties: int) -> None:
        console, done = self._console, self._outcomes
        done.sort(key=lambda outcome: outcome.result is None)
        for outcome in done[1:] if job.args.publish else ():
            outcome.result = None  # they are all the same list
        results, missing = [each.result for each in done if each.result], done[0].missing
        destination = job.destination(parties)
        if job.is_local():
            files = dict(zip(job.active(parties), job.args.files, strict=True))
            destination = replace(destination, report_names=report.names_from_files(files, parties))
        write_results(destination, results)
        for why in missing.values():
            console.note(why)
        if missing:  # even if quiet, since CSV and JSON do not show it
            console.warn(f"the run went on without {listed(missing)}, whose items are not counted")
        if not set(done[0].present).intersection(job.options(parties).leaders):
            console.warn("no leader took part, so nobody has a result")
        path = destination.result_path
        seen = paths.is_stdout(path) or paths.is_terminal(path)
        table_printed = seen and destination.chosen_format() == "table"
        for result in results:
            if note := _closing_note(result, done[0].present, table_printed):
                console.note(note)
        if not results:
            console.note("done; only a leader learns a result")
        if job.args.stats:
            console.statistics(done[0].phases, [outcome.phases for outcome in done])

    def _fail(self, status: int, error: str) -> None:
        self._end(replace(self._outcomes[0], status=status, error=error))

    def _end(self, outcome: Outcome) -> None:
        """Show the error, if any, and write the summary. Only the first call counts."""
        if not self._ending.acquire(blocking=False):
            return
        self._status, console = outcome.status, self._console
        if outcome.error is not None:
            console.error(outcome.error)
        try:
            if self._summary is not None:
                outcomes = [outcome, *self._outcomes[1:]]
                summary.write(self._summary, outcomes, console.warnings, self._started)
        except (InputError, OSError) as error:
            if (problem := explain(error)[1]) != outcome.error:
                console.warn(f"no summary is written: {problem}")
        self._ended.set()

    def _set_deadline(self, deadline: float) -> None:
        end = self._since + timeout(deadline, "--deadline") - min(_LAST_WORDS, deadline / 20)
        threading.Thread(target=self._enforce_deadline, args=[end], daemon=True).start()

    def _enforce_deadline(self, end: float) -> None:
        """End the process whatever it is doing. A run that is merely waiting has ended by then."""
        time.sleep(max(0.0, end - time.monotonic()))
        failure = PEER_FAILED, "the deadline has come while this party itself was held up"
        with contextlib.suppress(RuntimeError):  # no thread can start
            threading.Thread(target=self._fail, args=failure, daemon=True).start()
        self._ended.wait(_WRITING)
        resources.clean_up_after_workers()
        os._exit(self._status)


def _closing_note(result: Result, present: list[int], table_printed: bool) -> str | None:
    """Count the matches, unless a table has, and say whose items a published list covers."""
    if table_printed and (result.covers_all or not result.published):
        return None
    count = len(result.elements)
    enough = f"{'has' if count == 1 else 'have'} at least {result.threshold} holders"
    if not result.published:
        return f"{count:,} of the {result.size:,} items of party {result.leader} {enough}"
    if result.covers_all:
        return f"published: {count:,} of all parties' items {enough}"
    leaders = listed(party for party in result.leaders if party in present)
    found = f"{count:,} of the items of {leaders} {enough}"
    if table_printed:
        found = f"only items of {leaders}"
    return f"published: {found}; --leaders all covers the rest"
