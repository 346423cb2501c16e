"""From users' items to 128-bit digests: which items are equal, and which are refused.

Messages name an item's position and type, never its value.
"""

import hashlib
import itertools
import unicodedata
from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

import numpy as np

from mpyc_tpsi.core import params, prg
from mpyc_tpsi.core.arrays import Blocks, Symbols, length, spans
from mpyc_tpsi.core.keys import Key
from mpyc_tpsi.errors import InputError, TooLargeError

Encoding: TypeAlias = bytes | tuple[bytes, ...]

_KINDS = "items are str, bytes, integers, or tuples of those"


def snapshot(items: Any, name: str = "items") -> list[Any]:
    """Copy a collection into a list, refusing those whose iteration would mislead."""
    if isinstance(items, str | bytes | bytearray | memoryview):
        raise InputError(f"{name} must be a collection, not a single {type(items).__name__}")
    if getattr(items, "ndim", 1) != 1:
        raise InputError(f"{name} must have one dimension; for compound keys, pass tuples")
    if isinstance(items, np.ndarray):
        if items.size and not all(kind in "iuUTO" for kind in _kinds(items.dtype)):
            hint = "it drops trailing zero bytes" if "S" in _kinds(items.dtype) else _KINDS
            raise InputError(f"{name} cannot have the NumPy dtype {items.dtype}: {hint}")
        items = items[: params.MAX_SIZE + 1].tolist()
    if not isinstance(items, Iterable):
        raise InputError(f"{name} must be a collection, not {type(items).__name__}")
    copy = list(itertools.islice(items, params.MAX_SIZE + 1))
    if len(copy) > params.MAX_SIZE:
        raise TooLargeError(f"{name} has more than {params.MAX_SIZE:,} entries")
    return copy


def _kinds(dtype: np.dtype[Any]) -> list[str]:
    return [dtype[name].kind for name in dtype.names] if dtype.names else [dtype.kind]


def encode(items: Sequence[Any]) -> list[Encoding]:
    """Return each item's canonical form. Two items match exactly when these are equal."""
    encodings: list[Encoding] = []
    for span in spans(len(items)):
        batch = items[span]
        types = set(map(type, batch))
        if types == {str} and all(map(str.isascii, batch)):
            encodings += map(str.encode, batch)
        elif types == {int} and min(batch) > -(2**1024) and max(batch) < 2**1024:
            encodings += (b"%d " * len(batch) % tuple(batch)).split()
        else:
            encodings += map(_encode_item, batch, range(span.start, span.stop))
    return encodings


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
        problem = f"has the unsupported type {type(part).__name__}: {_KINDS}"
    except UnicodeEncodeError:
        problem = "is text with a lone surrogate, which UTF-8 cannot encode"
    except ValueError:
        problem = "is an integer too long to write in decimal"
    raise InputError(f"the item at position {position} {problem}")


def distinct(items: Sequence[Any], labels: Sequence[Any]) -> tuple[Sequence[Any], list[Encoding]]:
    """Keep the first of each group of equal items. Return their labels and their encodings."""
    encodings = encode(items)
    hashes = np.empty(len(items), np.int64)
    for span in spans(len(items)):
        hashes[span] = np.fromiter(map(hash, encodings[span]), np.int64)
    hashes.sort()
    if (hashes[1:] != hashes[:-1]).all():  # the usual case needs no dictionary
        return labels, encodings
    first: dict[Encoding, Any] = {}
    for encoding, label in zip(encodings, labels, strict=True):
        first.setdefault(encoding, label)
    return list(first.values()), list(first)


def digest(encodings: Sequence[Encoding], key: Key, size: int) -> Blocks:
    """Return the keyed BLAKE2 digests, followed by random dummies up to `size` blocks."""
    new_atom = hashlib.blake2s(key=key.data, digest_size=16, person=b"atom")
    new_tuple = hashlib.blake2s(key=key.data, digest_size=16, person=b"tuple")
    for prefix in (new_atom, new_tuple):
        prefix.update(bytes(1))  # makes BLAKE2 process its key block once, not once per item
    digests = prg.blocks(size)
    for span in spans(len(encodings)):
        batch = []
        for encoding in encodings[span]:
            if isinstance(encoding, bytes):
                state = new_atom.copy()
                state.update(encoding)
            else:
                state = new_tuple.copy()
                for part in encoding:
                    state.update(len(part).to_bytes(8, "little") + part)
            batch.append(state.digest())
        digests[span] = np.frombuffer(b"".join(batch), np.uint64).reshape(-1, 2)
    return digests


def to_symbols(digests: Blocks, key: Key, width: int) -> Symbols:
    """Hash each digest to `width` symbols."""
    symbols = np.empty((len(digests), width), np.uint16)
    for span in spans(len(digests)):
        symbols[span] = key.hash_to_field(digests[span], np.zeros(length(span), np.uint64), width)
    return symbols
