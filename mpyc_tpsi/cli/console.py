"""What a run says on standard error: notes, errors, a progress bar and statistics."""

import contextlib
import dataclasses
import itertools
import math
import os
import re
import sys
import time
from collections.abc import Sequence
from typing import Any

from mpyc_tpsi.errors import InputError, PeerError, TPSIError
from mpyc_tpsi.messages import printable
from mpyc_tpsi.net.calls.meter import Phase
from mpyc_tpsi.net.links.connect import describe

BAD_INPUT, PEER_FAILED, INTERRUPTED, FAILED = 2, 3, 130, 1

_BAR_AFTER = 1.0  # seconds; a shorter run needs no bar
_SAMPLE = 0.02  # of a run, from which to tell its pace


def explain(error: BaseException) -> tuple[int, str]:
    """Return the exit status and the line for whatever has ended a run."""
    if isinstance(error, InputError):
        return BAD_INPUT, str(error)
    if isinstance(error, PeerError):
        return PEER_FAILED, str(error)
    if isinstance(error, TPSIError):
        return FAILED, str(error)
    if _is_lack_of_memory(error):
        return FAILED, "out of memory"
    if isinstance(error, OSError) and error.errno:
        return FAILED, f"the system reports: {describe(error)}"
    if isinstance(error, Exception):  # its text could hold an item, so only say where it was
        trace = error.__traceback__
        while trace is not None and trace.tb_next is not None:
            trace = trace.tb_next
        place = f" at {trace.tb_frame.f_code.co_filename}:{trace.tb_lineno}" if trace else ""
        return FAILED, f"unexpected {type(error).__name__}{place}; please report it"
    return INTERRUPTED, "interrupted"


def _is_lack_of_memory(error: BaseException) -> bool:
    """A new thread, and a library that is loaded late, fail for it in ways of their own."""
    signs = "can't start new thread", "failed to map segment", "Cannot allocate memory"
    is_sign = isinstance(error, RuntimeError | ImportError) and any(s in str(error) for s in signs)
    return is_sign or isinstance(error, MemoryError)


class Forecast:
    """The time left, at the pace since the messages began: hashing comes first, and sends none."""

    def __init__(self) -> None:
        self._start: tuple[float, float] | None = None

    def seconds_left(self, fraction: float, now: float) -> float | None:
        if fraction < _SAMPLE:
            return None
        first, start = self._start = self._start or (fraction, now)
        if fraction - first < _SAMPLE:
            return None
        return (now - start) * (1 - fraction) / (fraction - first)


class Console:
    def __init__(
        self, quiet: bool = False, names: Sequence[str] | None = None, silent: bool = False
    ) -> None:
        self.quiet, self.names, self._silent = quiet or silent, names or (), silent
        self.warnings: list[str] = []
        self._said: set[str] = set()
        self._bar: Any = None

    def note(self, message: str) -> None:
        """Say something, once."""
        if not self.quiet and message not in self._said:
            self._said.add(message)
            self._write(message)

    def warn(self, message: str) -> None:
        """Say what changes the meaning of a result, even if told to be quiet."""
        self.warnings.append(message)
        if not self._silent:
            self._write(f"warning: {message}")

    def error(self, message: str) -> None:
        self.end_progress()
        self._write(f"error: {message}")

    def progress(self, phase: str, fraction: float) -> None:
        """Show how much of the whole run is done."""
        if not self._shows_progress():
            return
        if self._bar is None:
            from tqdm import tqdm  # slow to import, and most runs have no terminal

            layout = "{desc:<15}{percentage:3.0f}%|{bar}| {elapsed}{postfix}"
            self._bar = tqdm(
                total=1,
                bar_format=layout,
                delay=_BAR_AFTER,
                leave=False,
                miniters=0,
                ncols=_width(),
            )
            self._forecast = Forecast()
        seconds = self._forecast.seconds_left(fraction, time.monotonic())
        left = "" if seconds is None else f"{self._bar.format_interval(math.ceil(seconds))} left"
        self._bar.set_postfix_str(left, refresh=False)
        self._bar.set_description_str(phase, refresh=False)
        self._bar.update(fraction - self._bar.n)

    def end_progress(self) -> None:
        if self._bar is not None:
            self._bar.close()
            self._bar = None

    def wipe_progress(self) -> None:
        """Clear the bar that another process, since ended, may have left on the line."""
        if self._shows_progress():
            _emit(f"\r{' ' * (_width() + 2)}\r")

    def statistics(self, times: Sequence[Phase], traffic: Sequence[Sequence[Phase]]) -> None:
        """Show one party's time in each phase, and the bytes of the parties in `traffic`."""
        totals: dict[str, Phase] = {}  # a phase recurs for each leader
        for phase in times:
            totals.setdefault(phase.name, Phase(phase.name)).seconds += phase.seconds
        for phase in itertools.chain(*traffic):
            total = totals.setdefault(phase.name, Phase(phase.name))
            total.sent += phase.sent
            total.received += phase.received
        rows = [dataclasses.astuple(total) for total in totals.values()]
        _, seconds, sent, received = zip(*rows, strict=True)
        lines = [f"{'phase':<15}{'seconds':>9}{'bytes sent':>16}{'received':>16}"]
        for row in [*rows, ("total", sum(seconds), sum(sent), sum(received))]:
            lines.append("{:<15}{:9.3f}{:16,}{:16,}".format(*row))
        _emit("\n".join(lines) + "\n")

    def named(self, message: str) -> str:
        """Add each party's name to its index."""

        def add(match: re.Match[str]) -> str:
            name = dict(enumerate(self.names)).get(int(match[1]))
            return f"{match[0]} ({name})" if name else match[0]

        return re.sub(r"\bparty (\d{1,2})(?![^ :,;])", add, message)  # not in `party 1.csv`

    def _shows_progress(self) -> bool:
        return not self.quiet and _width() > 0

    def _write(self, message: str) -> None:
        if self._bar is not None:
            self._bar.clear()
        _emit(f"mpyc-tpsi: {printable(self.named(message))}\n")


def _width() -> int:
    """Return the bar's width, which leaves room for ^C on its line, or 0 without a terminal."""
    if sys.stderr is not None and sys.stderr.isatty():
        with contextlib.suppress(OSError):  # Windows takes NUL for a terminal, but one with no size
            return (os.get_terminal_size(sys.stderr.fileno()).columns or 80) - 3
    return 0


def _emit(text: str) -> None:
    """Write in one piece, as local parties share the stream. A run does not need it to be open."""
    if sys.stderr is not None:
        with contextlib.suppress(OSError):
            sys.stderr.write(text)
            sys.stderr.flush()
