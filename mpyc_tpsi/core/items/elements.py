"""From users' collections of items to 128-bit digests.

Peers can time these steps, so each does the work of an item for every dummy that pads the set.
"""

import itertools
import operator
from collections.abc import Collection, Iterable
from typing import Any

import numpy as np

from mpyc_tpsi.core import params, prg
from mpyc_tpsi.core.arrays import CACHE_ROWS, Array, Blocks, Symbols, apart, length, spans
from mpyc_tpsi.core.items import distinct, kinds
from mpyc_tpsi.core.items.kinds import Encoding as Encoding
from mpyc_tpsi.core.items.kinds import encode as encode
from mpyc_tpsi.core.items.packed import in_batches
from mpyc_tpsi.core.keys import Key
from mpyc_tpsi.errors import InputError, TooLargeError

_STAND_IN = "no item to copy"
_LONGEST_MODEL = 1024  # bytes; copies of a longer item could take far more time than a full set
_DTYPE_HINTS = {"S": "it drops trailing zero bytes", "f": kinds.NO_FLOATS, "M": kinds.NO_TIMES}


def snapshot(items: Any, name: str = "items") -> list[Any]:
    """Copy a collection into a list, refusing those whose iteration would mislead."""
    if isinstance(items, str | bytes | bytearray | memoryview):
        raise InputError(f"{name} must be a collection, not a single {type(items).__name__}")
    if dimensions(items) != 1:
        raise InputError(
            f"{name} must have one dimension: pass one column, or for compound keys pass tuples, "
            'such as zip(table["a"], table["b"])'
        )
    if isinstance(items, np.ndarray):
        for kind in _dtype_kinds(items.dtype):
            if items.size and kind not in "iuUTO":
                hint = _DTYPE_HINTS.get(kind, kinds.KINDS)
                raise InputError(f"{name} cannot have the NumPy dtype {items.dtype}: {hint}")
    if not isinstance(items, Iterable):
        raise InputError(f"{name} must be a collection, not {type(items).__name__}")
    copy = list(itertools.islice(_python_values(items), params.PROCESS_SIZE + 1))
    if len(copy) > params.PROCESS_SIZE:
        raise TooLargeError(f"{name} has more than {params.PROCESS_SIZE:,} entries")
    return copy


def dimensions(collection: Any) -> int:
    """Return 2 for a table of NumPy, pandas, polars or pyarrow, and 1 for a column or a list."""
    return len(collection.shape) if isinstance(getattr(collection, "shape", None), tuple) else 1


def _dtype_kinds(dtype: np.dtype[Any]) -> list[str]:
    return [dtype[name].kind for name in dtype.names] if dtype.names else [dtype.kind]


def _python_values(items: Any) -> Any:
    """Let a column of pyarrow, polars, pandas or NumPy convert itself, without importing any."""
    for method in "to_pylist", "tolist", "to_list":
        if hasattr(type(items), method) and operator.length_hint(items) <= params.PROCESS_SIZE:
            return getattr(items, method)()
    return items


def group(items: Collection[Any], size: int = 0) -> tuple[Array, Array]:
    """Return the distinct items' hashes, and for each item the position of the first equal one.

    The hashes are (count, 4) uint64, with random dummies up to `size`. They need no key, so one
    pass over the items gives both the size that opens a call, and all that `digest` needs.
    """
    count, models = len(items), _models(items)
    hashes = np.empty((max(count, size), 4), np.uint64)
    for span, batch in zip(spans(count), in_batches(items), strict=True):
        hashes[span] = distinct.hash_batch(batch, span.start)
    for span in spans(size - count):
        noise = prg.words((length(span), 4), np.uint64)
        hashes[count:][span] = distinct.hash_batch(models[: length(span)]) ^ noise

    first = distinct.first_equal(hashes)[:count]
    kept = distinct.move_to_front(hashes, distinct.is_first(first))
    if kept < count:
        hashes = hashes[: max(kept, size)]
        hashes[kept:] = prg.words((len(hashes) - kept, 4), np.uint64)
    return hashes, first


def digest(hashes: Array, key: Key) -> Blocks:
    """Fold each hash (l, r) into l ⊕ π(r).

    That is as random as l. Unlike for l, no collision can be prepared before the key is drawn.
    """
    digests = np.empty((len(hashes), 2), np.uint64)
    for span in spans(len(hashes)):
        left, right = apart(hashes[span], 2)
        np.bitwise_xor(left, key.permute(right), out=digests[span])
    return digests


def _models(items: Collection[Any]) -> list[Any]:
    """Return a batch of copies of the first items, so that a dummy takes as long as those."""
    first = list(itertools.islice(items, 256))
    lengths = (len(x if isinstance(x, bytes) else b"".join(x)) for x in encode(first))
    short = [item for item, n in zip(first, lengths, strict=True) if n <= _LONGEST_MODEL]
    return list(itertools.islice(itertools.cycle(short or [_STAND_IN]), CACHE_ROWS))


def to_symbols(digests: Blocks, key: Key, width: int) -> Symbols:
    """Hash each digest to `width` symbols."""
    symbols = np.empty((len(digests), width), np.uint16)
    for span in spans(len(digests)):
        symbols[span] = key.hash_to_field(digests[span], np.zeros(length(span), np.uint64), width)
    return symbols
