"""The distinct values of a stream, in the order in which they first came, in little memory."""

import itertools
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from mpyc_tpsi.core.arrays import Array, length, spans
from mpyc_tpsi.core.items.packed import Packed, in_batches

_IN_DICTIONARY = 2**21  # values, at over 100 bytes each


def repeated(hashes: Array) -> Array:
    """Return a mask that has every hash that occurs twice, and by chance a few others."""
    ordered = np.sort(hashes)
    twice = ordered[1:][ordered[1:] == ordered[:-1]]
    table = np.zeros(1 << (8 * len(twice)).bit_length(), bool)
    table[twice & len(table) - 1] = True
    mask: Array = table.take(np.bitwise_and(hashes, len(table) - 1, out=ordered))
    return mask


def first_equal(values: Iterable[Any], suspect: Array) -> Array:
    """Return the int32 position of the first value that equals each. Only suspects can recur."""
    first = np.arange(len(suspect), dtype=np.int32)
    seen: dict[Any, int] = {}
    suspects, positions = itertools.compress(values, suspect.tobytes()), first[suspect]
    for span in spans(len(positions)):
        batch = itertools.islice(suspects, length(span))
        first[positions[span]] = list(map(seen.setdefault, batch, positions[span].tolist()))
    return first


def is_first(first: Array) -> Array:
    """Return a mask of the values that equal no earlier one, given what `first_equal` returned."""
    mask: Array = first == np.arange(len(first), dtype=np.int32)
    return mask


def only(values: Packed[Any], kept: Array) -> Packed[Any]:
    """Return the values where a mask is true."""
    if kept.all():
        return values
    return Packed(in_batches(itertools.compress(values, kept.tobytes())))


class Distinct:
    """Strings or tuples of them, each with the label that it first came with.

    The latest are in a dictionary. Earlier ones are packed, and compared by their hashes only from
    time to time, so `len` can be too high until `settle`.
    """

    def __init__(self) -> None:
        self._latest: dict[Any, None] = {(): None}  # once it has had a key that is no string, a
        del self._latest[()]  # dict stores hashes, and is a third faster for millions of keys
        self._earlier: Packed[Any] = Packed()
        self._hashes: list[Array] = []
        self._labels: Packed[Any] | None = None  # None while each value is its own
        self._settled = 0

    def __len__(self) -> int:
        return len(self._earlier) + len(self._latest)

    def add(self, values: Sequence[Any], labels: Sequence[Any]) -> None:
        latest = self._latest
        if self._labels is None and labels is not values and labels != values:
            self._labels = Packed(in_batches(itertools.chain(self._earlier, latest)))
        before = len(latest)
        latest.update(zip(values, itertools.repeat(None)))
        if self._labels is not None:
            if (new := len(latest) - before) < len(values):
                first = dict(zip(reversed(values), reversed(labels), strict=True))
                labels = [first[value] for value in itertools.islice(reversed(latest), new)][::-1]
            self._labels.extend(labels)
        if len(latest) >= _IN_DICTIONARY:
            self._pack()
            if len(self) >= 2 * self._settled:
                self.settle()

    def settle(self) -> None:
        """Drop the values that have come again since they were packed."""
        if not self._earlier:
            return
        self._pack()
        hashes = np.concatenate(self._hashes)
        self._hashes.clear()
        kept = is_first(first_equal(self._earlier, repeated(hashes)))
        self._hashes, self._settled = [hashes[kept]], int(kept.sum())
        self._earlier = only(self._earlier, kept)
        self._labels = self._labels and only(self._labels, kept)

    def finish(self) -> tuple[Sequence[Any], Sequence[Any]]:
        """Return the values and their labels, and forget them."""
        self.settle()
        values = self._earlier or list(self._latest)
        self._latest, self._hashes = {}, []
        return values, self._labels or values

    def _pack(self) -> None:
        self._hashes.append(np.fromiter(map(hash, self._latest), np.int64, len(self._latest)))
        for batch in in_batches(self._latest):
            self._earlier.extend(batch)
        self._latest.clear()
