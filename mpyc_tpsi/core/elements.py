"""From users' collections of items to 128-bit digests.

Peers can time these steps, so each does the work of an item for every dummy that pads the set.
"""

import hashlib
import itertools
import operator
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, TypeVar

import numpy as np

from mpyc_tpsi.core import distinct, kinds, params, prg
from mpyc_tpsi.core.arrays import CACHE_ROWS, Array, Blocks, Symbols, length, spans
from mpyc_tpsi.core.keys import Key
from mpyc_tpsi.core.kinds import Encoding as Encoding
from mpyc_tpsi.core.packed import Packed
from mpyc_tpsi.errors import InputError, TooLargeError

T = TypeVar("T")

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


def encode(items: Sequence[Any]) -> list[Encoding]:
    """Return each item's canonical form. Two items match exactly when these are equal."""
    return [x for span in spans(len(items)) for x in kinds.encode_batch(items[span], span.start)]


def group(items: Sequence[Any], size: int = 0) -> tuple[Sequence[Encoding], Array]:
    """Return the distinct encodings, and for each item the position of the first that equals it.

    This takes about as long as it would for `size` items, if there are fewer.
    """
    hashes = np.empty(max(len(items), size), np.int64)

    def encoded(span: slice, batch: Sequence[Any]) -> list[Encoding]:
        encodings = kinds.encode_batch(batch, span.start)
        hashes[span] = np.fromiter(map(hash, encodings), np.int64, len(encodings))
        return encodings

    encodings = Packed(encoded(span, items[span]) for span in spans(len(items)))
    models = _models(items, encodings, _STAND_IN)
    Packed(encoded(span, models[: length(span)]) for span in _beyond(len(items), size))
    hashes[len(items) :] = prg.words((len(hashes) - len(items),), np.int64)

    first = distinct.first_equal(encodings, distinct.repeated(hashes)[: len(items)])
    return distinct.only(encodings, first == np.arange(len(first), dtype=np.int32)), first


def _models(values: Iterable[T], encodings: Iterable[Encoding], stand_in: T) -> list[T]:
    """Return a full batch to work on for dummies: the first values, as their kind sets the pace."""
    short = [
        value
        for value, x in zip(itertools.islice(values, 256), encodings, strict=False)
        if len(x if isinstance(x, bytes) else b"".join(x)) <= _LONGEST_MODEL
    ]
    return list(itertools.islice(itertools.cycle(short or [stand_in]), CACHE_ROWS))


def _beyond(count: int, size: int) -> Iterator[slice]:
    """Cut range(count, size), where the dummies are, into batches."""
    return (slice(count + span.start, count + span.stop) for span in spans(size - count))


def digest(encodings: Sequence[Encoding], key: Key, size: int) -> Blocks:
    """Return the first 128 bits of BLAKE2s(key, kind, encoding), then random dummies up to `size`.

    A prefix keys BLAKE2 as well as its own key does, and costs no block of its own.
    """
    of_atom, of_tuple = (hashlib.blake2s(key.data + kind).copy for kind in (b"a", b"t"))

    def hashed(rest: Iterator[Encoding], span: slice) -> Blocks:
        batch = []
        for x in itertools.islice(rest, length(span)):
            if isinstance(x, bytes):
                state = of_atom()  # a copy is quicker than a new one
                state.update(x)
            else:
                state = of_tuple()
                state.update(_framed(x))
            batch.append(state.digest())
        return np.frombuffer(b"".join(batch), np.uint64).reshape(-1, 4)[:, :2]

    digests, rest = prg.blocks(size), iter(encodings)
    for span in spans(len(encodings)):
        digests[span] = hashed(rest, span)
    models = Packed([_models(encodings, encodings, _STAND_IN.encode())])
    for span in _beyond(len(encodings), size):
        digests[span] ^= hashed(iter(models), span)  # random before, so random still
    return digests


def _framed(parts: tuple[bytes, ...]) -> bytes:
    message = b""
    for part in parts:
        message += b"%d:%b" % (len(part), part)
    return message


def to_symbols(digests: Blocks, key: Key, width: int) -> Symbols:
    """Hash each digest to `width` symbols."""
    symbols = np.empty((len(digests), width), np.uint16)
    for span in spans(len(digests)):
        symbols[span] = key.hash_to_field(digests[span], np.zeros(length(span), np.uint64), width)
    return symbols
