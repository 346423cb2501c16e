"""Attacks on silent rows, against the real code and against variants that take a shortcut."""

import functools
from types import SimpleNamespace

import numpy as np
import pytest
from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes

from mpyc_tpsi.core import params, prg
from mpyc_tpsi.core.codes import lpn, trees
from mpyc_tpsi.core.tables import xor_okvs
from mpyc_tpsi.net.calls.watch import watching
from mpyc_tpsi.primitives import rows, silent
from tests.cheating.stage import assert_caught, play, rewrite, runs
from tests.core.oracles import some_blocks
from tests.primitives.pair import silent_rows, times
from tests.privacy.recorder import spy

ROWS, LEAVES = 1300, 2**15  # one chunk, of the least depth
CHUNK, Y = "test/from 0", some_blocks(1, ROWS)


def observe():
    """Make rows for Y. Return what each side has seen, and the secrets to score attacks with."""
    seen = SimpleNamespace()

    def regrown(result, key, *_):
        seen.key, seen.leaves, seen.places = key, result[0].copy(), result[1]

    def extended(t, channel, ots, inputs):
        seen.t, seen.noise = t[: params.TREES], inputs.values[: params.TREES]

    with pytest.MonkeyPatch.context() as patch, watching() as views:
        spy(patch, trees, "regrow", regrown)
        spy(patch, rows, "receive", extended)
        (_, seen.matrix), _ = silent_rows(Y)
    seen.check, seen.differences = views[0]["message", CHUNK, 1]
    seen.totals = views[1]["message", CHUNK, 0][0][-params.TREES :]
    return seen


def no_check(patch):
    patch.setattr(silent, "_is_proven", lambda *_: True)


# The receiver wants M. It has that as soon as it has M times 128 or so of its noise values.


def unmasked(seen, hidden):
    """Count the trees in which a guess at the hidden leaf gives M times the noise."""
    seen.leaves[seen.places, np.arange(params.TREES)] = hidden
    found = np.bitwise_xor.reduce(seen.leaves) ^ seen.totals ^ seen.t
    return (found == times(seen.matrix, seen.noise)).all(axis=1).sum()


