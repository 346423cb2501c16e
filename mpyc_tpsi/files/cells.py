"""Values as text. Every format hands its cells over as strings, of which a few are special."""

import decimal
import json
from collections.abc import Sequence
from contextlib import suppress
from typing import TypeVar

from mpyc_tpsi.core.items import kinds
from mpyc_tpsi.errors import InputError
from mpyc_tpsi.files.faults import Remedy

U = TypeVar("U", bound="Unusable")


class Unusable(str):
    """A cell that cannot be a key, such as a fraction. It does no harm in any other column."""

    problem: str
    remedy: Remedy | str

    def __new__(cls: type[U], text: str, problem: str = "", remedy: Remedy | str = "") -> U:
        cell = super().__new__(cls, text)
        cell.problem, cell.remedy = problem, remedy
        return cell


class TypedNumber(Unusable):
    """A typed number, as Python spells it. It can be an amount, whose point is not in doubt."""


class Several(str):
    """A cell that holds any number of items: the members of a set, or what a pattern found."""

    members: Sequence[str]

    def __new__(cls, text: str, members: Sequence[str] = ()) -> "Several":
        cell = super().__new__(cls, text)
        cell.members = members
        return cell


def as_cell(value: object, remedy: Remedy | str) -> str:
    """The text of a typed value. `remedy` is for one that has no single spelling."""
    if isinstance(value, str):
        return value
    if type(value) is int:
        return str(value)
    value = kinds.plain(value)
    if kinds.is_missing(value):
        return ""
    if isinstance(value, bool):
        return Unusable(str(value).lower(), "the item is true or false", remedy)
    if isinstance(value, dict | list | tuple):
        text = json.dumps(value, ensure_ascii=False, default=str)
        return Unusable(text, "the item is an array or an object", remedy)
    if isinstance(value, float):
        return TypedNumber(str(value), "the item is a floating-point number", remedy)
    if isinstance(value, decimal.Decimal) and value.as_tuple().exponent == 0:
        return str(value)
    with suppress(InputError):  # any other kind of item has the text that `intersect` gives it
        (encoding,) = kinds.encode([value])
        assert isinstance(encoding, bytes)
        return encoding.decode(errors="surrogateescape")
    return Unusable(str(value), f"the item has the type {type(value).__name__}", remedy)
