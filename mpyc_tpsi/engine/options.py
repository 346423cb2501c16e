"""Checks on the arguments of the public calls. Each returns the value in its plain form."""

import numbers
import reprlib
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from mpyc_tpsi.core.params import DEFAULT_MAX_SIZE, MAX_SIZE
from mpyc_tpsi.errors import InputError, TooLargeError
from mpyc_tpsi.net.calls.failures import DEFAULT_TIMEOUT
from mpyc_tpsi.net.calls.meter import Progress
from mpyc_tpsi.net.calls.session import Session
from mpyc_tpsi.protocols import PROTOCOLS


def is_integer(value: object) -> bool:
    return isinstance(value, numbers.Integral) and not isinstance(value, bool)


def as_list(value: Any, copies: int = 1) -> list[Any]:
    """Return a collection as a list, and any other value as a list of so many copies."""
    value = value.tolist() if isinstance(value, np.ndarray) else value
    several = isinstance(value, Iterable) and not isinstance(value, str | bytes | bytearray)
    return list(value) if several else [value] * copies


def integer(value: Any, name: str, low: int, high: int) -> int:
    if not is_integer(value) or not low <= value <= high:
        raise InputError(f"{name} must be an integer from {low:,} to {high:,}, not {_shown(value)}")
    return int(value)


def party_index(value: object, name: str, parties: int) -> int:
    return integer(value, name, 0, parties - 1)


def timeout(seconds: Any, name: str = "the timeout") -> float:
    is_number = is_integer(seconds) or isinstance(seconds, float | np.floating)
    if not (is_number and seconds >= 1):
        raise InputError(f"{name} must be at least 1 second, not {_shown(seconds)}")
    return float(min(seconds, 10**9))


def _shown(value: Any) -> str:
    too_long = is_integer(value) and abs(int(value)) >= 10**40  # Python refuses to print some
    return "a number that long" if too_long else reprlib.repr(value)


@dataclass(frozen=True)
class Options:
    """The options of an intersection, as `intersect` describes them."""

    threshold: int
    protocol: str = "lean"
    leaders: Any = 0
    pad_to: int | None = None
    max_size: int = DEFAULT_MAX_SIZE
    timeout: float = DEFAULT_TIMEOUT
    progress: Progress | None = None
    colluders: int | None = None
    publish: bool = False

    def checked(self, parties: int) -> "Options":
        """Return the same options, with the leaders as a sorted tuple and lean's colluders set."""
        if not isinstance(self.protocol, str) or self.protocol not in PROTOCOLS:
            raise InputError(f"the protocol must be lean, et or st, not {self.protocol!r}")
        if self.progress is not None and not callable(self.progress):
            raise InputError("progress must be a function of a phase's name and a fraction")
        colluders = self.colluders
        if hasattr(PROTOCOLS[self.protocol], "TAKES_COLLUDERS"):
            colluders = parties - 1 if colluders is None else colluders
            colluders = integer(colluders, "the number of colluders", 1, parties - 1)
        elif colluders is not None:
            raise InputError(f"only lean takes a number of colluders, and not {self.protocol}")
        if not isinstance(self.publish, bool | np.bool_):
            raise InputError(f"publish must be True or False, not {_shown(self.publish)}")
        everyone = isinstance(self.leaders, str) and self.leaders == "all"
        given = range(parties) if everyone else as_list(self.leaders)
        leaders = sorted({party_index(leader, "a leader", parties) for leader in given})
        if not leaders:
            raise InputError("there must be at least one leader")
        return Options(
            integer(self.threshold, "the threshold", 2, parties),
            self.protocol,
            tuple(leaders),
            None if self.pad_to is None else integer(self.pad_to, "pad_to", 0, MAX_SIZE),
            integer(self.max_size, "max_size", 0, MAX_SIZE),
            timeout(self.timeout),
            self.progress,
            colluders,
            bool(self.publish),
        )

    def terms(self) -> dict[str, object]:
        """Return those of the checked options that all parties must have alike."""
        return {
            "protocol": self.protocol,
            "threshold": self.threshold,
            "number of colluders": self.colluders,
            "leaders": ",".join(map(str, self.leaders)),
            "choice to publish": "yes" if self.publish else "no",
        }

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
