"""From the shares that a leader has collected, or from a published list, to matches."""

import itertools
import operator
import unicodedata
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from typing import Any, TypeAlias

import numpy as np

from mpyc_tpsi.core.elements import Encoding
from mpyc_tpsi.core.heap import without_cycle_collection
from mpyc_tpsi.protocols.steps.publish import Holders
from mpyc_tpsi.protocols.steps.roles import Shares


@dataclass(frozen=True, slots=True)
class Match:
    """A leader's item that reaches the threshold, and the parties that hold it. It is immutable.

    Attributes:
        element: The object that this party passed in, or the first of several equal ones. A
            published list can have an item that this party lacks. It is then the item's key: text,
            or bytes if no text equals it, or a tuple of those. Another party wrote that key, so
            escape it before you show it.
        holders: The indices of the parties that hold the item, in order. A leader is among them.

    Example:
        >>> Match("b", (0, 2)).count
        2
    """

    element: Any
    holders: tuple[int, ...]

    @property
    def count(self) -> int:
        """The number of holders, the leader included."""
        return len(self.holders)


@dataclass(frozen=True)
class Findings:
    """What a leader has collected. Reading it takes time for each match: do it after the call."""

    labels: Sequence[Any]
    shares: Shares  # a row for each label and each dummy, from each party in `order`
    order: list[int]

    @property
    def party(self) -> int:
        return self.order[0]

    def masks(self) -> tuple[list[Any], list[int]]:
        """Return the labels of the matches, and for each a mask with a bit for each holder."""
        holders = self.shares.decode()[: len(self.labels)]
        rows = np.flatnonzero(holders[:, 0])
        bits = np.zeros(len(rows), np.uint64)
        for column, party in enumerate(self.order):
            bits |= holders[rows, column].astype(np.uint64) << party
        return list(itertools.compress(self.labels, holders[:, 0].tobytes())), bits.tolist()

    def read(self) -> tuple[list[Any], list[tuple[int, ...]]]:
        """Return the labels of the matches, and their holders."""
        labels, masks = self.masks()
        return labels, _set_bits(masks)


def as_item(key: Encoding) -> Any:
    """Return an item that has this key: text if there is such, and otherwise bytes."""
    if isinstance(key, tuple):
        return tuple(map(as_item, key))
    text = key.decode(errors="replace")  # normalising a peer's text could take quadratic time
    return text if text.encode() == key and unicodedata.is_normalized("NFC", text) else key


@dataclass(frozen=True)
class PublishedList:
    """The list that every party has, and this party's own items. Read it after the call too."""

    party: int
    holders: Holders
    labels: Sequence[Any]
    encodings: Sequence[Encoding]  # parallel to the labels

    def read(
        self, label_of: Callable[[Encoding], Any] = as_item
    ) -> tuple[list[Any], list[tuple[int, ...]]]:
        """Return the labels and the holders. `label_of` makes one for an item that is not ours."""
        pairs = zip(self.encodings, self.labels, strict=True)
        own = {key: label for key, label in pairs if key in self.holders}
        labels = [own[key] if key in own else label_of(key) for key in self.holders]
        return labels, _set_bits(list(self.holders.values()))


def _set_bits(masks: list[int]) -> list[tuple[int, ...]]:
    """Return the positions of the ones in each mask, found a byte at a time."""
    distinct = set(masks)
    size = max(distinct, default=0).bit_length() // 8 + 1
    tables: list[list[tuple[int, ...]]] = [[()] for _ in range(size)]
    for position in range(8 * size):
        table = tables[position // 8]
        table += [(*lower, position) for lower in table]
    groups = {
        mask: sum(map(operator.getitem, tables, mask.to_bytes(size, "little")), ())
        for mask in distinct
    }
    return [groups[mask] for mask in masks]


Found: TypeAlias = Findings | PublishedList | None  # None at a party that gets no result


def as_matches(findings: Found) -> list[Match] | None:
    """Return list(map(Match, ...)), in half the time that a frozen class's __init__ takes."""
    if findings is None:
        return None
    with without_cycle_collection():
        columns = findings.read()
        matches = list(map(object.__new__, [Match] * len(columns[0])))
        for field, values in zip(fields(Match), columns, strict=True):
            deque(map(getattr(Match, field.name).__set__, matches, values), 0)
    return matches
