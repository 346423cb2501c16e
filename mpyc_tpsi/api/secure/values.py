"""From users' numbers to the integers that a signed SecInt or SecFxp holds."""

import itertools
import numbers
from collections.abc import Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from mpyc_tpsi.api import items as user_items
from mpyc_tpsi.api.secure import labels
from mpyc_tpsi.api.secure.common import snapshot_numbers
from mpyc_tpsi.core.arrays import Array, spans
from mpyc_tpsi.core.checks import is_integer
from mpyc_tpsi.core.items import elements, kinds
from mpyc_tpsi.errors import InputError
from mpyc_tpsi.messages import Message, Party
from mpyc_tpsi.net.calls.channel import exchange_with_all
from mpyc_tpsi.net.calls.failures import Reason, odd_one_out
from mpyc_tpsi.net.calls.session import Session

MAX_COLUMNS = 1024

_SINGLE, _ANY = 0, MAX_COLUMNS + 1  # in place of the length of a row


class Columns(NamedTuple):
    """A copy of the values."""

    columns: list[Sequence[Any]]
    in_rows: bool  # whether each item came with a row of numbers, be it a row of one
    names: tuple[str, ...] = ()  # of a table's columns,
    fields: tuple[str, ...] = ()  # or of named tuples, which an empty list cannot show


def by_key(items: list[Any], values: Mapping[Any, Any]) -> tuple[list[Any], Columns]:
    """Return the items and their values. One that is repeated takes its value once."""
    known, found = dict(zip(user_items.snapshot(values), values.values(), strict=True)), {}
    for position, item in enumerate(items):
        try:
            found[item] = known[item]
        except (KeyError, TypeError):
            raise InputError(f"values has no key for the item at position {position}") from None
    return list(found), snapshot(list(found.values()))


def snapshot(values: Any) -> Columns:
    """Copy a sequence of numbers, a sequence of rows of them, or a table."""
    user_items.refuse_unknown(type(values), "values")
    if elements.dimensions(values) == 2:
        copy = Columns([snapshot_numbers(x, "values") for x in _columns_of(values)], True)
    elif elements.dimensions(values) == 1:
        copy = _from_sequence(snapshot_numbers(values, "values"))
    else:
        raise InputError("values must have one dimension, or two for several values an item")
    if not 1 <= len(copy.columns) <= MAX_COLUMNS:
        raise InputError(f"an item takes 1 to {MAX_COLUMNS:,} values, not {len(copy.columns):,}")
    first_row = values[0] if isinstance(values, list | tuple) and values else None
    return copy._replace(
        names=labels.column_names(values), fields=getattr(first_row, "_fields", ())
    )


def _columns_of(table: Any) -> list[Any]:
    """Take a table apart. As one array, its integers would turn into floats beside a float."""
    if hasattr(type(table), "iloc"):  # pandas
        return [table.iloc[:, j] for j in range(table.shape[1])]
    if hasattr(type(table), "get_columns"):  # polars
        return list(table.get_columns())
    return list(table.columns if hasattr(type(table), "columns") else np.asanyarray(table).T)


def _from_sequence(values: list[Any]) -> Columns:
    def row_length(value: Any) -> int | None:
        is_row = isinstance(value, tuple | list) or len(getattr(value, "shape", ())) == 1
        return len(value) if is_row else None

    if not values or (k := row_length(values[0])) is None:
        return Columns([values], False)
    for position, row in enumerate(values):
        if row_length(row) != k:
            raise InputError(f"the values at position {position} are not a row of {k}, as at 0")
    return Columns(list(zip(*values, strict=True)), True)


