"""Cutting a set by digest into parts, each of which has a key-value store of a public size."""

import functools
from collections.abc import Callable, Iterator
from typing import TypeAlias

import numpy as np

from mpyc_tpsi.core import hashing
from mpyc_tpsi.core.arrays import Array, Blocks, put_rows, spans, take_rows
from mpyc_tpsi.core.keys import Key
from mpyc_tpsi.core.params import Hints, HintSize

Decoder: TypeAlias = Callable[[Array, Blocks, Key, HintSize], Array]

_ITEMS_AT_ONCE = 36_000  # more than a full part


class Parts:
    """A party's digests. Under the same key and number of parts, equal items are in one part."""

    def __init__(self, key: Key, digests: Blocks) -> None:
        def cut(count: int) -> list[Array]:
            return hashing.groups(hashing.choose_parts(digests, key / "parts", count), count)

        self.key, self.digests, self._cut = key, digests, functools.lru_cache(2)(cut)

    def fit(self, stores: Hints) -> list[Array]:
        """Return the positions of the items in each of our own stores."""
        parts = self._cut(stores.parts)
        if max(map(len, parts)) > stores.capacity:
            raise hashing.unlucky("a hint overflowed")
        return parts

    def batches(self, part: int, count: int) -> Iterator[tuple[Array, Blocks]]:
        """Yield the positions and digests in one of `count` parts, which can be of any size."""
        items = self._cut(count)[part]
        for span in spans(len(items), _ITEMS_AT_ONCE):
            yield items[span], take_rows(self.digests, items[span])

    def decode(self, decoder: Decoder, name: str, cells: Array, stores: Hints) -> Array:
        """Return each item's value in the stores of that name, whose cells follow each other."""
        values = np.empty((len(self.digests), cells.shape[1]), cells.dtype)
        for part, own in enumerate(np.split(cells, stores.parts)):
            for items, digests in self.batches(part, stores.parts):
                put_rows(values, items, decoder(own, digests, self.key / name / part, stores.size))
        return values
