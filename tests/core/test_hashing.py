import itertools

import numpy as np
import pytest

from mpyc_tpsi.core.params import Params
from mpyc_tpsi.core.tables import hashing
from mpyc_tpsi.errors import TPSIError
from tests.core.oracles import KEY, aes, count_distinct, looks_uniform, some_blocks


@pytest.mark.parametrize("size", [3, 4, 7])
def test_three_distinct_reaches_every_triple_equally_often(size):
    words = np.array(list(itertools.product(range(size), range(size - 1), range(size - 2))))
    triples = hashing.three_distinct(words.astype(np.uint64), size)
    assert sorted(map(tuple, triples.tolist())) == list(itertools.permutations(range(size), 3))


def test_bins_are_drawn_without_replacement_by_aes():
    digests = some_blocks(1, 8200)
    outputs = [np.frombuffer(aes((KEY / k).data, digests.tobytes()), np.uint64) for k in (0, 1)]
    words = np.hstack([output.reshape(-1, 2) for output in outputs]).tolist()
    for row, bins in zip(words, hashing.choose_bins(digests, KEY, 13).tolist(), strict=True):
        free = list(range(13))
        assert bins == [free.pop(word % len(free)) for word in row[:3]]


@pytest.mark.parametrize("size", [0, 1, 2, 3, 4, 5, 100, 511, 512, 4097, 20_001])
def test_an_element_meets_its_equal_in_exactly_one_bin(size):
    digests, bins = some_blocks(size, size), Params(2).bins(size)
    cuckoo = hashing.cuckoo_table(digests, KEY, bins)
    simple = hashing.simple_table(digests[::-1], KEY, bins)
    assert np.array_equal(cuckoo.digests[cuckoo.bin_of], digests)
    assert count_distinct(cuckoo.digests) == bins
    entries = simple.entries(np.arange(size))
    meets = (cuckoo.digests[entries.bin] == entries.digest).all(axis=1)
    assert entries.item[meets].tolist() == list(range(size))
    assert np.array_equal(entries.number[meets] % 3, cuckoo.choice[entries.bin[meets]])


def test_dummies_are_fresh():
    tables = [hashing.cuckoo_table(some_blocks(1, 5), KEY, 50).digests for _ in range(2)]
    assert count_distinct(np.concatenate(tables)) == 5 + 2 * 45


def test_a_full_table_with_one_solution_is_filled_by_evictions(monkeypatch):
    choices = np.array([[0, 1, 3], [1, 2, 4], [0, 1, 2], [1, 2, 0], [2, 0, 1]], np.int32)
    monkeypatch.setattr(hashing, "choose_bins", lambda *_: choices)
    bin_of = hashing.cuckoo_table(some_blocks(1, 5), KEY, 5).bin_of.tolist()
    assert (bin_of[:2], sorted(bin_of[2:])) == ([3, 4], [0, 1, 2])


def test_a_table_that_cannot_be_filled_is_an_error(monkeypatch):
    monkeypatch.setattr(hashing, "_MAX_ROUNDS", 200)
    with pytest.raises(TPSIError, match="could not be filled"):
        hashing.cuckoo_table(some_blocks(1, 4), KEY, 3)


def test_entries_get_distinct_slots_and_an_overflow_is_an_error():
    table = hashing.simple_table(some_blocks(1, 200), KEY, 37)
    fullest = max(table.bin_of.tolist().count(b) for b in range(37))
    places = set(zip(table.bin_of.tolist(), table.slots(fullest).tolist(), strict=True))
    assert len(places) == 600
    assert {slot for _, slot in places} == set(range(fullest))
    with pytest.raises(TPSIError, match="bin overflowed"):
        table.slots(fullest - 1)


def test_a_lone_entry_gets_a_uniform_slot():
    table = hashing.SimpleTable(some_blocks(1, 5000), np.arange(15_000, dtype=np.int32), 15_000)
    assert looks_uniform(table.slots(7), 7)
