"""Checks on what a script passes to the calls on a result, before anything is opened."""

import hashlib
from typing import Any

import numpy as np

from mpyc_tpsi.api.secure.common import snapshot_numbers
from mpyc_tpsi.core.checks import integer
from mpyc_tpsi.errors import InputError
from mpyc_tpsi.messages import Message, Party
from mpyc_tpsi.net.calls.failures import odd_one_out
from mpyc_tpsi.net.mpyc import runtime
from mpyc_tpsi.protocols.secure import table
from mpyc_tpsi.protocols.secure.sharing import Sharing


def secure_rows(given: Any, name: str, sectype: Any, rows: int, flat: bool = False) -> Any:
    """Return a secure array with so many rows, or None. A list of secure numbers becomes one."""
    if given is None:
        return None
    if isinstance(given, list) and all(isinstance(number, sectype) for number in given):
        given = runtime.current().np_fromlist(given) if given else sectype.array(np.empty(0, int))
    if not isinstance(given, sectype.array):
        raise InputError(
            f"{name} must be a secure array of {sectype.__name__}, as the result's own are, "
            f"not {type(given).__name__}: for numbers that all know, use r.over.sectype.array(...)"
        )
    if given.shape[: None if flat else 1] != (rows,):
        raise InputError(
            f"{name} must have an entry for each of the {rows:,} rows, not the shape {given.shape}"
        )
    return given


def chosen_rows(rows: Any, mask: Any, count: int, to: str) -> list[int]:
    """Return the numbers of the rows, of `count`, that either argument or neither chooses."""
    if rows is not None and mask is not None:
        raise InputError("pass rows or mask, not both")
    if mask is not None:
        bits = snapshot_numbers(mask, "mask")
        if len(bits) != count or not _are_bits(bits):
            raise InputError(f"mask must have a 0 or 1 for each of the {count:,} rows")
        return [row for row, bit in enumerate(bits) if bit]
    if rows is None:
        return list(range(count))
    numbers = snapshot_numbers(rows, "rows")
    if numbers and _are_bits(numbers):
        _refuse_mask(rows, numbers, count, to)
    whole = (int(r) if isinstance(r, float) and r.is_integer() else r for r in numbers)
    return [integer(row, "a row", 0, count - 1) for row in whole]  # MPyC opens SecFxp as floats


async def compare_rows(sharing: Sharing, rows: list[int]) -> None:
    """End the call if the parties differ. Rows that one alone was shown must stay its own."""
    own = np.frombuffer(hashlib.blake2s(str(rows).encode(), digest_size=16).digest(), np.uint64)
    alike = await table.like_the_first(sharing, own[None])
    if odd := odd_one_out(dict(enumerate(alike.tolist())), sharing.session.pid):
        template = "{} disagrees on the rows: open what chooses them to all parties"
        raise sharing.session.judge.disagree(Message(template, Party(odd[0])), odd[0])


def _refuse_mask(rows: Any, bits: list[Any], count: int, to: str) -> None:
    """Refuse rows of only 0 and 1 that may be meant as a mask."""
    whole_table, repeats = len(bits) == count, len({*bits}) < len(bits)
    if whole_table or repeats:
        problem = "rows has only 0 and 1, as opened bits do: pass those as mask="
        if (whole_table and repeats) or set(bits) - set(range(count)):
            raise InputError(problem)
        # These can be row numbers too, and earlier releases took a list for those.
        plain = isinstance(rows, range) or to == "leaders"
        if not (rows.dtype.kind in "iu" if isinstance(rows, np.ndarray) else plain):
            raise InputError(f"{problem}, and row numbers as numpy.array(rows, int)")


def _are_bits(values: list[Any]) -> bool:
    return all(isinstance(x, int | float | np.number | np.bool_) and x in (0, 1) for x in values)
