import hmac
import pickle
import random

import pytest

from mpyc_tpsi.core.items import distinct
from mpyc_tpsi.core.items.distinct import Distinct


@pytest.mark.parametrize("pool", [3, 300, 9000, 10**6])
@pytest.mark.parametrize("labelled_from", [0, 12_000, 10**6])
def test_it_agrees_with_a_dictionary(pool, labelled_from, monkeypatch):
    monkeypatch.setattr(distinct, "_BATCH", 250)
    values = [str(k) for k in random.Random(pool).choices(range(pool), k=20_000)]
    labels = [f"{x} at {k}" if k >= labelled_from else x for k, x in enumerate(values)]
    expected, found = {}, Distinct()
    for value, label in zip(values, labels, strict=True):
        expected.setdefault(value, label)
    for start in range(0, len(values), 100):
        found.add(values[start : start + 100], labels[start : start + 100])
        assert len(found) <= 2 * len(expected) + 700  # so repeats cannot fill the memory
    found.settle()
    hashes = [hmac.digest(b"atom", value.encode(), "sha256") for value in expected]
    assert found.hashes.tobytes() == b"".join(hashes)
    kept, their_labels = pickle.loads(pickle.dumps((found.items, found.labels)))
    assert (list(kept), list(their_labels)) == (list(expected), list(expected.values()))
