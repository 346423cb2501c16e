import numpy as np
import pytest

from mpyc_tpsi.core.params import HintSize, hint_size
from mpyc_tpsi.core.tables import okvs
from mpyc_tpsi.errors import TPSIError
from tests.core.oracles import KEY, P, aes, looks_uniform, some_blocks, some_symbols


def encode(keys, values, key, size):
    encoder = okvs.Encoder(keys, key, size)
    return encoder.encode(values[encoder.order])


def plain_decode(cells, key, size):
    """Add up three sparse cells and a combination of the dense ones, for one key."""
    free = list(range(size.sparse))
    words = np.frombuffer(aes((KEY / "sparse").data, key.tobytes()), np.uint32).tolist()
    total = sum(cells[free.pop(word % len(free))].astype(object) for word in words[:3])
    stream = b"".join(aes((KEY / c).data, key.tobytes()) for c in range(0, size.dense, 8))
    factors = np.frombuffer(stream, np.uint16)[: size.dense].astype(object)
    return ((total + factors @ cells[size.sparse :].astype(object)) % P).tolist()


def plain_core(triples):
    """Remove rows that are alone in a cell until none is."""
    rows = dict(enumerate(triples))
    while True:
        used = [cell for triple in rows.values() for cell in triple]
        kept = {k: triple for k, triple in rows.items() if min(map(used.count, triple)) > 1}
        if kept == rows:
            return list(rows)
        rows = kept


@pytest.mark.parametrize(("count", "width"), [(0, 2), (1, 1), (3, 70), (257, 5), (8193, 3)])
def test_every_key_decodes_to_its_value(count, width):
    keys, values, size = some_blocks(1, count), some_symbols(2, count, width), hint_size(count, 50)
    cells = encode(keys, values, KEY, size)
    assert (cells.shape, cells.dtype) == ((size.cells, width), np.uint16)
    assert np.array_equal(okvs.decode(cells, keys, KEY, size), values)
    assert [plain_decode(cells, key, size) for key in keys[-20:]] == values[-20:].tolist()


@pytest.mark.parametrize(
    ("count", "size"), [(2, HintSize(3, 1)), (9, HintSize(3, 9)), (100, HintSize(100, 17))]
)
@pytest.mark.parametrize("seed", range(3))
def test_a_core_that_peeling_leaves_is_solved(count, size, seed):
    keys, values = some_blocks(seed, count), some_symbols(seed, count, 3)
    triples, _ = okvs._equations(keys, KEY, size)
    core = plain_core(triples.tolist())
    assert core
    assert okvs.peel(triples, size.sparse)[1].tolist() == core
    cells = encode(keys, values, KEY, size)
    assert [plain_decode(cells, key, size) for key in keys] == values.tolist()


def test_free_cells_are_fresh_and_uniform():
    keys, values, size = some_blocks(1, 10), np.zeros((10, 100), np.uint16), hint_size(10, 50)
    first, second = (encode(keys, values, KEY, size) for _ in range(2))
    assert (first != second).any(axis=1).all()
    assert looks_uniform(first.astype(np.int64) * 8 // P, 8)


@pytest.mark.parametrize(
    ("keys", "size", "message"),
    [
        (some_blocks(1, 50)[[*range(50), 7]], hint_size(51, 50), "could not be solved"),
        (some_blocks(1, 30), HintSize(20, 4), "could not be solved"),
        (some_blocks(1, 5000), HintSize(5000, 4), "could not be peeled"),
    ],
    ids=["a repeated key", "more keys than cells", "a huge core"],
)
def test_a_store_that_cannot_be_made_is_an_error(keys, size, message):
    with pytest.raises(TPSIError, match=message):
        encode(keys, some_symbols(2, len(keys), 2), KEY, size)
