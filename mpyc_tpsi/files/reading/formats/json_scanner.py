"""Parses JSON one element at a time, so that a large array is never in memory whole."""

import json
import re
from collections.abc import Iterator
from typing import Any

from mpyc_tpsi.files import limits
from mpyc_tpsi.files.cells import Unusable
from mpyc_tpsi.files.faults import Fault, Remedy
from mpyc_tpsi.files.keys.damage import has_undecoded_bytes

Element = tuple[int, Any]  # with the number of its line

REPEATED = Unusable("{}", "the object has this field twice", "keep one of the two")
_SPACE = re.compile(r"\s*")
_NOT_JSON = "//", "/*", "#", "```"


def _object(pairs: list[tuple[str, object]]) -> dict[str, object]:
    """As `dict`, which would silently keep the last of two fields with one name."""
    fields = dict(pairs)
    if len(fields) < len(pairs):
        fields.update((name, REPEATED) for name, value in pairs if fields[name] != value)
    return fields


class _Long(float):
    """A number with more digits than a double has. Its text keeps them, as it may be an amount."""

    text: str

    def __str__(self) -> str:
        return self.text


_Long.__name__ = "float"  # by which JMESPath knows a number


def _float(text: str) -> float:
    if len(text) < 16:
        return float(text)
    number = _Long(text)
    number.text = text if len(text.lower().partition("e")[2]) < 6 else repr(number)
    return number


_DECODER = json.JSONDecoder(
    parse_float=_float,
    object_pairs_hook=_object,
    parse_constant=lambda name: Unusable(name, "the item is a floating-point value", "write null"),
)


class Scanner:
    """A window that moves over the text, and grows until it holds the next value whole."""

    def __init__(self, pieces: Iterator[str]) -> None:
        self._pieces, self._text, self._position, self._line = pieces, "", 0, 1

    def documents(self, limit: int | None = None) -> Iterator[Element]:
        """One value after another."""
        while self.peek():
            yield self._value(limit or limits.MAX_DOCUMENT_LENGTH)

    def array(self) -> Iterator[Element]:
        """The elements of the one array that the text is."""
        if not self._take("["):
            raise self._invalid("Expecting an array")
        while not self._take("]"):
            yield self._value(limits.MAX_LINE_LENGTH)
            if not self._take(",") and self.peek() != "]":
                raise self._invalid("Expecting ',' or ']'")
        if self.peek():
            raise self._invalid("Text after the array")

    def peek(self) -> str:
        """Move past white space and return the next character, or "" at the end."""
        while True:
            char = self._text[self._position : self._position + 1]
            if char.isspace() and (space := _SPACE.match(self._text, self._position)):
                self._advance(space.end())
            elif char or not self._extend(1):
                return char

    def _take(self, char: str) -> bool:
        found = self.peek() == char
        self._position += found
        return found

    def _value(self, limit: int) -> Element:
        while True:
            held = len(self._text) - self._position
            try:
                value, end = _DECODER.raw_decode(self._text, self._position)
                problem = None
            except json.JSONDecodeError as error:
                problem = error
                end = len(self._text) if error.msg.startswith("Unterminated") else error.pos
            except (RecursionError, ValueError):
                raise self._invalid("Nested too deeply, or a number is too long") from None
            if end - self._position > limit:
                raise self._invalid(f"A value is longer than the limit of {limit:,} characters")
            # Near the end of the window, a number or an escape may be cut off.
            if len(self._text) - end > 16 or not self._extend(min(4 * held, limit + 32 - held)):
                break
        if problem:
            self._advance(problem.pos)
            raise self._invalid(problem.msg.removesuffix(" at"))
        line = self._line
        self._advance(end)
        return line, value

    def _extend(self, length: int) -> bool:
        """Take in at least so many more characters, if there are any."""
        more = []
        while length > 0 and (piece := next(self._pieces, None)) is not None:
            more.append(piece)
            length -= len(piece)
        if any(more):
            self._text, self._position = "".join([self._text[self._position :], *more]), 0
        return any(more)

    def _advance(self, position: int) -> None:
        self._line += self._text.count("\n", self._position, position)
        self._position = position

    def _invalid(self, reason: str) -> Fault:
        remedy: Remedy | str = "export it again, as one flat array or an object a line"
        if self._text.startswith(_NOT_JSON, self._position):
            remedy = "delete the comment or Markdown fence, which JSON does not allow"
        elif re.search(r",\s*[]}]", self._text[max(0, self._position - 80) :][:100]):
            remedy = "delete the comma before the closing bracket"
        elif has_undecoded_bytes(self._text):  # in cp932, a letter's second byte can be a backslash
            remedy = Remedy("it is not UTF-8, so give {} its own, such as cp932", encoding=...)
        return Fault(f"the JSON is invalid or cut short ({reason})", remedy, line=self._line)
