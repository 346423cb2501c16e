"""Cuckoo and simple hashing, with three distinct bins for each item and no stash.

One party puts each item in one of its three bins, alone. The other puts each item in all
three. Equal items then meet in exactly one bin.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mpyc_tpsi.core import prg
from mpyc_tpsi.core.arrays import Array, Blocks, put_rows, remainder, spans, take_rows
from mpyc_tpsi.core.keys import Key
from mpyc_tpsi.errors import TPSIError

_MAX_ROUNDS = 20_000  # of evictions; a table that can be filled needs about a hundred


def unlucky(what: str) -> TPSIError:
    """Return the error for an event that the parameters make negligible. Retrying would leak."""
    return TPSIError(f"{what}, which has a chance below 2^-40; the run is abandoned")


def three_distinct(words: Array, size: int) -> Array:
    """Turn (count, >= 3) uniform words into (count, 3) distinct int32 values below `size`."""
    first, second, third = (
        remainder(words[:, k].copy(), size - k).astype(np.int32) for k in range(3)
    )
    second += second >= first
    third += third >= np.minimum(first, second)
    third += third >= np.maximum(first, second)
    return np.stack([first, second, third], axis=1)


def choose_bins(digests: Blocks, key: Key, bins: int) -> Array:
    """Return the (count, 3) int32 bins of each item."""
    choices = np.empty((len(digests), 3), np.int32)
    keys = key / 0, key / 1
    for span in spans(len(digests)):
        words = np.concatenate([k.permute(digests[span]).T for k in keys]).T
        choices[span] = three_distinct(words, bins)
    return choices


def groups(labels: Array, count: int) -> list[Array]:
    """Return, for each label below `count`, the int32 positions that have it."""
    order = np.argsort(labels.astype(np.min_scalar_type(count)), kind="stable")  # a radix sort
    return np.split(order.astype(np.int32), np.bincount(labels, minlength=count).cumsum()[:-1])


@dataclass(frozen=True)
class CuckooTable:
    """At most one item in each bin."""

    digests: Blocks  # (bins, 2): each bin's item, or a fresh random dummy
    choice: Array  # (bins,) uint8: which of its item's three bins this is
    bin_of: Array  # (items,) int32


def cuckoo_table(digests: Blocks, key: Key, bins: int) -> CuckooTable:
    """Place every item, by letting all homeless ones take a step of a random walk at once."""
    choices = choose_bins(digests, key, bins).reshape(-1)
    tenant = np.full(bins, -1, np.int32)  # 3·item + choice, so an evicted one knows its next
    homeless = np.arange(0, choices.size, 3, dtype=np.int32)
    for step in range(_MAX_ROUNDS):
        if not homeless.size:
            break
        wanted = choices[homeless]
        before = tenant[wanted]
        if step < 3:  # first each item tries its bins in turn, and evicts nobody
            tenant[wanted] = np.where(before < 0, homeless, before)
            homeless = homeless[tenant[wanted] != homeless]
            turn: Array | int = 1
        else:
            tenant[wanted] = homeless
            homeless = np.where(tenant[wanted] == homeless, before, homeless)
            homeless = homeless[homeless >= 0]
            turn = 1 + prg.below(2, homeless.shape).astype(np.int32)
        homeless = homeless // 3 * 3 + remainder(homeless + turn, 3)
    if homeless.size:
        raise unlucky("the cuckoo table could not be filled")
    bin_of = np.empty(len(digests), np.int32)
    taken = np.flatnonzero(tenant >= 0)
    bin_of[tenant[taken] // 3] = taken
    table = prg.blocks(bins)
    put_rows(table, bin_of, digests)
    return CuckooTable(table, remainder(tenant, 3).astype(np.uint8), bin_of)


class Entries(NamedTuple):
    """Some of the 3·items entries of a simple table."""

    number: Array  # 3·item + choice
    item: Array
    bin: Array
    digest: Blocks


@dataclass(frozen=True)
class SimpleTable:
    """Every item in all three of its bins. Dummies are implied: only sizes are padded."""

    digests: Blocks  # (items, 2)
    bin_of: Array  # (3·items,) int32, by entry
    bins: int

    def entries(self, items: Array) -> Entries:
        """Return the three entries of each of these items."""
        numbers = 3 * items.astype(np.intp).repeat(3)
        numbers[1::3] += 1
        numbers[2::3] += 2
        bins = take_rows(self.bin_of.reshape(-1, 3), items).reshape(-1).astype(np.intp)
        return Entries(numbers, items.repeat(3), bins, take_rows(self.digests, items).repeat(3, 0))

    def slots(self, capacity: int) -> Array:
        """Give each entry a slot of its bin. A secret rotation makes any one slot uniform."""
        load = np.bincount(self.bin_of, minlength=self.bins)
        if load.max() > capacity:
            raise unlucky("a bin overflowed")
        rank = np.empty(len(self.bin_of), np.int64)
        rank[np.argsort(self.bin_of)] = np.arange(len(rank)) - (load.cumsum() - load).repeat(load)
        return remainder(rank + prg.below(capacity, (self.bins,))[self.bin_of], capacity)


def simple_table(digests: Blocks, key: Key, bins: int) -> SimpleTable:
    return SimpleTable(digests, choose_bins(digests, key, bins).reshape(-1), bins)
