"""A long list of short strings in a fraction of a list's memory."""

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

    It is quick to read in order. What it unmarshals has never left the party.
    """

    def __init__(self, batches: Iterable[Sequence[T]] = ()) -> None:
        self._batches: list[bytes] = []  # of CACHE_ROWS values each
        self._rest: list[T] = []
        self._unpacked: tuple[int, list[T]] = -1, []  # the batch that was indexed last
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
        if places.step != 1 or not places:
            return [self[place] for place in places]
        numbers = range(places[0] // CACHE_ROWS, places[-1] // CACHE_ROWS + 1)
        start = places[0] % CACHE_ROWS
        return list(itertools.chain(*map(self._batch, numbers)))[start : start + len(places)]

    def _batch(self, number: int) -> list[T]:
        if number == len(self._batches):
            return self._rest
        if (unpacked := self._unpacked)[0] != number:
            unpacked = self._unpacked = number, marshal.loads(self._batches[number])
        return unpacked[1]
