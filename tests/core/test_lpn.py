"""The code against its definition, and the figures of docs/parameters.md."""

import itertools
import math
import operator

import numpy as np
import pytest

from mpyc_tpsi.core import params
from mpyc_tpsi.core.codes import lpn
from tests.core.oracles import some_blocks


def plain_compress(rows, wanted):
    """Return some rows of H times a list of integers."""
    size, key = len(rows), lpn._KEY / len(rows)
    for k in range(2):
        words = (key / k).expand(8 * size).view(np.uint64).tolist()
        sums = list(itertools.accumulate(rows, operator.xor))
        rows = [sums[i] for i in sorted(range(size), key=lambda i: words[i] * size % 2**64)]
    entries = (key / "blocks").expand(4 * size).reshape(8, -1)
    for i in wanted:
        first = size // 2 + i // 2**14 * 2**14 + i % 512
        for j in range(32):
            rows[i] ^= rows[first + 512 * j] * (int(entries[j // 4, i]) >> j % 4 & 1)
    return [rows[i] for i in wanted]


@pytest.mark.parametrize(("size", "count"), [(2**15, 2**14), (2**16, 2**14 + 1)])
def test_it_accumulates_and_permutes_twice_and_then_adds_blocks(size, count):
    rows, wanted = some_blocks(1, size), [*range(0, count - 1, 97), count - 1]
    expected = [plain_compress(half.tolist(), wanted) for half in rows.T]
    compressed = lpn.compress(rows, count)
    assert len(compressed) == count
    assert compressed[wanted].T.tolist() == expected


def log_light_words(size, heaviest):
    """Bound the logarithm of the mean number of nonzero words up to a weight, over all such codes.

    A word is the blocks' output, permuted and accumulated twice. That at most halves its weight.
    """
    factorial = np.concatenate([[0], np.log(np.arange(1, size + 1)).cumsum()])

    def choose(n, k):
        return factorial[n] - factorial[k] - factorial[n - k]

    def accumulate(counts):
        w = np.arange(1, len(counts) + 1)
        chances = counts - choose(size, w)
        for h in range(1, len(counts) // 2 + 1):
            v = w[: 2 * h]
            terms = chances[: 2 * h] + choose(size - h, v // 2) + choose(h - 1, (v - 1) // 2)
            yield terms.max() + np.log(np.exp((terms - terms.max()).clip(-50)).sum())

    block = np.array([(math.comb(64, w) - math.comb(32, w)) / 2**32 + (w == 0) for w in range(65)])
    z, w = np.linspace(-3, 0, 200)[:, None], np.arange(1, 4 * heaviest + 1)
    at_z = size // 64 * np.log(np.exp(z * np.arange(65)) @ block)
    counts = (at_z[:, None] - z * w).min(axis=0)  # Chernoff's bound, which is loose for few ones
    exact = block
    for _ in range(int(math.log2(size // 64))):
        exact = np.convolve(exact, exact)[:201]
    counts[:200] = np.log(exact[1:])
    return np.logaddexp.reduce(list(accumulate(np.array(list(accumulate(counts))))))


def test_the_shortest_code_has_a_relative_distance_of_a_tenth_but_for_bad_luck():
    size = params.TREES * 2 ** min(params.TREE_DEPTHS)
    assert -28 < log_light_words(size, size // 10) / math.log(2) < -27


def test_there_are_enough_trees():
    w = params.TREES
    assert w * math.log2(1 - 0.1) < -155  # the bias of a linear test
    assert 128 + w * math.log2(3 / 4) < -296  # of a sum of planes that is zero in one half
