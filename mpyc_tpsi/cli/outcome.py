"""How a party's run has ended, and what it can say of that without naming an item."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from mpyc_tpsi.files.writing import Result
from mpyc_tpsi.net.calls.meter import Phase


@dataclass
class Outcome:
    status: int = 0
    error: str | None = None
    result: Result | None = None
    present: list[int] = field(default_factory=list)
    missing: dict[int, str] = field(default_factory=dict)  # with the reason for each
    items: int | None = None  # once the file is read
    attempts: int = 0
    phases: list[Phase] = field(default_factory=list)  # of the last attempt
    warnings: list[str] = field(default_factory=list)


def listed(parties: Iterable[int]) -> str:
    """Each is written out, so that the console can add its name."""
    *others, last = (f"party {party}" for party in parties)
    return f"{', '.join(others)} and {last}" if others else last
