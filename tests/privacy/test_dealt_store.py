"""Without bins, g is dealt as a store that nobody solves, so a dependence would go unnoticed."""

from types import SimpleNamespace

import numpy as np

from mpyc_tpsi.core.algebra import field
from mpyc_tpsi.core.tables import okvs
from mpyc_tpsi.primitives import set_oprf
from mpyc_tpsi.protocols import lean
from mpyc_tpsi.protocols.call.plan import Plan, Terms
from mpyc_tpsi.protocols.steps import dealing
from tests.core.oracles import KEY, some_blocks


def twins_get_the_same_share():
    """Deal for two items that happen to have the same sparse cells."""
    plan, digests = Plan(Terms(lean, 4, dict.fromkeys(range(4), 2)), 0), some_blocks(1, 30_000)
    cells = np.sort(okvs.sparse_cells(digests, KEY / "dealt" / 0, plan.dealt_store.size))
    _, group, counts = np.unique(cells, axis=0, return_inverse=True, return_counts=True)
    twins = set_oprf.Queries(KEY, digests[group.ravel() == counts.argmax()], plan.store)
    plan.me, plan.shard = 0, SimpleNamespace(set_queries=twins)
    first, second, *_ = dealing.at_items(plan, field.random(plan.dealt, plan.lanes))
    return (first == second).all()


def test_items_with_the_same_sparse_cells_get_unrelated_shares():
    assert not twins_get_the_same_share()


def test_without_dense_columns_they_do_not(monkeypatch):
    real = okvs._evaluate
    monkeypatch.setattr(okvs, "_evaluate", lambda cells, k, dense: real(cells, k, 0 * dense))
    assert twins_get_the_same_share()
