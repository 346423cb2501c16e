"""The entry point of `mpyc-tpsi`."""

import asyncio
import contextlib
import os
import signal
import sys
from typing import NoReturn

from mpyc_tpsi.cli import arguments, launch
from mpyc_tpsi.cli.check import check
from mpyc_tpsi.cli.console import BAD_INPUT, Console, explain
from mpyc_tpsi.cli.excuse import tell_the_others
from mpyc_tpsi.cli.job import Job
from mpyc_tpsi.cli.party import INTERRUPTS, Failure, Party, Success, listed
from mpyc_tpsi.errors import InputError
from mpyc_tpsi.files.writing import Result, check_destination, write_results


def main() -> NoReturn:
    for number in INTERRUPTS:
        signal.signal(number, _interrupt)
    console = Console()
    try:
        argv = sys.argv[1:]
        status = _run(argv, console) if argv[:1] == ["run"] else _work_alone(argv)
    except (Exception, KeyboardInterrupt, asyncio.CancelledError) as error:
        status, message = explain(error)
        console.error(message)
    with contextlib.suppress(OSError, ValueError, AttributeError):  # it can be closed, or None
        sys.stdout.flush()
    os._exit(status)  # without waiting for a thread that is still computing, or reading a pipe


def _interrupt(*_: object) -> NoReturn:
    for number in INTERRUPTS:  # a second one must not cut the clean-up short
        signal.signal(number, signal.SIG_IGN)
    raise KeyboardInterrupt


def _work_alone(argv: list[str]) -> int:
    args = arguments.parse(argv)
    if args.command == "check":
        check(Job(args))
    else:
        from mpyc_tpsi.cli.certs import make_certificates  # slow to import

        print(*make_certificates(args.parties), sep="\n")
    return 0


def _run(argv: list[str], console: Console) -> int:
    try:
        job = Job(arguments.parse(argv))
        console.quiet, console.names = job.args.quiet, job.names() or ()
        party = None if job.is_local() else Party(job, job.runtime(), job.args.files[0], console)
    except InputError as error:
        console.error(str(error))
        with contextlib.suppress(KeyboardInterrupt):
            tell_the_others(argv[1:])
        return BAD_INPUT
    if party is None:
        return _run_local(job, console)
    outcome = party.run(lambda failure: console.error(failure.message))
    if isinstance(outcome, Failure):
        return outcome.status
    return _finish(job, console, party.hub.parties, [outcome])


def _run_local(job: Job, console: Console) -> int:
    parties = len(job.args.files)
    writers = job.writers(parties, range(parties))
    check_destination(job.destination(parties), writers, job.args.files)
    try:
        outcome = launch.run_all(job, console)
    finally:
        console.wipe_progress()
    if isinstance(outcome, Failure):
        console.error(outcome.message)
        return outcome.status
    return _finish(job, console, parties, outcome)


def _finish(job: Job, console: Console, parties: int, done: list[Success]) -> int:
    results = [success.result for success in done if success.result is not None]
    if job.args.publish:
        del results[1:]  # they are all the same list
    timed = next((success for success in done if success.result is not None), done[0])
    write_results(job.destination(parties), results)
    for why in timed.missing.values():
        console.note(why)
    if timed.missing:  # even if quiet, since CSV and JSON do not show it
        console.warn(
            f"the run went on without {listed(timed.missing)}, whose items are not counted"
        )
    if timed.missing.keys() >= set(job.options(parties).leaders):
        console.warn("no leader took part, so nobody has a result")
    for result in results:
        console.note(_outcome(result))
    if not results:
        console.note("done; only a leader learns a result")
    if job.args.stats:
        console.statistics(timed.phases, [success.phases for success in done])
    return 0


def _outcome(result: Result) -> str:
    count = len(result.elements)
    enough = f"{'has' if count == 1 else 'have'} at least {result.threshold} holders"
    if not result.published:
        return f"{count:,} of the {result.size:,} items of party {result.leader} {enough}"
    if result.covers_all:
        return f"published: {count:,} of all parties' items {enough}"
    leaders = listed(party for party in result.leaders if party not in result.missing)
    return f"published: {count:,} of the items of {leaders} {enough}; --leaders all covers the rest"
