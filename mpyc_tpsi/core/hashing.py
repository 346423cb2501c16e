"""Cuckoo and simple hashing, with three distinct bins for each element and no stash.

One party puts each element in one of its three bins, alone. The other puts each element in all
three. Equal elements then meet in exactly one bin.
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
    """Return the (count, 3) int32 bins of each element."""
    choices = np.empty((len(digests), 3), np.int32)
    keys = key / 0, key / 1
    for span in spans(len(digests)):
        words = np.concatenate([k.permute(digests[span]).T for k in keys]).T
        choices[span] = three_distinct(words, bins)
    return choices


@dataclass(frozen=True)
class CuckooTable:
    """At most one element in each bin."""

    digests: Blocks  # (bins, 2): each bin's element, or a fresh random dummy
    bin_of: Array  # (elements,) int32


def cuckoo_table(digests: Blocks, key: Key, bins: int) -> CuckooTable:
    """Place every element, by letting all homeless ones take a step of a random walk at once."""
    choices = choose_bins(digests, key, bins).reshape(-1)
    tenant = np.full(bins, -1, np.int32)  # 3·element + choice, so an evicted one knows its next
    homeless = np.arange(0, choices.size, 3, dtype=np.int32)
    for step in range(_MAX_ROUNDS):
        if not homeless.size:
            break
        wanted = choices[homeless]
        before = tenant[wanted]
        if step < 3:  # first each element tries its bins in turn, and evicts nobody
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
    return CuckooTable(table, bin_of)


class Entries(NamedTuple):
    """Some of the 3·elements entries of a simple table."""

    number: Array  # 3·element + choice
    element: Array
    bin: Array


@dataclass(frozen=True)
class SimpleTable:
    """Every element in all three of its bins. Dummies are implied: only sizes are padded."""

    digests: Blocks  # (elements, 2)
    bin_of: Array  # (3·elements,) int32, by entry
    bins: int

    def batches(self, batch_bins: int) -> list[Array]:
        """Return the numbers of the entries in each stretch of `batch_bins` bins."""
        count = -(-self.bins // batch_bins)
        batch = (self.bin_of // batch_bins).astype(np.min_scalar_type(count))  # for radix sort
        order = np.argsort(batch, kind="stable").astype(np.int32)
        return np.split(
            order, np.searchsorted(batch[order], np.arange(1, count, dtype=batch.dtype))
        )

    def entries(self, numbers: Array) -> Entries:
        """Look up the element and the bin of each numbered entry."""
        numbers = numbers.astype(np.intp)
        return Entries(numbers, numbers // 3, self.bin_of[numbers].astype(np.intp))

    def digests_of(self, entries: Entries) -> Blocks:
        return take_rows(self.digests, entries.element)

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
