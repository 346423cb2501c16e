import numpy as np
import pytest

from mpyc_tpsi.core.codes import trees
from tests.core.oracles import KEY, aes, count_distinct, some_blocks


def plain_leaf(root, place, depth):
    for level in range(depth):
        permuted = aes((KEY / ["left", "right"][place >> level & 1]).data, root.tobytes())
        root = root ^ np.frombuffer(permuted, np.uint64)
    return root.tolist()


def test_each_leaf_follows_its_path_from_the_root(monkeypatch):
    roots = some_blocks(1, 3)
    monkeypatch.setattr(trees.prg, "blocks", lambda _: roots)
    leaves, _ = trees.grow(KEY, 4, 3)
    assert leaves.tolist() == [[plain_leaf(root, k, 4) for root in roots] for k in range(16)]


def test_roots_are_fresh():
    assert count_distinct(np.vstack([trees.grow(KEY, 1, 9)[0][0] for _ in range(2)])) == 18


@pytest.mark.parametrize("depth", [1, 2, 5])
def test_the_sums_beside_a_path_give_every_other_leaf(depth):
    count = 2**depth  # tree k hides leaf k
    leaves, sums = trees.grow(KEY, depth, count)
    sides = 1 - (np.arange(count) >> np.arange(depth)[:, None] & 1)
    known, places = trees.regrow(KEY, sides, np.where(sides[..., None], sums[1], sums[0]))
    assert places.tolist() == list(range(count))
    assert np.array_equal((known != leaves).any(axis=2), np.eye(count))
