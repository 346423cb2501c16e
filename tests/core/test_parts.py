import numpy as np
import pytest

from mpyc_tpsi.core import hashing, parts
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
