"""From the shares that a leader has collected, or from a published list, to matches."""

import itertools
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from mpyc_tpsi.core.arrays import Array
from mpyc_tpsi.core.items.elements import Encoding, group
from mpyc_tpsi.engine.lists import Decode, ListPart, OwnList
from mpyc_tpsi.protocols.call.publish import KeyedMatches


@dataclass(frozen=True)
class Findings:
    """What a leader has collected. Reading it takes time for each match: do it after the call."""

    party: int
    own: OwnList
    decode: Decode

    def read(self) -> tuple[list[Any], list[tuple[int, ...]]]:
        """Return the labels of the matches in the order of the list, and their holders."""
        positions, masks = self._sorted
        return self.own.at(ListPart.labels_at, positions), set_bits(masks)

    def by_key(self) -> KeyedMatches:
        positions, masks = self._sorted
        return KeyedMatches(self.own.at(ListPart.keys_at, positions), masks)

    @cached_property
    def _sorted(self) -> tuple[Array, Array]:
        positions, masks = np.concatenate(self.decode()).T
        order = np.argsort(positions, kind="stable")  # which is quick for sorted runs
        return positions[order], masks[order]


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
    own: OwnList
    listed: KeyedMatches
    record: bytes | None = None  # the list with all signatures

    def read(
        self, label_of: Callable[[Encoding], Any] = as_item
    ) -> tuple[list[Any], list[tuple[int, ...]]]:
        """Return the labels and the holders. `label_of` makes one for an item that is not ours."""
        keys = self.listed.keys
        labels, lacking = np.empty(len(keys), object), np.ones(len(keys), bool)
        for places, own in self.own.each_part(ListPart.labels_of, group(keys)[0])[::-1]:
            labels[places], lacking[places] = np.fromiter(own, object), False  # the first part wins
        labels[lacking] = np.fromiter(map(label_of, itertools.compress(keys, lacking)), object)
        return labels.tolist(), set_bits(self.listed.holders)


def set_bits(masks: Array) -> list[tuple[int, ...]]:
    """Return the positions of the ones in each 64-bit mask. Equal masks share their tuple."""
    distinct = np.unique(masks)
    ones = np.unpackbits(distinct.astype("<u8").view(np.uint8), bitorder="little")
    positions = (np.flatnonzero(ones.view(bool)).astype(np.uint8) & 63).tobytes()
    ends = itertools.pairwise(itertools.accumulate(np.bitwise_count(distinct).tolist(), initial=0))
    groups = np.fromiter((tuple(positions[start:end]) for start, end in ends), object)
    return list(groups[distinct.searchsorted(masks)].tolist())


Found: TypeAlias = Findings | PublishedList | None  # None at a party that gets no result
