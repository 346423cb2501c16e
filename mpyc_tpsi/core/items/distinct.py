"""Items' 256-bit hashes, by which equal items are found."""

from collections import deque
from collections.abc import Sequence
from itertools import compress
from typing import Any

import numpy as np
import stringzilla

from mpyc_tpsi.core import prg
from mpyc_tpsi.core.arrays import Array, spans, take_rows
from mpyc_tpsi.core.items import kinds
from mpyc_tpsi.core.items.packed import Packed

_BATCH = 2**13  # items of a stream that wait to be hashed


def hash_batch(items: Sequence[Any], start: int = 0) -> Array:
    """Return (items, 4) uint64: HMAC-SHA256 of each encoding, under the public name of its kind."""
    if atoms := kinds.encode_alike(items):
        return _hmac(b"atom", atoms)
    encodings: list[Any] = kinds.encode(items, start)
    tuples = np.array([isinstance(x, tuple) for x in encodings], bool)
    hashes = np.empty((len(items), 4), np.uint64)
    hashes[~tuples] = _hmac(b"atom", list(compress(encodings, ~tuples)))
    hashes[tuples] = _hmac(b"tuple", list(map(_framed, compress(encodings, tuples))))
    return hashes


def _hmac(key: bytes, messages: list[bytes]) -> Array:
    tags = np.empty((len(messages), 32), np.uint8)
    stringzilla.hmac_sha256(key, messages, out=tags)
    return tags.view(np.uint64)


def _framed(parts: tuple[bytes, ...]) -> bytes:
    message = b""
    for part in parts:
        message += b"%d:%b" % (len(part), part)
    return message


def first_equal(hashes: Array) -> Array:
    """Return, for each row of a uint64 matrix, the int32 position of the first row that equals it.

    Each round puts rows into a table by their first word, and settles those that equal the first
    row in their slot. Slots are drawn afresh, so that no choice of items makes many rounds.
    """
    first = np.empty(len(hashes), np.int32)
    pending = np.arange(len(hashes), dtype=np.int32)
    while len(pending):
        bits, factor = len(pending).bit_length(), prg.words((1,), np.uint64) | 1
        table, unsettled = np.full(2**bits, len(hashes), np.int32), []
        for span in spans(len(pending)):
            rows = pending[span]
            slots = (hashes[:, 0][rows] * factor >> 64 - bits).view(np.int64)
            np.minimum.at(table, slots, rows)
            first[rows] = earliest = table.take(slots)
            later = rows[earliest != rows]
            differ = take_rows(hashes, later) != take_rows(hashes, first[later])
            unsettled.append(later[differ.any(axis=1)])
        pending = np.concatenate(unsettled)
    return first


def is_first(first: Array) -> Array:
    """Return a mask of the rows that equal no earlier one, given what `first_equal` returned."""
    mask: Array = first == np.arange(len(first), dtype=np.int32)
    return mask


def move_to_front(hashes: Array, kept: Array) -> int:
    """Overwrite the first rows with those where a mask is true, and return how many they are."""
    rows = np.flatnonzero(kept)
    for span in spans(len(rows)) if len(rows) < len(kept) else ():
        hashes[span] = take_rows(hashes, rows[span])
    return len(rows)


class Distinct:
    """The distinct items of a stream in order, each with its hash and its first label.

    Batches are compared with each other only from time to time, so `len` can be too high and the
    attributes incomplete until `settle`.
    """

    def __init__(self) -> None:
        self.items: Packed[Any] = Packed()
        self.labels = self.items  # one object, while each item is its own label
        self._batch: dict[Any, Any] = {}
        self._hashes = bytearray()  # which grows without a copy
        self._settled = 0

    def __len__(self) -> int:
        return len(self.items) + len(self._batch)

    @property
    def hashes(self) -> Array:
        return np.frombuffer(self._hashes, np.uint64).reshape(-1, 4)

    def add(self, items: Sequence[Any], labels: Sequence[Any]) -> None:
        deque(map(self._batch.setdefault, items, labels), 0)
        if len(self._batch) >= _BATCH:
            self._pack()
            if len(self) >= 2 * self._settled:
                self.settle()

    def settle(self) -> None:
        """Drop the items that an earlier batch had."""
        self._pack()
        kept = is_first(first_equal(self.hashes))
        self._settled = move_to_front(self.hashes, kept)
        if self._settled < len(kept):
            del self._hashes[32 * self._settled :]
            items = Packed(compress(self.items, kept.tobytes()))
            same = self.labels is self.items
            self.labels = items if same else Packed(compress(self.labels, kept.tobytes()))
            self.items = items

    def _pack(self) -> None:
        items, labels = list(self._batch), list(self._batch.values())
        self._batch.clear()
        if self.labels is self.items and labels != items:
            self.labels = Packed(self.items)
        if self.labels is not self.items:
            self.labels.extend(labels)
        self.items.extend(items)
        self._hashes += hash_batch(items).tobytes()
