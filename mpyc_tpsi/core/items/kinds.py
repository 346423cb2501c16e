"""The kinds of item: which are equal, and what to say of those that are refused.

Messages name an item's position and type, never its value.
"""

import contextlib
import datetime
import ipaddress
import itertools
import operator
import unicodedata
import uuid
from collections.abc import Sequence
from decimal import Decimal
from typing import Any, TypeAlias

import numpy as np

from mpyc_tpsi.errors import InputError

Encoding: TypeAlias = bytes | tuple[bytes, ...]

KINDS = "items are str, bytes, integers, UUIDs, IP addresses, dates, or tuples of those"
DROP_MISSING = "dropna() in pandas, drop_nulls() in polars or drop_null() in pyarrow"
NO_FLOATS = (
    "a float can lose digits, so pass integers or text; pandas reads whole numbers as floats if "
    'one is missing, unless it is given dtype="Int64" or dtype=str'
)
NO_TIMES = "a time has no one standard text, so pass dates (.dt.date in pandas) or your own text"


def encode(items: Sequence[Any], start: int = 0) -> list[Encoding]:
    """Return each item's canonical form. Two items match exactly when these are equal.

    An error counts positions from `start`.
    """
    columns: list[Any] = list(map(encode_alike, _columns(items)))
    if columns and all(columns):
        return list(zip(*columns, strict=True))
    return encode_alike(items) or list(map(_encode_item, items, itertools.count(start)))


def _columns(items: Sequence[Any]) -> list[list[Any]]:
    """Return the parts of the items by position, if all are tuples of one length."""
    if not (items and all(type(item) is tuple for item in items)) or len(set(map(len, items))) > 1:
        return []
    return [list(map(operator.itemgetter(k), items)) for k in range(len(items[0]))]


def encode_alike(items: Sequence[Any]) -> list[Any] | None:
    """Encode many items of one usual kind at once. Return None for any others."""
    types = set(map(type, items))
    with contextlib.suppress(ValueError):  # `_encode_part` names the item
        if types == {str}:
            composed = (unicodedata.normalize("NFC", item) for item in items)
            return list(map(str.encode, items if "".join(items).isascii() else composed))
        if types == {int}:
            return (b"%d " * len(items) % tuple(items)).split()
    return list(items) if types == {bytes} else None


def plain(value: Any) -> Any:
    """Return the Python value in a pyarrow scalar, and any other value as it is."""
    return value.as_py() if hasattr(type(value), "as_py") else value


def is_missing(value: Any) -> bool:
    """Whether this is how Python, NumPy or pandas marks a value that is not there."""
    if isinstance(value, Decimal):
        return value.is_nan()
    if isinstance(value, float | np.floating | np.datetime64):
        return bool(np.isnan(value))
    return value is None or type(value).__name__ in ("NAType", "NaTType", "MaskedConstant")


def _encode_item(item: Any, position: int) -> Encoding:
    if isinstance(item, tuple):
        return tuple([_encode_part(part, position) for part in item])
    return _encode_part(item, position)


def _encode_part(part: Any, position: int) -> bytes:
    try:
        if isinstance(part, str):
            return unicodedata.normalize("NFC", part).encode()
        if isinstance(part, bytes) and not isinstance(part, np.bytes_):
            return bytes(part)
        if isinstance(part, int | np.integer) and not isinstance(part, bool | np.timedelta64):
            return b"%d" % int(part)
        if (text := _standard_text(part)) is not None:
            return text.encode()
    except UnicodeEncodeError:
        problem = "is text with a lone surrogate, which UTF-8 cannot encode"
    except ValueError:
        problem = "is an integer too long to write in decimal"
    else:
        if (value := plain(part)) is not part:
            return _encode_part(value, position)
        problem = _refusal(part)
    raise InputError(f"the item at position {position} {problem}")


def _standard_text(part: Any) -> str | None:
    if isinstance(part, datetime.date) and not isinstance(part, datetime.datetime):
        return datetime.date.isoformat(part)
    if isinstance(part, ipaddress.IPv4Interface | ipaddress.IPv6Interface):  # they subclass these
        return None
    if isinstance(part, ipaddress.IPv6Address) and part.ipv4_mapped is not None:
        # Python versions differ in how they print this form. RFC 5952 recommends the dots.
        return f"::ffff:{part.ipv4_mapped}" + (f"%{part.scope_id}" if part.scope_id else "")
    if isinstance(part, uuid.UUID | ipaddress.IPv4Address | ipaddress.IPv6Address):
        return str(part)
    return None


def _refusal(part: Any) -> str:
    if is_missing(part):
        return f"is a missing value: leave those out first, with {DROP_MISSING}"
    remedy = KINDS
    if isinstance(part, float | np.floating):
        remedy = NO_FLOATS
    elif isinstance(part, datetime.datetime | np.datetime64):
        remedy = NO_TIMES
    elif hasattr(part, "netmask"):
        remedy = "pass single addresses, such as an interface's .ip or a network's .hosts()"
    return f"has the unsupported type {type(part).__name__}: {remedy}"
