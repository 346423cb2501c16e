import numpy as np
import pytest

from mpyc_tpsi.core.params import HintSize, hint_size
from mpyc_tpsi.core.tables import okvs, xor_okvs
from mpyc_tpsi.errors import TPSIError
from tests.core.oracles import KEY, aes, some_blocks


def plain_decode(cells, key, size):
    """Add up three sparse cells and some of the dense ones, for one key."""
    free = list(range(size.sparse))
    words = np.frombuffer(aes((KEY / "sparse").data, key.tobytes()), np.uint32).tolist()
    used = [free.pop(word % len(free)) for word in words[:3]]
    dense = int.from_bytes(aes((KEY / "dense").data, key.tobytes()), "little")
    used += [size.sparse + k for k in range(size.dense) if dense >> k & 1]
    return np.bitwise_xor.reduce(cells[used]).tolist()


@pytest.mark.parametrize(
    ("count", "size", "core"),
    [
        *((count, hint_size(count, 50, binary=True), False) for count in (0, 1, 257, 8193)),
        (9, HintSize(3, 56), True),
        (100, HintSize(100, 56), True),
    ],
)
def test_every_key_decodes_to_its_value(count, size, core):
    keys, values = some_blocks(1, count), some_blocks(2, count)
    assert bool(okvs.peel(okvs.sparse_cells(keys, KEY, size), size.sparse)[1].size) == core
    cells = xor_okvs.encode(keys, values, KEY, size)
    assert cells.shape == (size.cells, 2)
    assert np.array_equal(xor_okvs.decode(cells, keys, KEY, size), values)
    assert [plain_decode(cells, key, size) for key in keys[-100:]] == values[-100:].tolist()


def test_more_keys_than_cells_are_an_error():
    with pytest.raises(TPSIError, match="could not be solved"):
        xor_okvs.encode(some_blocks(1, 30), some_blocks(2, 30), KEY, HintSize(20, 8))


@pytest.mark.parametrize("count", [0, 300, 35_000])
@pytest.mark.parametrize("bits", [46, 62])
def test_one_block_has_enough_coefficients(count, bits):
    size = hint_size(count, bits, binary=True)
    assert bits + 1 + (bits + 1) / np.log2(size.sparse) <= size.dense <= 128
