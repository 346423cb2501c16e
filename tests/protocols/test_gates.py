import numpy as np
import pytest

from mpyc_tpsi.errors import TooLargeError
from mpyc_tpsi.net.calls.watch import watching
from mpyc_tpsi.protocols import st
from mpyc_tpsi.protocols.call.plan import Terms
from mpyc_tpsi.protocols.steps.gate_layout import check_budget
from mpyc_tpsi.protocols.steps.gates import Gates
from tests.core.oracles import P, some_symbols
from tests.protocols.cases import bare_run
from tests.support import in_memory


@pytest.mark.parametrize(("size", "slots", "c"), [(20, (1, 3, 40), 2), (3300, (2, 1), 2)])
def test_the_halves_add_up_to_the_updates_only_where_all_symbols_are_equal(size, slots, c):
    def slot_of(run, i):
        return np.arange(run.bins) * 7 % slots[i - 1]

    async def party(session):
        run = bare_run(session, size, c)
        run.slots = lambda i: slots[i - 1]
        gates = Gates(run)
        x, bins = some_symbols(0, run.bins, gates.width), np.arange(run.bins)
        if run.me == 0:
            chosen = {i: slot_of(run, i) for i in run.clients}
            return await gates.lead(dict.fromkeys(run.clients, x), chosen)
        y = x.copy()
        changed = bins[1::2], bins[1::2] // 2 % gates.width
        y[changed] = (y[changed] + 1) % P
        half = await gates.follow(y, bins, slot_of(run, run.me))
        return half.astype(np.int64), (x == y).all(axis=1)

    with watching() as views:
        (own, halves), *clients = in_memory(len(slots) + 1, party)
    dealt = [np.hstack(views[j]["zeros", "0/own share"]) for j in range(1, c + 1)]
    updates = np.sum(dealt, axis=0, dtype=np.int64) % P
    assert np.array_equal(own, updates[0])
    for i, (half, equal) in enumerate(clients, 1):
        agreeing = ((halves[i] + half - updates[i]) % P == 0).sum(axis=1)
        assert 0.4 < equal.mean() < 0.6
        assert np.array_equal(agreeing == half.shape[1], equal)
        assert agreeing[~equal].sum() < 12  # one lane in p agrees by chance


def test_a_run_past_the_noise_budget_is_refused_before_it_starts():
    def terms(leaders):
        return Terms(st, 3, dict.fromkeys(range(8), 2**26) | {6: 9, 7: 9}, leaders).cut()

    check_budget(terms((0, 6, 7)))  # each leader counts with its own size
    with pytest.raises(TooLargeError, match="OLE symbols"):
        check_budget(terms((0, 1, 2)))
