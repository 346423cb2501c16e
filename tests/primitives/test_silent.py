import numpy as np
import pytest

from mpyc_tpsi.net.calls.watch import watching
from mpyc_tpsi.primitives import silent
from tests.core.oracles import count_distinct, some_blocks
from tests.primitives.pair import silent_rows, times


@pytest.mark.parametrize("count", [1, *(2**k + more for k in (14, 15, 16, 17) for more in (0, 1))])
def test_rows_differ_by_the_matrix_times_the_input_at_every_depth(count):
    y, some = some_blocks(1, count), np.r_[0:count:61, -1]
    with watching() as views:
        (q, matrix), t = silent_rows(y)
    assert q.shape == t.shape == y.shape
    assert np.array_equal((q ^ t)[some], times(matrix, y[some]))
    assert count_distinct(matrix) == 128 and len(np.unique(t)) == 2 * count

    def received(party):
        keys = (key for key in views[party] if key[0] == "message" and key[1].startswith("test"))
        return sum(m.nbytes for key in keys if "/ot/" not in key[1] for m in views[party][key])

    assert silent.traffic(count) == (received(1), received(0))


def test_chunks_share_no_row_and_no_transfer():
    chunks = silent._chunks(3 * 2**17 + 1)
    assert [chunk.depth for chunk in chunks] == [8, 8, 8, 5]
    for names, total in (["noise", "masks"], 4 * 1152), (["levels"], 29 * 1024):
        used = np.r_[tuple(getattr(chunk, name) for chunk in chunks for name in names)]
        assert used.tolist() == list(range(total))
