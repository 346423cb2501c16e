"""Checks on what a user passes. Each returns the value in its plain form, or raises InputError."""

import numbers
import re
import reprlib
from collections.abc import Collection, Iterable
from typing import Any

import numpy as np

from mpyc_tpsi.errors import InputError

_HOST = r"[\w.-]+|\[[0-9A-Fa-f:.]+(?:%[\w.-]+)?\]"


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


def switch(value: Any, name: str) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be True or False, not {_shown(value)}")
    return bool(value)


def text(value: Any, name: str) -> str:
    if not isinstance(value, str):
        raise InputError(f"{name} must be a string, not {type(value).__name__}")
    return value


def choice(value: Any, name: str, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}, not {_shown(value)}")
    return value


def address(value: Any, name: str, host_needed: bool = True) -> tuple[str, int]:
    form = rf"({_HOST}{'' if host_needed else '|'}):([0-9]{{1,5}})"
    match = re.fullmatch(form, value) if isinstance(value, str) else None
    if match is None or not 1 <= int(match[2]) <= 65535:
        raise InputError(
            f"{name} must be HOST:PORT, such as 192.0.2.10:11365 or [2001:db8::1]:11365, "
            f"not {value!r}"
        )
    return match[1], int(match[2])


def _shown(value: Any) -> str:
    too_long = is_integer(value) and abs(int(value)) >= 10**40  # Python refuses to print some
    return "a number that long" if too_long else reprlib.repr(value)
