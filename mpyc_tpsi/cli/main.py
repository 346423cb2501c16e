"""The entry point of `mpyc-tpsi`."""

import asyncio
import contextlib
import os
import signal
import sys
from typing import NoReturn

from mpyc_tpsi.cli import flags, platform
from mpyc_tpsi.cli.commands import check, run
from mpyc_tpsi.cli.console import Console
from mpyc_tpsi.engine import resources
from mpyc_tpsi.engine.connections import INTERRUPTS
from mpyc_tpsi.engine.outcome import failure_of


def main() -> NoReturn:
    for number in INTERRUPTS:
        signal.signal(number, _interrupt)
    platform.treat_hangup_as_sigterm()
    console = Console()
    try:
        status = _command(sys.argv[1:], console)
    except (Exception, KeyboardInterrupt, asyncio.CancelledError) as error:
        status, message = failure_of(error)
        console.error(message)
    with contextlib.suppress(OSError, ValueError, AttributeError):  # it can be closed, or None
        sys.stdout.flush()
    resources.clean_up_after_workers()
    os._exit(status)  # without waiting for a thread that is still computing, or reading a pipe


def _interrupt(*_: object) -> NoReturn:
    for number in INTERRUPTS:  # a second one must not cut the clean-up short
        signal.signal(number, signal.SIG_IGN)
    raise KeyboardInterrupt


def _command(argv: list[str], console: Console) -> int:
    if argv[:1] == ["run"]:  # which has a summary to write, even if its flags are wrong
        return run.Command(argv, console).run()
    command, given = flags.parse(argv)
    if command == "certs":
        from mpyc_tpsi.cli.commands import certs  # slow to import

        print(*certs.command(**given), sep="\n")
    elif command == "identity":
        from mpyc_tpsi.cli.commands import identity

        sys.stdout.buffer.write(f"{identity.command(**given)}\n".encode())  # TOML is UTF-8
    elif command == "verify":
        from mpyc_tpsi.cli.commands import verify

        verify.command(**given)
    else:
        check.command(given, console)
    return 0
