import numpy as np
import pytest

from mpyc_tpsi.core import bits


@pytest.mark.parametrize("shape", [(1, 64, 1), (2, 64, 3), (3, 64, 17)])
def test_transpose_swaps_rows_and_bits_in_every_matrix(shape):
    words = np.random.default_rng(1).integers(2**64, size=shape, dtype=np.uint64)
    positions = np.arange(64, dtype=np.uint64)
    before = words[..., None] >> positions & 1
    bits.transpose(words)
    assert np.array_equal(words[..., None] >> positions & 1, before.swapaxes(1, 3))
