"""What a run says on standard error: notes, errors, a progress bar and statistics."""

import contextlib
import dataclasses
import itertools
import math
import os
import shlex
import sys
import time
from collections.abc import Mapping, Sequence
from typing import Any

from mpyc_tpsi.engine.settings import Settings
from mpyc_tpsi.messages import Message, Style, Text, printable, worded
from mpyc_tpsi.net.calls.meter import Phase

_BAR_AFTER = 1.0  # seconds; a shorter run needs no bar
_SAMPLE = 0.02  # of a run, from which to tell its pace


def as_flags(options: Mapping[str, object]) -> str:
    """Spell the options of `read_items` as the command's, quoted for this system's shell."""
    words = []
    for name, value in options.items():
        flag = f"--{'no-' * (value is False)}{name.replace('_', '-')}"
        for each in value if isinstance(value, list) else [value]:
            words += [flag] if isinstance(each, bool) or each is ... else [flag, _quoted(str(each))]
    return " ".join(words)


def _quoted(word: str) -> str:
    quoted = shlex.quote(word)
    if sys.platform == "win32" and quoted != word:  # where cmd knows only double quotes
        quoted = '"{}"'.format(word.replace('"', r"\""))
    return quoted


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
    def __init__(self, silent: bool = False) -> None:
        self.quiet, self._silent, self.style = silent, silent, Style(as_flags)
        self.warnings: list[Text] = []
        self._said: set[Text] = set()
        self._bar: Any = None

    def follow(self, settings: Settings) -> "Console":
        self.quiet, self.style = settings.quiet, Style(as_flags, settings.output.names or ())
        return self

    def note(self, message: Text) -> None:
        """Say something, once."""
        if not self.quiet and message not in self._said:
            self._said.add(message)
            self._write(message)

    def warn(self, message: Text) -> None:
        """Say what changes the meaning of a result, even if told to be quiet."""
        self.warnings.append(message)
        if not self._silent:
            self._write(Message("warning: {}", message))

    def error(self, message: Text) -> None:
        self.end_progress()
        self._write(Message("error: {}", message))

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

    def statistics(
        self, ran: str, times: Sequence[Phase], traffic: Sequence[Sequence[Phase]]
    ) -> None:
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
        self._write(f"the protocol that ran: {ran}")
        _emit("\n".join(lines) + "\n")

    def _shows_progress(self) -> bool:
        return not self.quiet and _width() > 0

    def _write(self, message: Text) -> None:
        if self._bar is not None:
            self._bar.clear()
        _emit(f"mpyc-tpsi: {printable(worded(message, self.style))}\n")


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
