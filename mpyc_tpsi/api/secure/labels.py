"""Values go by position. These checks find those whose labels say otherwise."""

import hashlib
import os
import warnings
from collections import Counter
from collections.abc import Iterable, MappingView, Sequence, Set
from typing import Any

import numpy as np

from mpyc_tpsi.core.items import elements
from mpyc_tpsi.core.items.elements import Encoding
from mpyc_tpsi.errors import InputError
from mpyc_tpsi.messages import Message, Party
from mpyc_tpsi.net.calls.channel import exchange_with_all
from mpyc_tpsi.net.calls.failures import odd_one_out
from mpyc_tpsi.net.calls.session import Session

_HASH_BYTES = 16
_BY_POSITION = "if the positions are right as they are, pass values.to_numpy()"


def check_rows(items: Any, copy: list[Any], values: Any) -> None:
    """Refuse values that surely belong to other items, and warn of those that may."""
    if isinstance(items, Set) and not isinstance(items, MappingView):
        _warn(
            "the items are a set, which has an order of its own",
            "pass the values as a mapping from the items",
        )
    is_series = hasattr(type(items), "iloc")  # only pandas has labels
    if is_series and isinstance(values, np.ndarray) and np.array_equal(items, values):
        values = items
    if not hasattr(type(values), "iloc"):
        return
    index, own = values.index, items.index if is_series else None
    unnamed = index.dtype.kind in "iu" and all(name is None for name in index.names)
    # An index with the numbers of the rows, in whichever order, can have items only by chance.
    numbers_rows = unnamed and index.is_unique and index.isin(range(len(index))).all()
    if own is not None and own.equals(index) and own.names == index.names:
        if not numbers_rows and _encoded(index) != _encoded(copy):
            _check_not_a_mapping(items, values, unnamed)
    elif own is not None and not own.equals(index) and set(own) == set(index):
        _warn(
            "items and values have the same labels in different orders",
            "pass values.loc[items.index]",
            _BY_POSITION,
        )
    elif not (numbers_rows and index.is_monotonic_increasing):
        keys, labels = _encoded(copy), _encoded(index)
        known, pairs = set(labels), zip(keys, labels, strict=False)
        misplaced = sum(key != label and key in known for key, label in pairs)
        reordered = misplaced and Counter(keys) == Counter(labels)
        if reordered and not numbers_rows:
            raise InputError(
                "the index of values has the items in another order: "
                f"pass values.index as the items, or {_BY_POSITION}"
            )
        if reordered:
            _warn("the index of values has the items at other positions", _BY_POSITION)
        elif not unnamed and 2 * misplaced > len(keys):
            _warn(
                "the index of values has most of the items at other positions",
                "pass values.index as the items",
                _BY_POSITION,
            )


def _check_not_a_mapping(items: Any, values: Any, unnamed: bool) -> None:
    """Two Series with the same labels are either columns of one table, or meant as a dictionary."""
    problem = "a Series gives its values as the items, and not its index"
    remedy = "pass series.index as the items, or to compare its values, series.tolist()"
    numbers, same = items.dtype.kind in "iuf", items.equals(values)
    if same and (items.name is None or not unnamed):
        raise InputError(f"{problem}: {remedy}")
    if same or (numbers and items.name in (None, getattr(values, "name", None))):
        warnings.warn(f"{problem}: {remedy}", stacklevel=7)


def _encoded(items: Iterable[Any]) -> list[Encoding]:
    """Return the form in which items are compared, or nothing if they cannot be items."""
    try:
        return elements.encode(
            [int(x) if isinstance(x, float) and x % 1 == 0 else x for x in items]
        )
    except InputError:
        return []


def _warn(problem: str, *remedies: str) -> None:
    message = f"{problem}, so each item may get another's value: {', or '.join(remedies)}"
    warnings.warn(message, stacklevel=7)  # the caller of secure_intersect


def column_names(values: Any) -> tuple[str, ...]:
    """Return the names in a table of pandas, polars or pyarrow, or in NumPy's records."""
    names = getattr(getattr(values, "dtype", None), "names", None)
    for attribute in "columns", "column_names":
        names = getattr(values, attribute) if hasattr(type(values), attribute) else names
    return tuple(str(name).casefold() for name in (() if names is None else names))


async def check_columns(session: Session, names: Sequence[str]) -> None:
    """End the call if two parties have the same names in different orders, going by hashes."""

    def hashed(texts: Sequence[str]) -> bytes:
        data = repr(list(texts)).encode() if texts else os.urandom(_HASH_BYTES)
        return hashlib.blake2s(data, key=session.key.data, digest_size=_HASH_BYTES).digest()

    heard = await exchange_with_all(session, "columns", hashed(sorted(names)) + hashed(names))
    for which in dict.fromkeys(data[:_HASH_BYTES] for data in heard.values()):
        alike = {party: data for party, data in heard.items() if data.startswith(which)}
        if odd := odd_one_out(alike, session.pid):
            template = (
                "{} has the columns of its values in another order: select them in the same order "
                "at all parties, or {}"
            )
            raise session.judge.disagree(Message(template, Party(odd[0]), _BY_POSITION), odd[0])
