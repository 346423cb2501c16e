"""`mpyc-tpsi run`, from its arguments to its result, its summary and its exit status."""

import asyncio
import contextlib
import os
import threading
import time
from dataclasses import replace
from datetime import datetime, timezone

from mpyc_tpsi.cli import flags, settings, summary
from mpyc_tpsi.cli.commands import local
from mpyc_tpsi.cli.console import Console
from mpyc_tpsi.core.checks import timeout
from mpyc_tpsi.engine import resources
from mpyc_tpsi.engine.connections import Unreachable
from mpyc_tpsi.engine.outcome import PEER_FAILED, Failure, Outcome, failure_of
from mpyc_tpsi.engine.settings import Settings
from mpyc_tpsi.engine.site import Site, leave
from mpyc_tpsi.errors import InputError, TPSIError
from mpyc_tpsi.files.keys.private import count_private
from mpyc_tpsi.files.writing import Result, paths, write_results
from mpyc_tpsi.messages import Message, Party, Text, listed

_SUMMARY_LEAD = 0.2  # seconds before the deadline at which a run that is stuck writes its summary
_WRITING = 2.0  # seconds that it has for that, as the disk may be what hangs


class Command:
    def __init__(self, argv: list[str], console: Console) -> None:
        self._argv, self._console = argv, console
        self._started, self._since = datetime.now(timezone.utc), time.monotonic()
        self._summary: str | None = None
        self._settings: Settings | None = None
        self._outcomes = [Outcome()]  # of the parties that we run; the first speaks for all
        self._ending = threading.Lock()  # taken for good by whatever ends the run
        self._ended = threading.Event()
        self._status = PEER_FAILED

    def run(self) -> int:
        """Return the exit status."""
        try:
            self._start()
        except (Exception, KeyboardInterrupt, asyncio.CancelledError) as error:
            self._fail(failure_of(error))
        self._ended.wait(_WRITING)  # if the deadline's thread was first
        return self._status

    def _start(self) -> None:
        with contextlib.suppress(InputError):
            self._summary = flags.parse_some(self._argv, "summary").get("summary")
        with contextlib.suppress(InputError):  # at once, since the job file's disk can hang too
            self._set_deadline(flags.parse_some(self._argv, "deadline").get("deadline"))
        try:
            run = settings.for_run("run", settings.merged(flags.parse(self._argv)[1]))
            run, console = replace(run, started=self._since), self._console.follow(run)
            self._settings = run
            self._set_deadline(run.deadline)
            for warning in run.output.warnings() if run.writers else ():
                console.warn(warning)
            site = None if run.is_local else Site(run, min(run.files), console, None)
        except InputError as error:
            self._fail(failure_of(error))
            if not isinstance(error, Unreachable):
                with contextlib.suppress(TPSIError, KeyboardInterrupt, asyncio.CancelledError):
                    leave(settings.for_leaving(self._argv), Console(silent=True))
            return
        if site is None:
            self._outcomes = local.run_all(run, console)
        else:
            self._outcomes = [site.outcome]
            site.run(self._end)
        if not self._outcomes[0].failure:
            self._finish(run)
        self._end(self._outcomes[0])

    def _finish(self, run: Settings) -> None:
        console, done, destination = self._console, self._outcomes, run.output
        done.sort(key=lambda outcome: outcome.result is None)
        for outcome in done[1:] if run.call.publish else ():
            outcome.result = None  # they are all the same list
        results, missing = [each.result for each in done if each.result], done[0].missing
        if run.is_local:
            names = local.names_from_files(run.files, run.parties)
            destination = replace(destination, report_names=names)
        files = {path: data for each in done[::-1] for path, data in each.files.items()}
        write_results(destination, results, files)
        for why in missing.values():
            console.note(why)
        if missing:  # even if quiet, since CSV and JSON do not show it
            warning = "the run went on without {}, whose items are not counted"
            console.warn(Message(warning, listed(missing)))
        if not set(done[0].present).intersection(run.call.leaders):
            console.warn("no leader took part, so nobody has a result")
        if run.call.publish and results and (private := count_private(results[0].keys)):
            found = f"{private:,} private or loopback address{'es' * (private > 1)}"
            console.warn(f"the published list has {found}: to block by it, give --exclude")
        path = destination.result_path
        seen = paths.is_stdout(path) or paths.is_terminal(path)
        table_printed = seen and destination.chosen_format() == "table"
        for result in results:
            if note := _closing_note(result, done[0].present, table_printed):
                console.note(note)
        if not results:
            console.note("done; only a leader learns a result")
        if run.stats:
            console.statistics(done[0].protocol, done[0].phases, [each.phases for each in done])

    def _fail(self, failure: Failure) -> None:
        self._end(replace(self._outcomes[0], failure=failure))

    def _end(self, outcome: Outcome) -> None:
        """Show the error, if any, and write the summary. Only the first call counts."""
        if not self._ending.acquire(blocking=False):
            return
        failure, console = outcome.failure, self._console
        self._status = failure.status if failure else 0
        if failure:
            console.error(failure.message)
        try:
            if self._summary is not None:
                outcomes = [outcome, *self._outcomes[1:]]
                summary.write(
                    self._summary, self._settings, outcomes, console.warnings, self._started
                )
        except (InputError, OSError) as error:
            if failure_of(error) != failure:
                console.warn(Message("no summary is written: {}", failure_of(error).message))
        self._ended.set()

    def _set_deadline(self, seconds: float | None) -> None:
        if seconds is not None:
            end = self._since + timeout(seconds, "--deadline") - min(_SUMMARY_LEAD, seconds / 20)
            threading.Thread(target=self._enforce_deadline, args=[end], daemon=True).start()

    def _enforce_deadline(self, end: float) -> None:
        """End the process whatever it is doing. A run that is merely waiting has ended by then."""
        time.sleep(max(0.0, end - time.monotonic()))
        failure = Failure(PEER_FAILED, "the deadline has come while this party itself was held up")
        with contextlib.suppress(RuntimeError):  # no thread can start
            threading.Thread(target=self._fail, args=[failure], daemon=True).start()
        self._ended.wait(_WRITING)
        resources.clean_up_after_workers()
        os._exit(self._status)


def _closing_note(result: Result, present: list[int], table_printed: bool) -> Text | None:
    """Count the matches, unless a table has, and say whose items a published list covers."""
    if table_printed and (result.covers_all or not result.published):
        return None
    count, leader = len(result.elements), Party(result.leader)
    enough = f"{'has' if count == 1 else 'have'} at least {result.threshold} holders"
    if not result.published:
        return Message("{} items of {} {}", f"{count:,} of the {result.size:,}", leader, enough)
    if result.covers_all:
        return f"published: {count:,} of all parties' items {enough}"
    leaders = listed(party for party in result.leaders if party in present)
    found = Message("{} of the items of {} {}", f"{count:,}", leaders, enough)
    if table_printed:
        found = Message("only items of {}", leaders)
    return Message("published: {}; --leaders all covers the rest", found)
