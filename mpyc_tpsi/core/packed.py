"""A long list of short strings in a fraction of a list's memory."""

import functools
import itertools
import marshal
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, TypeVar

from mpyc_tpsi.core.arrays import CACHE_ROWS

T = TypeVar("T")


def in_batches(values: Iterable[T]) -> Iterator[list[T]]:
    """Yield lists of CACHE_ROWS values. Only the last can be shorter."""
    rest = iter(values)
    while batch := list(itertools.islice(rest, CACHE_ROWS)):
        yield batch


class Packed(Sequence[T]):
    """Text, bytes or tuples of them, at 5 bytes beyond a string's length where a list takes 50.

    It is quick to read in order. What it unmarshals never leaves the process.
    """

    def __init__(self, batches: Iterable[Sequence[T]] = ()) -> None:
        self._batches: list[bytes] = []  # of CACHE_ROWS values each
        self._rest: list[T] = []
        self._unpack = functools.lru_cache(1)(marshal.loads)
        for batch in batches:
            self.extend(batch)

    def extend(self, values: Iterable[T]) -> None:
        self._rest += values
        while len(self._rest) >= CACHE_ROWS:  # later versions of marshal look for shared objects
            self._batches.append(marshal.dumps(self._rest[:CACHE_ROWS], 2))
            del self._rest[:CACHE_ROWS]

    def __len__(self) -> int:
        return len(self._batches) * CACHE_ROWS + len(self._rest)

    def __iter__(self) -> Iterator[T]:
        full = itertools.chain.from_iterable(map(marshal.loads, self._batches))
        return itertools.chain(full, self._rest)

    def __getitem__(self, index: Any) -> Any:
        places = range(len(self))[index]
        if isinstance(places, int):
            return self._batch(places // CACHE_ROWS)[places % CACHE_ROWS]
        number, start = divmod(places.start, CACHE_ROWS)
        if places and places.step == 1 and start + len(places) <= CACHE_ROWS:
            return self._batch(number)[start : start + len(places)]
        return [self[place] for place in places]

    def _batch(self, number: int) -> list[T]:
        return self._unpack(self._batches[number]) if number < len(self._batches) else self._rest
