"""What a key must look like. A pattern can be a peer's text, so RE2 matches it, in linear time."""

import contextlib
from collections.abc import Sequence
from typing import Any

from mpyc_tpsi.core import checks
from mpyc_tpsi.errors import InputError

_LONGEST = 2000


class Pattern:
    def __init__(self, text: str) -> None:
        self.text, self._one, self._lines = text, _compile(text), None
        if r"\C" not in text:  # which would take a line feed too
            with contextlib.suppress(InputError):
                self._lines = _compile(rf"(?m)(?:^(?:{text})?$\C)*", never_nl=True)

    def fits(self, key: str | bytes) -> bool:
        return bool(self._one.fullmatch(key.encode() if isinstance(key, str) else key))

    def all_fit(self, keys: Sequence[Any]) -> bool:
        """Whether all keys fit that are not empty. One match of all their lines can show that."""
        if self._lines and keys:
            is_text = isinstance(keys[0], str)
            block = "\n".join([*keys, ""]).encode() if is_text else b"\n".join([*keys, b""])
            if block.count(b"\n") == len(keys) and self._lines.fullmatch(block):
                return True
        return all(map(self.fits, filter(None, keys)))


def checked(value: Any, name: str, *_: int) -> str:
    """Return the text of a pattern that can be used."""
    if not 0 < len(checks.text(value, name)) <= _LONGEST or not value.isprintable():
        raise InputError(f"{name} must have 1 to {_LONGEST:,} characters that print")
    try:
        _compile(value)
    except InputError as error:
        raise InputError(f"{name} is no expression of RE2: {error}") from None
    return str(value)


def _compile(text: str, never_nl: bool = False) -> Any:
    import re2

    options = re2.Options()
    options.log_errors, options.never_capture, options.never_nl = False, True, never_nl
    try:
        return re2.compile(text.encode(), options)
    except re2.error as error:
        (problem,) = error.args
        raise InputError(problem.decode(errors="replace")) from None
