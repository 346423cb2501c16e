"""Cutting a set by digest into parts, each of which has a key-value store of a public size.

A part is a range of a hash. So one sort serves any number of parts, and leaves each contiguous.
"""

import functools
import itertools
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from mpyc_tpsi.core.arrays import Array, Blocks, put_rows, spans, take_rows
from mpyc_tpsi.core.keys import Key
from mpyc_tpsi.core.params import Hints, HintSize
from mpyc_tpsi.core.tables.hashing import unlucky

Decoder: TypeAlias = Callable[[Array, Blocks, Key, HintSize], Array]

_ITEMS_AT_ONCE = 36_000  # more than a full part


def choose(digests: Blocks, key: Key, count: int) -> Array:
    """Return each item's uint32 part, of `count`."""
    chosen = np.empty(len(digests), np.uint32)
    for span in spans(len(digests)):
        chosen[span] = _hash(digests[span], key) * count >> 32
    return chosen


def _hash(digests: Blocks, key: Key) -> Array:
    """Return 32 bits for each digest, as uint64."""
    return (key / "parts").permute(digests)[:, 0] >> 32


class Parts:
    """A party's digests, sorted by part. `order` has the position that each came from."""

    def __init__(self, key: Key, digests: Blocks) -> None:
        words = np.arange(len(digests), dtype=np.uint64)  # a hash goes above each position
        for span in spans(len(digests)):
            words[span] += _hash(digests[span], key) << 32
        words.sort()
        self.key, self.order, self._unsorted = key, words.astype(np.int32), digests
        self._words = words

    @functools.cached_property
    def digests(self) -> Blocks:
        return take_rows(self._unsorted, self.order)

    def cut(self, count: int) -> list[slice]:
        """Return where each of `count` parts is."""
        least = np.array([-(-k * 2**32 // count) for k in range(count)], np.uint64)
        starts = np.searchsorted(self._words, least << 32).tolist()
        return list(itertools.starmap(slice, itertools.pairwise([*starts, len(self.order)])))

    def fit(self, stores: Hints) -> list[slice]:
        """The same for our own stores, which must have room."""
        parts = self.cut(stores.parts)
        if any(part.stop - part.start > stores.capacity for part in parts):
            raise unlucky("a hint overflowed")
        return parts

    def decode(
        self, decoder: Decoder, name: str, cells: Array, stores: Hints, span: slice
    ) -> Array:
        """Return some digests' values in the stores of that name, whose cells follow each other."""
        values, each = [cells[:0]], stores.size.cells
        for k, part in enumerate(self.cut(stores.parts)):
            own = cells[k * each : (k + 1) * each]
            for some in batches(slice(max(part.start, span.start), min(part.stop, span.stop))):
                values.append(decoder(own, self.digests[some], self.key / name / k, stores.size))
        return np.concatenate(values)

    def unsort(self, rows: Array) -> Array:
        """Return a row for each digest in the order in which they came."""
        restored = np.empty_like(rows)
        put_rows(restored, self.order, rows)
        return restored


def batches(part: slice) -> list[slice]:
    """Cut one of a peer's parts further. If its set is the smaller, they are large for us."""
    starts = range(part.start, part.stop, _ITEMS_AT_ONCE)
    return [slice(start, min(start + _ITEMS_AT_ONCE, part.stop)) for start in starts]
