"""From the shares that a leader has collected, or from a published list, to matches."""

import itertools
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from mpyc_tpsi.core.arrays import Array
from mpyc_tpsi.core.items.elements import Encoding
from mpyc_tpsi.engine.lists import Decode, OwnList, Part
from mpyc_tpsi.protocols.call.publish import HolderMasks


@dataclass(frozen=True)
class Findings:
    """What a leader has collected. Reading it takes time for each match: do it after the call."""

    party: int
    own: OwnList
    decode: Decode

    def read(self) -> tuple[list[Any], list[tuple[int, ...]]]:
        """Return the labels of the matches in the order of the list, and their holders."""
        positions, masks = self._sorted()
        return self.own.at(Part.labels_at, positions), _set_bits(masks)

    def by_key(self) -> HolderMasks:
        positions, masks = self._sorted()
        return dict(zip(self.own.at(Part.keys_at, positions), masks, strict=True))

    def _sorted(self) -> tuple[Array, list[int]]:
        positions, masks = np.concatenate(self.decode()).T
        order = np.argsort(positions, kind="stable")  # which is quick for sorted runs
        return positions[order], masks[order].tolist()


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
    holders: HolderMasks

    def read(
        self, label_of: Callable[[Encoding], Any] = as_item
    ) -> tuple[list[Any], list[tuple[int, ...]]]:
        """Return the labels and the holders. `label_of` makes one for an item that is not ours."""
        own: dict[Encoding, Any] = {}
        for labels_by_key in reversed(self.own.each_part(Part.labels_of, self.holders)):
            own |= labels_by_key
        labels = [own[key] if key in own else label_of(key) for key in self.holders]
        return labels, _set_bits(list(self.holders.values()))


def _set_bits(masks: list[int]) -> list[tuple[int, ...]]:
    """Return the positions of the ones in each 64-bit mask. Equal masks share their tuple."""
    distinct = list(set(masks))
    ones = np.unpackbits(np.array(distinct, "<u8").view(np.uint8), bitorder="little")
    positions = (np.flatnonzero(ones.view(bool)).astype(np.uint8) & 63).tobytes()
    ends = itertools.pairwise(itertools.accumulate(map(int.bit_count, distinct), initial=0))
    groups = dict(zip(distinct, [tuple(positions[start:end]) for start, end in ends], strict=True))
    return list(map(groups.__getitem__, masks))


Found: TypeAlias = Findings | PublishedList | None  # None at a party that gets no result
