import pytest

from mpyc_tpsi.core.arrays import CACHE_ROWS
from mpyc_tpsi.core.items.packed import Packed


@pytest.mark.parametrize("count", [0, 1, CACHE_ROWS, 2 * CACHE_ROWS + 5])
def test_it_reads_as_the_list_that_it_was_made_of(count):
    values = [[f"\udc80é{k}", b"%d" % k, (str(k), "")][k % 3] for k in range(count)]
    packed = Packed(values[:3])
    packed.extend(values[3:])
    assert (len(packed), list(packed)) == (count, values)
    assert all(value in packed for value in values[-1:]) and "absent" not in packed
