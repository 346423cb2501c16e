"""`read_items` and `normalize`: the command's keys, for scripts."""

import logging
import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from mpyc_tpsi.core.checks import integer
from mpyc_tpsi.core.declare import checked
from mpyc_tpsi.core.items import elements
from mpyc_tpsi.core.params import DEFAULT_MAX_SIZE, PROCESS_SIZE
from mpyc_tpsi.errors import InputError
from mpyc_tpsi.files.cells import as_cell
from mpyc_tpsi.files.faults import Fault, Log
from mpyc_tpsi.files.keys import ItemKey, Normalizer
from mpyc_tpsi.files.reading import ReadOptions, read_list
from mpyc_tpsi.messages import Style, as_keywords

_AS_TEXT = "read the column as text, as with dtype=str in pandas"


def read_items(
    path: str | os.PathLike[str],
    *,
    column: str | int | Sequence[str | int] | None = None,
    header: bool = True,
    sheet: str | int | None = None,
    select: str | None = None,
    extract: str | None = None,
    input_format: str | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    header_row: int | None = None,
    comment: str | None = None,
    normalize: str = "text",
    pattern: str | None = None,
    region: str | None = None,
    networks: str | None = None,
    skip_invalid: bool = False,
    max_size: int = DEFAULT_MAX_SIZE,
) -> list[ItemKey]:
    """Return the distinct keys that the command would take from a file, in the file's order.

    The arguments are the command's options: see docs/input.md. `column` is a name, a
    number from 1, or a list of them, which makes each key a tuple. `comment` has the marks with
    spaces between them. Keys are bytes under "exact", and text otherwise.

    What the command refuses raises `InputError`, and its warnings become Python warnings. The
    counts of what was read and dropped go to the logger "mpyc_tpsi", at debug level.

    Example:
        >>> with open("seen.csv", "w") as file:
        ...     for row in "ip,port", "192[.]0[.]2[.]1,22", "192.0.2.1,443":
        ...         print(row, file=file)
        >>> read_items("seen.csv", column="ip", normalize="ip")
        ['192.0.2.1']
    """
    given = dict(locals(), columns=[] if column is None else column)
    if not isinstance(path, str | os.PathLike):
        raise InputError("path must name a file; for a column in memory, use normalize()")
    name, most = os.fsdecode(path), integer(max_size, "max_size", 0, PROCESS_SIZE)
    try:
        options = ReadOptions(**checked(ReadOptions, given), max_size=most, keep_spellings=False)
        items = read_list(name, options)
    except Fault as fault:
        raise fault.error(fault.within(name)) from None
    logging.getLogger("mpyc_tpsi").debug("%s: %s", name, items.summary)
    for warning in items.warnings:
        warnings.warn(str(warning.within(name)), stacklevel=2)
    return list(items.keys)


def normalize(
    items: Iterable[object], how: str = "text", *, region: str | None = None
) -> list[ItemKey | None]:
    """Return the command's key for each item, or None for one that is missing or empty.

    Args:
        items: Any collection, or a column of pandas, polars or pyarrow. A tuple is a compound key.
        how: One of the normalisations in docs/input.md.
        region: The country of telephone numbers that have no country code, such as "US".

    Example:
        >>> normalize(["2001:DB8:0::1", None, "192.0.2.1:443"], "ip")
        ['2001:db8::1', None, '192.0.2.1']
    """
    checked(ReadOptions, {"normalize": how, "region": region})
    log, keys, place, style = Log(), list[ItemKey | None](), "", Style(_as_own_keywords)
    try:
        normalizer = Normalizer(how, region, log)
        for position, item in enumerate(elements.snapshot(items)):
            place = f"position {position}"
            keys.append(_key(item, normalizer, how == "exact"))
    except Fault as fault:
        fault.column = None
        raise InputError(fault.within(place).worded(style)) from None
    for warning in log.warnings.values():
        warnings.warn(warning.worded(style), stacklevel=2)
    return keys


def _key(item: object, normalizer: Normalizer, exact: bool) -> ItemKey | None:
    if exact and isinstance(item, bytes):
        return item or None
    if isinstance(item, tuple) and item:
        pair: Any = normalizer.convert_row([as_cell(part, _AS_TEXT) for part in item])
    else:
        pair = normalizer.convert(as_cell(item, _AS_TEXT))
    return (pair and pair[0]) or None


def _as_own_keywords(options: Mapping[str, object]) -> str | None:
    """Spell options as the arguments of `normalize`, if it has them."""
    own = {"how" if name == "normalize" else name: value for name, value in options.items()}
    return as_keywords(own) if set(own) <= {"how", "region"} else None
