"""What T colluders see of the calls on a secret table, beside variants that show too much."""

import itertools

import numpy as np
import pytest

from mpyc_tpsi.core.algebra import limbs
from mpyc_tpsi.core.algebra.field import P
from mpyc_tpsi.net.calls.watch import watching
from mpyc_tpsi.protocols.secure import shuffling, table
from mpyc_tpsi.protocols.secure.sharing import Sharing
from tests.privacy.maths import rank
from tests.support import in_memory

N, T = 5, 2
real_and_broken = pytest.mark.parametrize("broken", [False, True], ids=["real", "broken"])


def run(call, corrupt=T, **columns):
    """Have the last party share these secrets. Return the views, with all that was opened."""

    async def party(session):
        sharing, shared = Sharing(session, P, corrupt), {}
        for name, secrets in columns.items():
            secrets = np.array(secrets, np.uint16)[None]
            shared[name] = await sharing.input(secrets, {N - 1: secrets.shape[1]}, secrets.shape[2])

        async def reveal(shares, real=sharing.reveal):
            session.note(opened := await real(shares), "opened")
            return opened

        sharing.reveal = reveal
        await call(sharing, shared)

    with watching() as views:
        in_memory(N, party)
    return views


def messages(view):
    keys = sorted(key for key in view if key[0] == "message" and key[1] not in ("hello", "nonce"))
    return [message for key in keys for message in view[key]]


def filtered(sharing, shared):
    return table.compact(sharing, shared, shared.pop("where"))


def test_a_filter_opens_only_the_number_that_it_keeps():
    def seen(over, where):
        views = run(filtered, over=[over], where=[where])
        opened = [[sorted(array.ravel()) for array in views[i]["opened",]] for i in range(N)]
        return opened, [[m.shape for m in messages(views[i])] for i in range(N)]

    few = seen([1, 1, 0, 0, 0, 0], [1, 1, 1, 1, 1, 1])
    assert few[0] == [[[0, 0, 0], [0, 0, 0, 0, 1, 1]]] * N
    assert seen([1, 1, 1, 1, 1, 1], [0, 0, 0, 1, 0, 1]) == few


def test_the_places_of_the_kept_rows_say_nothing():
    bits = [1] * 40 + [0] * 40
    _, flags = run(filtered, over=[[1] * 80], where=[bits])[0]["opened",]
    assert sorted(flags[0]) == sorted(bits) and 0 < flags[0, :40].sum() < 40


def test_no_colluders_know_the_factors_in_the_check_for_bits(monkeypatch):
    dealers = []

    def dealt(sharing, own, columns, rows, real=Sharing.input):
        dealers.append(len(columns))
        return real(sharing, own, columns, rows)

    monkeypatch.setattr(Sharing, "input", dealt)
    run(lambda sharing, shared: table._are_bits(sharing, shared["over"]), over=[[1, 0]])
    assert sorted(dealers) == [1] * N + [T + 1] * N


@real_and_broken
def test_amounts_in_place_of_bits_are_not_opened(broken, monkeypatch):
    async def always(*_):
        return True

    if broken:
        monkeypatch.setattr(table, "_are_bits", always)
    amounts = [1000, 2000, 1, 0]
    runs = [run(filtered, over=[[1] * 4], where=[amounts])[0]["opened",] for _ in range(2)]
    first, second = (sorted(np.concatenate(opened, axis=None)) for opened in runs)
    assert (first == second == sorted(amounts)) == broken
    assert (first == second) == broken  # so the check's own sums are random


@real_and_broken
def test_a_holder_learns_nothing_of_the_other_holders(broken):
    """A coalition's view of each row lies in the same affine space, whoever else holds the item."""
    rows = 120

    async def tell(sharing, shared):
        if broken:  # open the two factors, and multiply them in the clear
            await sharing.reveal(dict.fromkeys(range(N), shared["holders"]))
        await table.open_to_holders(sharing, shared, list(range(rows)))

    def views_of(holders):
        bits = [[i in holders] * rows for i in range(N)]
        return run(tell, holders=bits, fingerprint=[[77] * rows])

    for coalition in [(0, 1), (1, 3), (2, 3)]:
        samples = []
        for views in views_of({*coalition}), views_of({*range(N)}):
            seen = [m.reshape(-1, rows) for i in coalition for m in messages(views[i])]
            samples.append(np.vstack(seen).T.astype(np.int64))
        one, both = (rank((x[1:] - x[0]) % P) for x in (samples[0], np.vstack(samples)))
        assert one < rows - 10 and (both > one) == broken


def test_a_party_that_lacks_the_item_is_opened_zero():
    holders = [[row >> i & 1 for row in range(2**N)] for i in range(N)]
    views = run(
        lambda sharing, shared: table.open_to_holders(sharing, shared, list(range(2**N))),
        holders=holders,
        fingerprint=[[77] * 2**N],
    )
    for i in range(N):
        ((opened,),) = map(limbs.to_integers, views[i]["opened",])
        assert opened.tolist() == [77 * bit for bit in holders[i]]


@real_and_broken
def test_the_rows_that_a_leader_picks_say_nothing_of_its_slots(broken, monkeypatch):
    """Its second slot stands for a dummy. All six choices of two rows among three must occur."""
    if broken:
        monkeypatch.setattr(shuffling, "permutation", lambda seed, count: np.arange(count))

    async def line_up(sharing, shared):
        for _ in range(120):  # a choice is missed with a chance of 6·(5/6)^120 < 2^-28
            await table.in_order(sharing, shared, 0, np.array([2, 0]), 2)

    views = run(line_up, 1, over=[[1, 0, 0]], slots=[[1, 2, 3]])
    choices = set(map(tuple, views[1]["message", "chosen", 0]))
    assert choices == ({(2, 0)} if broken else set(itertools.permutations(range(3), 2)))
    assert not any(array.size for i in range(1, N) for array in views[i]["opened",])
