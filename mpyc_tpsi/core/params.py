"""Every size in a call, each derived from the failure that it must rule out.

A call may fail or leak by chance with probability 2^-40 in all. Half of that goes to gates that
open by accident, since their width costs most. Each of these gets 2^-44:

    a cuckoo table that cannot be filled        a bin or hint that overflows
    a hint that cannot be solved                a missed match
    a false match or wrong holder               the noise of the OLE replies
    the words that carry a slot or a value      a shard that overflows, or colliding hashes

Without bins there is no cuckoo table and no OLE. Their shares go to the parties' stores over XOR
that cannot be solved, and to dependent equations in the store that is dealt.

All bounds are over the whole call: every item, party, leader and shard.
"""

import bisect
import functools
import math
from dataclasses import dataclass

import numpy as np

from mpyc_tpsi.core.algebra.field import P

STATISTICAL = 44
GATE_STATISTICAL = 41
COMPUTATIONAL = 128  # base OTs, seeds and digests
CODE_BITS = 640  # some two inputs differ in under 127 secret bits with probability 2^-52
CHECKS = 3  # combinations of what is dealt in the clear; each misses an error with chance 2^-15

MAX_PARTIES = 64
MAX_SIZE = 2**32  # 2^38 digests in a call collide with probability 2^-53
PROCESS_SIZE = 2**26  # that one process takes: without a cluster, or without shards
DEFAULT_MAX_SIZE = 2**24

# The lattice OLE. docs/parameters.md derives the budget, and the tests recompute it.
RING_DEGREE = 4096
MODULUS_BITS = 104  # the 2018 homomorphic encryption standard allows 109 for this degree
NOISE_COINS = 21  # noise is the difference of two sums of this many bits: deviation 3.24
FLOOD_BITS = 87  # a reply is flooded with the sum of three uniform numbers of this many bits
MAX_OLE_SYMBOLS = 2**40  # coefficients in all the replies of a run
MAX_OLE_WIDTH = 6  # symbols in one input: enough for MAX_OLE_SYMBOLS gates

# Silent rows. docs/parameters.md states the assumption, and derives these.
TREES = 1024  # places of noise in a chunk; linear algebra finds up to about 300
TREE_DEPTHS = 5, 6, 7, 8  # so the code has 2^15 to 2^18 columns, for which its distance is derived
SILENT_ROWS = 25_000  # from which they are used, as they take no more time than the extension's

# Speed and memory only:
BATCH_ROWS = 2**16  # of OT extension
HINT_ITEMS = 2**15  # expected in one hint
SHARD_ITEMS = 2**20  # and in one shard of the longest list


def symbols(bits: float) -> int:
    """Return how many symbols hold `bits` bits."""
    return math.ceil(bits / math.log2(P))