def totals(values: Columns, first: Array, size: int, sectype: Any) -> Array:
    """Return (size, k) integers: each distinct item's values added up exactly, then rounded.

    `first` is the position of the first item that equals each. Dummies get copies of some values,
    so that they take as long as items do, here and later. They never match.
    """
    if len(values.columns[0]) != len(first):
        count = len(values.columns[0])
        raise InputError(f"the lengths differ: {len(first)} items and {count} values")
    limit = 2 ** (sectype.bit_length - 1)
    result = np.empty((size, len(values.columns)), object)
    for j, column in enumerate(values.columns):
        where = f" in column {j}" if values.in_rows else ""
        positions, sums = _add_up(column, first, sectype, where)
        for position, total in zip(positions, sums, strict=True):
            if not -limit <= total < limit:
                raise InputError(
                    f"the total value{where} of the item at position {position} does not fit "
                    f"{sectype.__name__}: pass a sectype with more bits"
                )
        dummies = list(itertools.islice(itertools.cycle(column[:256] or [0]), size - len(sums)))
        result[:, j] = sums + _add_up(dummies, np.arange(len(dummies)), sectype, where)[1]
    return result


def may_overflow(totals: Array, sectype: Any, parties: int) -> bool:
    """Whether an item's sum would not fit, if all parties had a value as large as our largest."""
    return bool(parties * abs(totals).max(initial=0) >= 2 ** (sectype.bit_length - 1))


def _add_up(column: Sequence[Any], first: Array, sectype: Any, where: str) -> tuple[Any, list[int]]:
    """Return the position of each distinct item, and its total in the type's units."""
    sums: dict[int, int | Fraction] = {}
    for span in spans(len(column)):
        for position, owner in enumerate(first[span].tolist(), span.start):
            sums[owner] = sums.get(owner, 0) + _scaled(column[position], position, sectype, where)
    return sums.keys(), [round(total) for total in sums.values()]


def _scaled(value: Any, position: int, sectype: Any, where: str) -> int | Fraction:
    scale: int = sectype.frac_length
    if type(value) is int or is_integer(value := kinds.plain(value)):
        return int(value) << scale
    if kinds.is_missing(value):
        problem = (
            "is missing: put in 0, with fillna(0) in pandas or fill_null(0) in polars and pyarrow, "
            "or leave out its row"
        )
    elif not isinstance(value, numbers.Real | Decimal) or isinstance(value, bool):
        problem = f"has the type {type(value).__name__}: it must be a number"
    elif value in (np.inf, -np.inf):
        problem = "is infinite: it must be a finite number"
    else:
        numerator, denominator = value.as_integer_ratio()  # type: ignore[union-attr]
        if scale or denominator == 1:
            return Fraction(numerator << scale, denominator)
        problem = (
            f"is not a whole number, and {sectype.__name__} holds no fractions: "
            "pass sectype=mpc.SecFxp(64, 32), or whole numbers of a smaller unit"
        )
    raise InputError(f"the value at position {position}{where} {problem}")


async def agree_on_rows(session: Session, values: Columns | None, size: int) -> int | None:
    """Return the length of every party's rows, or None if each item has a single number.

    A party without values, or with an empty list, takes the others' shape. Under padding, that
    would give an empty list away.
    """
    own = len(values.columns) if values and values.in_rows else _SINGLE if values and size else _ANY
    shown, lengths = await exchange_with_all(session, "rows", own.to_bytes(2, "little")), {}
    for party, data in shown.items():
        if (k := int.from_bytes(data, "little")) > _ANY:
            raise session.judge.blame(party, Reason.MALFORMED)
        if k != _ANY:
            lengths[party] = k
    if odd := odd_one_out(lengths, session.pid):
        party, ours = odd
        it, we = (f"rows of {k}" if k else "single numbers" for k in (lengths[party], ours))
        if own == _SINGLE and values and not values.columns[0]:
            we += "; with pad_to and no items, pass an empty table like the others', "
            we += f"or for plain rows numpy.empty((0, {lengths[party]}))"
        template = "{} disagrees on the values an item: it has {}, and we {}"
        raise session.judge.disagree(Message(template, Party(party), it, we), party)
    return max(lengths.values(), default=_SINGLE) or None
