"""The options of an intersection, for scripts and the command alike. `intersect` explains them."""

import re
from collections.abc import Mapping
from dataclasses import MISSING, dataclass
from typing import Any

from mpyc_tpsi.core import checks, declare
from mpyc_tpsi.core.declare import SECONDS, SWITCH, Type, option
from mpyc_tpsi.core.params import DEFAULT_MAX_SIZE, MAX_SIZE
from mpyc_tpsi.errors import InputError, TooLargeError
from mpyc_tpsi.net.calls.failures import DEFAULT_TIMEOUT
from mpyc_tpsi.net.calls.meter import Progress
from mpyc_tpsi.net.calls.session import Session
from mpyc_tpsi.protocols import PROTOCOLS

_SIZE = declare.integer(0, MAX_SIZE)


def read_leaders(text: str) -> str | list[int]:
    """Read the value of the flag, or the same in a job file. Any other text is refused later."""
    if re.fullmatch(r"\s*\+?\d{1,9}\s*(,\s*\+?\d{1,9}\s*)*", text):
        return [int(index) for index in text.split(",")]
    return text.strip().lower()


def _leaders(value: Any, name: str, parties: int) -> tuple[int, ...]:
    indices = range(parties) if isinstance(value, str) and value == "all" else checks.as_list(value)
    if not indices or isinstance(indices[0], str):
        raise InputError(f'{name} must be "all", or indices of at least one party, such as 0,2')
    return tuple(sorted({checks.party_index(index, "a leader", parties) for index in indices}))


@dataclass(frozen=True)
class Options:
    threshold: int = option(
        "terms",
        "-t --min-holders T",
        declare.parties(2),
        "an item matches if at least T parties hold it, the leader included",
        MISSING,
        term="threshold",
        job=1,
    )
    protocol: str = option(
        "terms",
        "--protocol",
        declare.choice(PROTOCOLS),
        "default: lean, which is the quickest way for the sizes. pairs also stands up to any "
        "number of cheaters. et and st are the paper's: they are slower for the same privacy, "
        "and assume that nobody cheats. et does not resist collusion",
        "lean",
        term="protocol",
        job=1,
    )
    colluders: int | None = option(
        "terms",
        "--colluders C",
        declare.parties(1, spared=1),
        "for lean: how many parties may pool their views of a run, and still learn only "
        "the result; default: all but one. 1 is much faster with many parties, but a leader that "
        "obtains the views of k others then sees which of its items have T-k holders",
        term="number of colluders",
        job=1,
    )
    leaders: tuple[int, ...] = option(
        "terms",
        "--leaders 0|0,2|all",
        Type(_leaders, {"type": read_leaders}),
        "who gets a result; default: party 0",
        (0,),
        term="leaders",
        job=1,
    )
    publish: bool = option(
        "terms",
        "--publish",
        SWITCH,
        "give everybody the leaders' matches; with --leaders all, that is every match",
        False,
        term="choice to publish",
        job=2,
    )
    pad_to: int | None = option(
        "sizes", "--pad-to N", _SIZE, "hide our list's size: the others see N items", job=1
    )
    max_size: int = option(
        "sizes",
        "--max-size N",
        _SIZE,
        f"refuse a run if any list has more items; default: {DEFAULT_MAX_SIZE:,}",
        DEFAULT_MAX_SIZE,
        job=1,
    )
    timeout: float = option(
        "network",
        "--timeout SECONDS",
        SECONDS,
        f"how long to wait for an absent or silent party; default: {DEFAULT_TIMEOUT:g}",
        DEFAULT_TIMEOUT,
        job=1,
    )
    progress: Progress | None = None

    @classmethod
    def of(cls, given: Mapping[str, Any], parties: int, as_flags: bool = False) -> "Options":
        """Check a call's arguments, of which any others are ignored."""
        values = declare.checked(cls, given, parties, as_flags)
        if (progress := given.get("progress")) is not None and not callable(progress):
            raise InputError("progress must be a function of a phase's name and a fraction")
        if takes_colluders(protocol := values.get("protocol", cls.protocol)):
            values.setdefault("colluders", parties - 1)
        elif "colluders" in values:
            raise InputError(f"only lean takes a number of colluders, and not {protocol}")
        return cls(**values, progress=progress)

    def apply_to(self, session: Session) -> None:
        session.judge.timeout, session.meter.progress = self.timeout, self.progress

    def public_size(self, size: int) -> int:
        """Return the size to show for a set of so many distinct items."""
        if self.pad_to is not None and size > self.pad_to:
            raise InputError(f"{size:,} distinct items cannot be padded to {self.pad_to:,}")
        shown = size if self.pad_to is None else self.pad_to
        if shown > self.max_size:
            raise TooLargeError(f"a set of {shown:,} is above the maximum size, {self.max_size:,}")
        return shown


def takes_colluders(protocol: str) -> bool:
    return hasattr(PROTOCOLS[protocol], "TAKES_COLLUDERS")
