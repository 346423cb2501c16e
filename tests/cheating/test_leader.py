"""A leader that cheats, against the real code and against variants without the defence."""

import numpy as np
import pytest

from mpyc_tpsi.core.algebra import bits, field
from mpyc_tpsi.core.items import elements
from mpyc_tpsi.core.params import CODE_BITS
from mpyc_tpsi.core.tables import hashing, okvs, xor_okvs
from mpyc_tpsi.net.calls.watch import watching
from mpyc_tpsi.primitives import extension, opprf, oprf, rows, set_opprf, set_oprf
from tests.cheating.stage import assert_caught, play, rewrite, runs
from tests.privacy import variants
from tests.privacy.recorder import spy

KNOWN = [f"known {k}" for k in range(CODE_BITS)]  # which the leader knows that the client holds
HIDDEN = set(range(7, 5000, 13))


def digests_of(run, items):
    return elements.digest(elements.group(items)[0], run.session.key / "digest")


def read_the_whole_list(patch):
    """Flip bit j of the code word of known item j. Its match survives only if s has a zero there.

    With s, the leader has the client's whole OPRF, and can try any item on the hint.
    """
    begun, receivers, flips = runs(patch), [], []
    spy(patch, oprf.Receiver, "start", lambda prf, *_: receivers.append(prf))

    async def flip(channel, number, message):
        if (channel.name, number) == ("0/collect/oprf", 0):
            run, units = begun[0], np.packbits(np.eye(CODE_BITS, dtype=bool), 1, "little")
            for values in np.hsplit(units.view(np.uint64), CODE_BITS // 128):
                key = run.session.key / "opprf" / "P" / 0
                cells = xor_okvs.encode(run.digests, values.copy(), key, run.store.size)
                flips.extend(bits.to_columns(cells))
            message[:, :-2] ^= np.array(flips)
        return message

    rewrite(patch, 0, flip)
    with watching() as views:
        ends = play([KNOWN, [*KNOWN, *HIDDEN]], 2)
    if not isinstance(ends[0], dict):
        assert not views[0]["message", "0/collect", 1]  # no hint has left the client
        return ends, None

    run, (prf, *_) = begun[0], receivers
    inputs, code = run.shard.set_queries.inputs, run.shard.set_queries.inputs.code
    s = extension.spread(np.array([item not in ends[0] for item in KNOWN]))
    matrix = bits.to_rows(code.shorten(code.encode(rows._UNITS) & s))
    errors = bits.to_rows(code.shorten(np.array(flips) & s))[: run.store.cells]
    q = prf.rows ^ bits.times(inputs.values, matrix) ^ errors

    key, guesses = run.session.key / "opprf", digests_of(run, range(5000))
    (hint,), size = views[0]["message", "0/collect", 1], run.params.hints(run.sizes[1]).size
    stolen = xor_okvs.decode(q, guesses, key / "P" / 0, run.store.size) ^ bits.times(
        guesses, matrix
    )
    masks = oprf.hash_rows(prf.key, 0, stolen, guesses, run.lanes)
    fits = (okvs.decode(hint, guesses, key / 0, size) == masks).all(axis=1)
    return ends, set(np.flatnonzero(fits).tolist())


def test_a_leader_that_flips_bits_of_its_code_words_is_caught(monkeypatch):
    ends, stolen = read_the_whole_list(monkeypatch)
    assert_caught(ends, 0, named=0)
    assert stolen is None


def test_without_the_check_it_reads_a_clients_whole_list(monkeypatch):
    monkeypatch.setattr(extension, "_is_consistent", lambda *_: True)
    ends, stolen = read_the_whole_list(monkeypatch)
    assert (ends[1], stolen) == (None, HIDDEN)


def ask_client_1_about(patch, module, queries_of):
    """Have the leader put other queries to client 1 than to the other clients."""
    begun, real = runs(patch), module.receive

    def receive(channel, ots, queries, *more):
        return real(channel, ots, queries_of(begun[0]) if channel.peer == 1 else queries, *more)

    patch.setattr(module, "receive", receive)


def table_with(run, digests, repeats):
    """Return queries with each of these items in up to so many of its bins, and those bins."""
    table = hashing.cuckoo_table(digests[:0], run.session.key, run.bins)
    bins = hashing.choose_bins(digests, run.session.key / "bins", run.bins)
    for choice in range(repeats):
        table.digests[bins[:, choice]], table.choice[bins[:, choice]] = digests, choice
    return opprf.Queries(run.session.key / "opprf", table), bins


def borrow_a_holder(patch, colluders):
    """In place of each of our items, ask client 1 about one that it is known to hold."""
    pairs = [f"pair {k}" for k in range(30)]  # each has two holders, one too few

    def in_bins(run):
        return table_with(run, digests_of(run, KNOWN), 3)[0]

    def in_a_store(run):
        return set_oprf.Queries(run.session.key / "opprf", digests_of(run, KNOWN[:30]), run.store)

    ask_client_1_about(patch, *((opprf, in_bins) if colluders > 1 else (set_opprf, in_a_store)))
    ends = play([pairs, KNOWN, pairs[:20], []], 3, colluders)
    assert ends[1:] == [None] * 3
    return set(ends[0]), set(pairs[:20])


each_colluders = pytest.mark.parametrize("colluders", [1, 2, 3])


@each_colluders
def test_shares_of_different_items_do_not_add_up_to_a_match(colluders, monkeypatch):
    assert borrow_a_holder(monkeypatch, colluders)[0] == set()


@each_colluders
def test_they_do_if_h_ignores_the_item(colluders, monkeypatch):
    variants.h_that_ignores_the_item(monkeypatch)
    found, below_the_threshold = borrow_a_holder(monkeypatch, colluders)
    assert found <= below_the_threshold and len(found) > 10  # a few bins have no known item


def ask_twice(patch):
    """Put each item in two bins, and take it for client 1's if the two answers are the same.

    The leader is given g, which it might get by malformed OLE queries.
    """
    made = []

    def doubled(run):
        made.extend(table_with(run, run.digests[:12], 2))
        return made[0]

    ask_client_1_about(patch, opprf, doubled)
    with watching() as views:
        play([list(range(1000)), list(range(0, 12, 2)), []], 3)
    (tags,), (padded,) = views[0]["opprf", "0/tags", 1], views[0]["message", "0/collect", 1]
    g = field.add(*(views[j]["zeros", "0/own share"][0][1] for j in (1, 2)))
    share = field.subtract(field.add(padded, views[0]["gate", 0, 1][0][0]), tags[:, -g.shape[1] :])
    h, bins = field.subtract(share, g), made[1]
    return {k for k in range(12) if (h[bins[k, 0]] == h[bins[k, 1]]).all()}


def test_one_item_in_two_bins_gives_unrelated_answers(monkeypatch):
    assert ask_twice(monkeypatch) == set()


def test_they_are_equal_for_a_holder_if_h_ignores_the_bin(monkeypatch):
    variants.h_that_ignores_the_bin(monkeypatch)
    assert set() < ask_twice(monkeypatch) <= set(range(0, 12, 2))
