"""Every size in a run, each derived from the failure that it must rule out.

A run may fail or leak by chance with probability 2^-40 in all. Half of that goes to gates that
open by accident, since their width costs most. Each of these gets 2^-44:

    a cuckoo table that cannot be filled        a bin or batch that overflows
    a hint that cannot be solved                a missed match
    a false match or wrong holder               the noise of the OLE replies
    the words that carry a slot or a value      colliding digests, code words and hashes

All bounds are over the whole run: every element, party and leader.
"""

import bisect
import functools
import math
from dataclasses import dataclass

import numpy as np

from mpyc_tpsi.core.field import P

STATISTICAL = 44
GATE_STATISTICAL = 41
COMPUTATIONAL = 128  # base OTs, seeds and digests
CODE_BITS = 512  # two random code words differ in under 128 bits with probability 2^-102

MAX_PARTIES = 64
MAX_SIZE = 2**26  # 2^32 digests in a run collide with probability 2^-65
DEFAULT_MAX_SIZE = 2**24

# The lattice OLE. docs/security.md derives the budget, and the tests recompute it.
RING_DEGREE = 4096
MODULUS_BITS = 104  # the 2018 homomorphic encryption standard allows 109 for this degree
NOISE_COINS = 21  # noise is the difference of two sums of this many bits: deviation 3.24
FLOOD_BITS = 87  # a reply is flooded with the sum of three uniform numbers of this many bits
MAX_OLE_SYMBOLS = 2**40  # coefficients in all the replies of a run
MAX_OLE_WIDTH = 6  # symbols in one input: enough for MAX_OLE_SYMBOLS gates

# Speed and memory only: the most bins, and the expected entries, in one batch of an OPPRF.
BATCH_BINS = 2**15
BATCH_ENTRIES = 2**16
SEARCHED_SUBSETS = 512  # the most that the decoder tries for an element that algebra leaves open


def symbols(bits: float) -> int:
    """Return how many symbols hold `bits` bits."""
    return math.ceil(bits / math.log2(P))


def _bits(events: int) -> float:
    return STATISTICAL + math.log2(max(events, 1))


@dataclass(frozen=True)
class HintSize:
    """The cells of an oblivious key-value store."""

    sparse: int
    dense: int

    @property
    def cells(self) -> int:
        return self.sparse + self.dense


@dataclass(frozen=True)
class OpprfSize:
    """How an OPPRF is cut into batches of bins. Only the last batch can be shorter."""

    bins: int
    batch_bins: int
    points: int  # the sender's public size
    bits: float  # each batch may fail with probability 2^-bits

    def entries(self, bins: int) -> int:
        """Return the most entries that the sender can have in a batch of so many bins."""
        return _chernoff_bound(3 * self.points, bins / self.bins, self.bits)

    def hint(self, bins: int) -> HintSize:
        """Return the size of the hint for a batch of so many bins."""
        return hint_size(self.entries(bins), self.bits)


@dataclass(frozen=True)
class Params:
    """The sizes for a run of n parties that is repeated for each of its leaders."""

    parties: int
    leaders: int = 1

    @property
    def _pairs(self) -> int:
        return (self.parties - 1) * self.leaders

    def bins(self, size: int, largest_sender: int) -> int:
        """Return the bins of a cuckoo table for `size` elements.

        A small table is stretched until a batch can hold a bin of the largest set hashed to it.
        """
        bins = cuckoo_bins(size, _bits(self.parties * self.leaders))
        return max(bins, 3 * largest_sender // BATCH_ENTRIES + 1)

    def slots(self, size: int, bins: int) -> int:
        """Return β: no bin gets more of `size` elements that each go to three distinct bins."""
        return max(1, _binomial_bound(size, 3 / bins, _bits(2 * self._pairs * bins)))

    def opprf(self, points: int, bins: int) -> OpprfSize:
        """Return the batches of an OPPRF. A pair of parties runs at most three of them."""
        most = min(BATCH_BINS, max(1, BATCH_ENTRIES * bins // max(1, 3 * points)))
        batches = -(-bins // most)
        return OpprfSize(bins, -(-bins // batches), points, _bits(2 * 3 * self._pairs * batches))

    def lanes(self, size: int, threshold: int) -> int:
        """Return L, the lanes in a share, for a leader with `size` elements.

        A false match or a wrong holder needs t - 1 clients' shares that include a non-holder's to
        fit a polynomial, which they do with probability p^-L. A miss needs the errors of e <= n - t
        non-holders to be linearly dependent, with probability below p^-(L-e)/(p-1). With few
        subsets the decoder searches them in that case, so it only has to be rare.
        """
        elements, errors = size * self.leaders, self.parties - threshold
        subsets = math.comb(self.parties - 1, threshold - 1)
        no_miss = errors + 1
        if subsets > SEARCHED_SUBSETS:
            no_miss = errors - 1 + symbols(_bits(elements) + math.log2(P / (P - 1)))
        return max(no_miss, symbols(_bits(elements * subsets)))

    def gate_width(self, gates: int) -> int:
        """Return the symbols in a gate's input, so that no two unequal elements get equal ones."""
        return symbols(GATE_STATISTICAL + math.log2(gates * self.leaders))

    def word_width(self, modulus: int, words: int) -> int:
        """Return the symbols in a word that carries a residue and yet looks uniform."""
        return symbols(_bits(words * self._pairs) + math.log2(modulus))


@functools.cache
def cuckoo_bins(size: int, bits: float) -> int:
    """Return enough bins to place `size` elements, but with probability 2^-bits.

    Placing fails only if some k elements have all their choices in k - 1 bins. For small sets we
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


def hint_size(keys: int, bits: float) -> HintSize:
    """Return the cells that solve for `keys` keys, but with probability 2^-bits.

    The expansion, and the gap of rows that peeling may leave dependent, are the fits of
    Raghuraman and Rindal (2022), which we do not extrapolate below 256 keys. Our dense coefficients
    have 15 bits of entropy each, so beyond the gap a column does the work of 15 binary ones.
    """
    keys, bits = max(keys, 256), bits + 1  # half for the gap, half for the dense part
    expansion = 1.223 + (bits + 9.2) / 2 ** (0.555 * math.log2(keys) + 2.336)
    sparse = math.ceil(max(expansion, 1.32) * keys)  # closer to 1.223, peeling takes many rounds
    return HintSize(sparse, math.ceil(bits / math.log2(sparse) + bits / 15))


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


def _chernoff_bound(trials: int, chance: float, bits: float) -> int:
    """The same by Chernoff's bound, which also holds as an element's three bins are distinct."""

    def enough(count: int) -> bool:
        a = count / trials
        divergence = a * math.log2(a / chance) + (1 - a) * math.log2((1 - a) / (1 - chance))
        return trials * divergence >= bits

    mean = math.ceil(trials * chance)
    return mean + bisect.bisect_left(range(mean, trials), True, key=enough)
