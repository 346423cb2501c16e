"""Checks on what a script passes to the calls on a result, before anything is opened."""

from typing import Any

import numpy as np

from mpyc_tpsi.api.secure.common import snapshot_numbers
from mpyc_tpsi.core.checks import integer
from mpyc_tpsi.errors import InputError
from mpyc_tpsi.net.mpyc import runtime


def secure_rows(given: Any, name: str, sectype: Any, rows: int, flat: bool = False) -> Any:
    """Return a secure array with so many rows, or None. A list of secure numbers becomes one."""
    if given is None:
        return None
    if isinstance(given, list) and all(isinstance(number, sectype) for number in given):
        given = runtime.current().np_fromlist(given) if given else sectype.array(np.empty(0, int))
    if not isinstance(given, sectype.array):
        raise InputError(
            f"{name} must be a secure array of {sectype.__name__}, as the result's own are, "
            f"not {type(given).__name__}"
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
    if count and len(numbers) == count and _are_bits(numbers):
        problem = "rows has a 0 or 1 for each row, as opened bits do: pass those as mask="
        if set(numbers) != set(range(count)):
            raise InputError(problem)
        # [0], [0, 1] and [1, 0] can be row numbers too. Earlier releases took a list for those.
        plain = isinstance(rows, range) or to == "leaders"
        if not (rows.dtype.kind in "iu" if isinstance(rows, np.ndarray) else plain):
            raise InputError(f"{problem}, and row numbers as numpy.array(rows, int)")
    whole = (int(r) if isinstance(r, float) and r.is_integer() else r for r in numbers)
    return [integer(row, "a row", 0, count - 1) for row in whole]  # MPyC opens SecFxp as floats


def _are_bits(values: list[Any]) -> bool:
    return all(isinstance(x, int | float | np.number | np.bool_) and x in (0, 1) for x in values)
