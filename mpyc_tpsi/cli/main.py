"""The entry point of `mpyc-tpsi`."""

import asyncio
import contextlib
import os
import signal
import sys
from typing import NoReturn

from mpyc_tpsi.cli import arguments, resources
from mpyc_tpsi.cli.check import check, check_links
from mpyc_tpsi.cli.console import Console, explain
from mpyc_tpsi.cli.job import Job
from mpyc_tpsi.cli.network import INTERRUPTS
from mpyc_tpsi.cli.run import Run


def main() -> NoReturn:
    for number in INTERRUPTS:
        signal.signal(number, _interrupt)
    console = Console()
    try:
        argv = sys.argv[1:]
        status = Run(argv, console).run() if argv[:1] == ["run"] else _other_command(argv, console)
    except (Exception, KeyboardInterrupt, asyncio.CancelledError) as error:
        status, message = explain(error)
        console.error(message)
    with contextlib.suppress(OSError, ValueError, AttributeError):  # it can be closed, or None
        sys.stdout.flush()
    resources.clean_up_after_workers()
    os._exit(status)  # without waiting for a thread that is still computing, or reading a pipe


def _interrupt(*_: object) -> NoReturn:
    for number in INTERRUPTS:  # a second one must not cut the clean-up short
        signal.signal(number, signal.SIG_IGN)
    raise KeyboardInterrupt


def _other_command(argv: list[str], console: Console) -> int:
    args = arguments.parse(argv)
    if args.command == "certs":
        from mpyc_tpsi.cli import certs  # slow to import

        print(*certs.command(args), sep="\n")
    elif args.connect:
        check_links(Job(args), console)
    else:
        check(Job(args))
    return 0
