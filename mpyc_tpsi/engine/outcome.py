"""How a party's run goes and ends, and what it can say of that without naming an item."""

from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

from mpyc_tpsi.errors import InputError, PeerError, TPSIError, text_of
from mpyc_tpsi.files.writing import Result
from mpyc_tpsi.messages import Text
from mpyc_tpsi.net.calls.meter import Phase
from mpyc_tpsi.net.links.connect import describe

BAD_INPUT, PEER_FAILED, INTERRUPTED, FAILED = 2, 3, 130, 1


class Reporter(Protocol):
    """Whatever shows a run to its user."""

    quiet: bool
    warnings: list[Text]

    def note(self, message: Text) -> None: ...
    def warn(self, message: Text) -> None: ...
    def progress(self, phase: str, fraction: float) -> None: ...
    def end_progress(self) -> None: ...


class Failure(NamedTuple):
    status: int
    message: Text


@dataclass
class Outcome:
    failure: Failure | None = None
    result: Result | None = None
    files: dict[str, bytes] = field(default_factory=dict)  # by path: a record, and its own view
    present: list[int] = field(default_factory=list)
    missing: dict[int, Text] = field(default_factory=dict)  # with the reason for each
    items: int | None = None  # once the file is read
    attempts: int = 0
    phases: list[Phase] = field(default_factory=list)  # of the last attempt,
    protocol: str = ""  # and what that ran
    warnings: list[Text] = field(default_factory=list)


def failure_of(error: BaseException) -> Failure:
    for kind, status in (InputError, BAD_INPUT), (PeerError, PEER_FAILED), (TPSIError, FAILED):
        if isinstance(error, kind):
            return Failure(status, text_of(error))
    if _is_lack_of_memory(error):
        return Failure(FAILED, "out of memory")
    if isinstance(error, OSError) and error.errno:
        return Failure(FAILED, f"the system reports: {describe(error)!s}")
    if isinstance(error, Exception):  # its text could hold an item, so only say where it was
        trace = error.__traceback__
        while trace is not None and trace.tb_next is not None:
            trace = trace.tb_next
        place = f" at {trace.tb_frame.f_code.co_filename}:{trace.tb_lineno}" if trace else ""
        return Failure(FAILED, f"unexpected {type(error).__name__}{place}; please report it")
    return Failure(INTERRUPTED, "interrupted")


def _is_lack_of_memory(error: BaseException) -> bool:
    """A new thread, and a library that is loaded late, fail for it in ways of their own."""
    signs = "can't start new thread", "failed to map segment", "Cannot allocate memory"
    is_sign = isinstance(error, RuntimeError | ImportError) and any(s in str(error) for s in signs)
    return is_sign or isinstance(error, MemoryError)
