import random

import pytest

from mpyc_tpsi.core.arrays import CACHE_ROWS
from mpyc_tpsi.core.items.packed import Packed, in_batches


@pytest.mark.parametrize("count", [0, 1, CACHE_ROWS, 2 * CACHE_ROWS + 5])
def test_it_reads_as_the_list_that_it_was_made_of(count):
    values = [[f"\udc80é{k}", b"%d" % k, (str(k), "")][k % 3] for k in range(count)]
    packed, rng = Packed(in_batches(values)), random.Random(count)
    assert (len(packed), list(packed)) == (count, values)
    edges = [None, 0, 1, -1, CACHE_ROWS - 1, CACHE_ROWS, CACHE_ROWS + 1, count, count + 9]
    for _ in range(60):
        span = slice(rng.choice(edges), rng.choice(edges), rng.choice([None, None, 3, -2]))
        assert packed[span] == values[span]
    for index in rng.choices(range(-count, count), k=20) if count else ():
        assert packed[index] == values[index]
    with pytest.raises(IndexError):
        packed[count]
