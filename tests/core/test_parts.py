import numpy as np
import pytest

from mpyc_tpsi.core.params import Hints, HintSize
from mpyc_tpsi.core.tables import hashing, parts
from tests.core.oracles import KEY, aes, some_blocks


@pytest.mark.parametrize(("size", "count"), [(0, 3), (50, 1), (9, 255), (900, 256), (9001, 257)])
def test_each_item_is_in_the_part_that_its_hash_names(size, count):
    digests, expected = some_blocks(1, size), [[] for _ in range(count)]
    words = np.frombuffer(aes((KEY / "parts").data, digests.tobytes()), np.uint32)[1::4]
    for k, word in enumerate(words.tolist()):
        expected[word * count // 2**32].append(k)
    groups = hashing.groups(parts.choose(digests, KEY, count), count)
    assert [group.tolist() for group in groups] == expected
    own = parts.Parts(KEY, digests)
    assert [sorted(own.order[part]) for part in own.cut(count)] == expected
    assert np.array_equal(own.unsort(own.digests), digests)


@pytest.mark.parametrize(("stores", "spans"), [(1, 5), (5, 1), (7, 3), (300, 2)])
def test_any_span_of_digests_is_decoded_in_the_stores_of_their_own_parts(
    stores, spans, monkeypatch
):
    def decoder(cells, digests, key, size):
        assert key == KEY / "P" / int(cells[0, 0]) and len(cells) == size.cells
        return np.column_stack([cells[[-1] * len(digests), 0], digests[:, 0]])

    monkeypatch.setattr(parts, "_ITEMS_AT_ONCE", 16)
    own, hints = parts.Parts(KEY, some_blocks(1, 200)), Hints(stores, 200, HintSize(3, 1))
    cells = np.arange(stores, dtype=np.uint64).repeat(8).reshape(-1, 2)
    found = [own.decode(decoder, "P", cells, hints, span) for span in own.cut(spans)]
    expected = np.column_stack([parts.choose(own.digests, KEY, stores), own.digests[:, 0]])
    assert np.array_equal(np.vstack(found), expected)