def invert_the_siblings():
    """Where the hidden leaf is a left child, go up from its sibling and down again."""
    seen = observe()
    siblings = seen.leaves[seen.places ^ len(seen.leaves) // 2, np.arange(params.TREES)]
    inverse = Cipher(algorithms.AES((seen.key / "right").data), modes.ECB()).decryptor()
    hidden = np.empty_like(siblings)
    trees._child(seen.key / "left", prg.encrypt(inverse, siblings), hidden)
    return unmasked(seen, hidden)


def test_a_sibling_does_not_lead_to_the_hidden_leaf():
    assert invert_the_siblings() == 0


def test_it_does_if_a_child_can_be_inverted(monkeypatch):
    monkeypatch.setattr(trees, "_child", lambda key, x, out: np.copyto(out, key.permute(x)))
    assert invert_the_siblings() > 256  # about half of the trees


def hide_the_last_leaves(patch):
    no_check(patch)  # which a cheating receiver need not make
    patch.setattr(silent, "_sides", lambda count: np.zeros(count, np.uint8))
    return unmasked(observe(), 0)


def test_every_leaf_masks_the_noise(monkeypatch):
    assert hide_the_last_leaves(monkeypatch) == 0


def test_one_that_is_left_out_of_the_sum_does_not(monkeypatch):
    real = trees.total
    monkeypatch.setattr(trees, "total", lambda nodes: real(nodes[:31]))  # of 32 leaves
    assert hide_the_last_leaves(monkeypatch) == params.TREES


def lie_in_the_check(patch):
    """Add the unit matrix to z. Return whether the proof then differs from ours by M."""
    differences = []

    async def lie(channel, number, message):
        if (channel.name, number) == (CHUNK, 0):
            message[1:] ^= rows._UNITS
        return message

    rewrite(patch, 1, lie)
    patch.setattr(silent, "_is_proven", lambda ours, its: not differences.append(ours ^ its))
    matrix = observe().matrix
    return differences[0].tobytes() in matrix.tobytes()


def test_a_receiver_that_lies_in_the_check_gets_nothing_of_the_matrix(monkeypatch):
    assert not lie_in_the_check(monkeypatch)


def test_it_gets_all_of_it_from_a_proof_that_is_not_hashed(monkeypatch):
    monkeypatch.setattr(silent, "_PROOF_BYTES", 128 * 16)
    monkeypatch.setattr(silent, "_proof", lambda _, hashed: hashed.view(np.uint8).reshape(-1))
    assert lie_in_the_check(monkeypatch)


# The sender wants the places of the noise. With those, H·e ⊕ y is linear in few unknowns.


def as_integers(words):
    return [int.from_bytes(row.tobytes(), "little") for row in words]


@functools.cache
def rows_of_h():
    def columns(first):  # 1024 of them
        units = np.packbits(np.eye(LEAVES, 1024, -first, bool), axis=1, bitorder="little")
        return lpn.compress(units.view(np.uint64), ROWS).copy()

    return as_integers(np.hstack([columns(first) for first in range(0, LEAVES, 1024)]))


def solve_for_the_places(uses):
    """Knowing some inputs, find the sums of H's rows that cancel every bit plane of every H·e.

    If the planes span the noise's columns of H, those sums are all zero at its places. Return
    where they are, and the true places.
    """
    seen = [observe() for _ in range(uses)]
    planes = as_integers(np.hstack([each.differences ^ Y for each in seen]))
    pivots, covered = {}, 0
    for plane, row in zip(planes, rows_of_h(), strict=True):
        word = plane << LEAVES | row
        while word.bit_length() in pivots:
            word ^= pivots[word.bit_length()]
        if word >> LEAVES:
            pivots[word.bit_length()] = word
        else:
            covered |= word
    found = {place for place in range(LEAVES) if not covered >> place & 1}
    return found, set((seen[0].places * params.TREES + np.arange(params.TREES)).tolist())


def test_linear_algebra_finds_no_place_in_nine_uses():
    assert solve_for_the_places(9)[0] == set()


def test_it_finds_them_all_if_they_are_the_same_each_time(monkeypatch):
    monkeypatch.setattr(silent, "_sides", functools.cache(silent._sides))
    found, places = solve_for_the_places(9)
    assert places <= found and len(found) < 1.2 * len(places)  # a few columns are sums of others


def test_and_with_128_trees_one_use_shows_places(monkeypatch):
    monkeypatch.setattr(params, "TREES", 128)
    monkeypatch.setattr(params, "TREE_DEPTHS", [8])
    found, places = solve_for_the_places(1)
    assert len(found & places) > len(found - places)  # each rank that the noise lacks halves them


def confirm_the_inputs():
    """Return whether z is the hash of the H·e that a right guess at the inputs implies."""
    hashes = []
    with pytest.MonkeyPatch.context() as patch:
        spy(patch, silent, "_hash", lambda _, channel, *__: hashes.append(channel))
        seen = observe()
    challenge, z = np.split(seen.check, [1])
    return np.array_equal(silent._hash(hashes[0], challenge, seen.differences ^ Y), z)


def test_the_check_confirms_no_guess_at_the_inputs():
    assert not confirm_the_inputs()


def test_it_does_without_its_masks(monkeypatch):
    def blocks(count):
        return prg.blocks(count) * (np.arange(count) < params.TREES)[:, None]

    monkeypatch.setattr(silent, "prg", SimpleNamespace(blocks=blocks))
    assert confirm_the_inputs()


def test_the_noise_and_the_challenge_are_fresh():
    first, second = observe(), observe()
    assert (first.noise != second.noise).all() and (first.check != second.check).all()


ITEMS = list(range(100))


def spoil_a_tree(patch, where):
    """As the client of two parties with the same list, flip a bit in some of the trees' sums."""

    async def spoil(channel, number, message):
        if (channel.name, number) == ("0/collect/oprf/from 0", 0):
            message[where, 0] ^= 1
        return message

    patch.setattr(params, "SILENT_ROWS", 0)
    rewrite(patch, 1, spoil)
    return play([ITEMS, ITEMS], 2)


@pytest.mark.parametrize("where", [-1, slice(64)], ids=["a total", "64 left sides"])
def test_a_sender_with_spoilt_trees_is_caught_before_it_gets_the_inputs(where, monkeypatch):
    with watching() as views:
        assert_caught(spoil_a_tree(monkeypatch, where), 1, named=1)
    assert len(views[1]["message", "0/collect/oprf/from 0", 0]) == 1


def test_without_the_check_a_published_result_shows_the_place(monkeypatch):
    no_check(monkeypatch)
    begun, places = runs(monkeypatch), []
    spy(monkeypatch, trees, "regrow", lambda result, *_: places.append(result[1][-1]))
    result, client = spoil_a_tree(monkeypatch, -1)[0], begun[1]

    def matches_if(place):
        error = np.zeros((32, params.TREES, 2), np.uint64)
        error[place, -1, 0] = 1
        cells = lpn.compress(error.reshape(-1, 2), client.store.cells)
        parts = client.shard.points.parts
        every = slice(0, len(parts.order))
        errors = parts.unsort(parts.decode(xor_okvs.decode, "P", cells, client.store, every))
        return [item for item in ITEMS if not errors[item].any()]

    assert [place for place in range(32) if matches_if(place) == list(result)] == places