def shard_count(size: int) -> int:
    return max(1, -(-size // SHARD_ITEMS))


def fullest(size: int, groups: int, bits: float) -> int:
    """Return the most of `size` items that a 32-bit hash puts in any one of so many groups."""
    return _binomial_bound(size, -(-(2**32) // groups) / 2**32, bits)


@dataclass(frozen=True)
class HintSize:
    """The cells of an oblivious key-value store."""

    sparse: int
    dense: int

    @property
    def cells(self) -> int:
        return self.sparse + self.dense


@dataclass(frozen=True)
class Hints:
    """The parts that a party hashes its items into, each with a store of its own."""

    parts: int
    capacity: int  # the most items in one
    size: HintSize

    @property
    def cells(self) -> int:
        return self.parts * self.size.cells


@dataclass(frozen=True)
class Params:
    """The sizes for a run of n parties that is repeated for each leader and shard."""

    parties: int
    leaders: int = 1
    shards: int = 1

    @property
    def _pairs(self) -> int:
        return (self.parties - 1) * self.leaders

    def _bits(self, events: float) -> float:
        """Return how unlikely each must be, of so many events in each shard."""
        return STATISTICAL + math.log2(max(events, 1) * self.shards)

    def capacity(self, size: int) -> int:
        """Return the size to which each shard of a list is padded."""
        return fullest(size, self.shards, self._bits(2 * self.parties))

    def bins(self, size: int) -> int:
        """Return the bins of a cuckoo table for `size` items. A shard has one a party."""
        return cuckoo_bins(size, self._bits(self.parties))

    def slots(self, size: int, bins: int) -> int:
        """Return β: no bin gets more of `size` items that each go to three distinct bins."""
        return max(1, _binomial_bound(size, 3 / bins, self._bits(2 * self._pairs * bins)))

    def hints(self, size: int, binary: bool = False) -> Hints:
        """Return the stores for `size` items, over F_p or else XOR.

        All of a party's stores of one kind have the same equations.
        """
        parts = max(1, -(-size // HINT_ITEMS))
        bits = self._bits(2 * self.parties * parts)
        capacity = fullest(size, parts, bits)
        return Hints(parts, capacity, hint_size(capacity, bits, binary))

    def width(self, events: float) -> int:
        """Return so many symbols that none of a leader's events, each a chance match, happens."""
        return symbols(self._bits(events * self.leaders))

    def gate_width(self, gates: int) -> int:
        """Return the symbols in a gate's input, so that no two unequal items get equal ones."""
        return symbols(GATE_STATISTICAL + math.log2(gates * self.leaders * self.shards))

    def word_width(self, modulus: int, words: int) -> int:
        """Return the symbols in a word that carries a residue and yet looks uniform."""
        return symbols(self._bits(words * self._pairs) + math.log2(modulus))


@functools.cache
def cuckoo_bins(size: int, bits: float) -> int:
    """Return enough bins to place `size` items, but with probability 2^-bits.

    Placing fails only if some k items have all their choices in k - 1 bins. For small sets we
    sum that over all k. For large ones the sum is loose beyond its first term, and we add the
    empirical fit of cryptoTools.
    """
    small = size < 512
    least = max(3, size) if small else math.ceil(size * (bits + 256 + math.log2(size)) / 240)
    crowds = np.arange(4, (size if small else 4) + 1)

    def enough(bins: int) -> bool:
        steps = np.arange(crowds.max(initial=0))
        groups = np.cumsum(np.log2((size - steps) / (steps + 1)))[crowds - 1]  # C(size, k)
        rooms = np.cumsum(np.log2((bins - steps) / (steps + 1)))[crowds - 2]  # C(bins, k - 1)
        inside = (crowds - 1) * (crowds - 2) * (crowds - 3) / (bins * (bins - 1.0) * (bins - 2))
        return bool(np.logaddexp2.reduce(groups + rooms + crowds * np.log2(inside)) <= -bits - 1)

    return least + bisect.bisect_left(range(least, 4 * least + 1024), True, key=enough)


def hint_size(keys: int, bits: float, binary: bool = False) -> HintSize:
    """Return the cells that solve for `keys` keys, but with probability 2^-bits.

    The expansion, and the gap of rows that peeling may leave dependent, are the fits of
    Raghuraman and Rindal (2022), which we do not extrapolate below 256 keys. Beyond the gap, each
    binary column halves the chance of failure, and one over F_p does the work of 15 of those.
    """
    keys, bits = max(keys, 256), bits + 1  # half for the gap, half for the dense part
    expansion = 1.223 + (bits + 9.2) / 2 ** (0.555 * math.log2(keys) + 2.336)
    sparse = math.ceil(max(expansion, 1.28) * keys)  # closer to 1.223, peeling takes many rounds
    gap = bits / math.log2(sparse)
    dense = 8 * math.ceil((gap + bits) / 8) if binary else math.ceil(gap + bits / 15)
    return HintSize(sparse, dense)


@functools.lru_cache(maxsize=1024)
def _binomial_bound(trials: int, chance: float, bits: float) -> int:
    """Return the least count that a binomial variable exceeds with probability below 2^-bits."""

    def enough(count: int) -> bool:
        k = count + 1
        log_first = math.lgamma(trials + 1) - math.lgamma(k + 1) - math.lgamma(trials - k + 1)
        log_first += k * math.log(chance) + (trials - k) * math.log1p(-chance)
        ratio = (trials - k) * chance / ((k + 1) * (1 - chance))  # of each term to the one before
        return log_first - math.log1p(-ratio) <= -bits * math.log(2)

    mean = math.ceil(trials * chance)
    return mean + bisect.bisect_left(range(mean, trials), True, key=enough)
