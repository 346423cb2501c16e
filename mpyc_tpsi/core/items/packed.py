"""A long list of short strings in a fraction of a list's memory."""

import itertools
import marshal
from collections.abc import Collection, Iterable, Iterator
from typing import TypeVar

from mpyc_tpsi.core.arrays import CACHE_ROWS

T = TypeVar("T")


def in_batches(values: Iterable[T], size: int = CACHE_ROWS) -> Iterator[list[T]]:
    """Yield lists of `size` values. Only the last can be shorter."""
    rest = iter(values)
    while batch := list(itertools.islice(rest, size)):
        yield batch


class Packed(Collection[T]):
    """Text, bytes or tuples of them, at 5 bytes beyond a string's length where a list takes 50.

    It can be read only in order. What it unmarshals has never left the party.
    """

    def __init__(self, values: Iterable[T] = ()) -> None:
        self._batches: list[bytes] = []  # of CACHE_ROWS values each
        self._rest: list[T] = []
        for batch in in_batches(values):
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

    def __contains__(self, value: object) -> bool:
        return any(value == own for own in self)
