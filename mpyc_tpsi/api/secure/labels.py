"""Values go by position. These checks find those whose labels say otherwise."""

import hashlib
import os
import warnings
from collections.abc import MappingView, Sequence, Set
from typing import Any

from mpyc_tpsi.errors import InputError
from mpyc_tpsi.messages import Message, Party
from mpyc_tpsi.net.calls.channel import exchange_with_all
from mpyc_tpsi.net.calls.failures import odd_one_out
from mpyc_tpsi.net.calls.session import Session

_HASH_BYTES = 16
_BY_POSITION = "to go by position, pass values.to_numpy()"


def check_rows(items: Any, copy: list[Any], values: Any) -> None:
    """Refuse values that surely belong to other items, and warn of those that may."""
    if isinstance(items, Set) and not isinstance(items, MappingView):
        _warn("the items are a set, which has an order of its own", "pass a mapping from the items")
    if not hasattr(type(values), "iloc"):  # only pandas has labels
        return
    index, own = values.index, items.index if hasattr(type(items), "iloc") else None
    named = any(name is not None for name in index.names) or index.dtype.kind not in "iu"
    counts_rows = not named and type(index).__name__ == "RangeIndex"
    labels = [] if counts_rows else list(map(str, index))
    texts = list(map(str, copy)) if labels else []
    if own is not None and own.equals(index) and own.names == index.names:
        is_mapping = named or (items.name is None and not counts_rows)
        if is_mapping and items.equals(values) and texts != labels:
            raise InputError(
                "the items are the values themselves, since a Series gives its values and not its "
                f"index: pass series.index as the items, or {_BY_POSITION}"
            )
    elif texts != labels and sorted(texts) == sorted(labels):
        raise InputError(
            "the index of values has the items in another order: "
            f"pass values.index as the items, or {_BY_POSITION}"
        )
    elif own is not None and not own.equals(index) and set(own) == set(index):
        _warn("items and values have the same labels in different orders", _BY_POSITION)
    elif named and 2 * _misplaced(texts, labels) > len(texts):
        _warn("the index of values has most of the items at other positions", _BY_POSITION)


def _misplaced(texts: list[str], labels: list[str]) -> int:
    known = set(labels)
    return sum(text != label and text in known for text, label in zip(texts, labels, strict=False))


def _warn(problem: str, remedy: str) -> None:
    message = f"{problem}, so each item may get another's value: {remedy}"
    warnings.warn(message, stacklevel=7)  # the caller of secure_intersect


def column_names(values: Any, first_row: Any) -> tuple[str, ...]:
    """Return the names in a table of pandas, polars or pyarrow, in records or in named tuples."""
    names = getattr(getattr(values, "dtype", None), "names", None)
    for attribute in "columns", "column_names":
        names = getattr(values, attribute) if hasattr(type(values), attribute) else names
    return tuple(map(str, getattr(first_row, "_fields", ()) if names is None else names))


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
