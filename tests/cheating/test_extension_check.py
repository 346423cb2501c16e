"""The check of OT extension must catch its receiver, and tell its sender nothing."""

from types import SimpleNamespace

import numpy as np
import pytest

from mpyc_tpsi import PeerError
from mpyc_tpsi.core import params, prg
from mpyc_tpsi.core.algebra import bits
from mpyc_tpsi.core.codes.linear import RandomCode
from mpyc_tpsi.net.calls.channel import Channel
from mpyc_tpsi.net.calls.watch import watching
from mpyc_tpsi.net.tasks import together
from mpyc_tpsi.primitives import extension
from mpyc_tpsi.primitives.rows import Inputs
from tests.cheating.stage import assert_caught, play, rewrite
from tests.core.oracles import KEY, some_blocks, some_symbols, to_bits
from tests.support import in_memory

CODE, BATCH = RandomCode(KEY), slice(0, 128)
SEEDS, SECRET = some_blocks(1, 2, CODE.length), some_symbols(2, CODE.length) % 2
UNITS = np.packbits(np.eye(256, dtype=np.uint8), axis=1, bitorder="little").view(np.uint64)


def extend(inputs, senders):
    """Let party 0 put up to 128 inputs in. Return what each sender knows of their hashes.

    That is a (128, 256) matrix for the hash of a column and its mask, and the (128, 128) hashes.
    """

    async def party(session):
        if session.pid == 0:
            words, channels = (
                Inputs(CODE, inputs).words,
                (Channel(session, i, "x") for i in session.peers),
            )
            return await together(*(extension.receive(c, words, SEEDS) for c in channels))
        channel = Channel(session, 0, "x")
        await extension.send(channel, CODE, SECRET, SEEDS[SECRET, np.arange(CODE.length)], 128)
        return channel

    with watching() as views:
        _, *channels = in_memory(1 + senders, party)
    return [
        (
            to_bits(
                extension.hash_columns(channel, views[0]["message", "x", i][0], BATCH, UNITS)
            ).T,
            to_bits(views[i]["message", "x", 0][1][CODE.length :]).T,
        )
        for i, channel in enumerate(channels, 1)
    ]


def eliminate(matrix, columns):
    """Return the rows, reduced over GF(2) on the first so many columns, and their rank there."""
    rows, rank = matrix.astype(bool), 0
    for column in range(columns):
        if (found := rank + np.flatnonzero(rows[rank:, column])).size:
            rows[[rank, found[0]]] = rows[[found[0], rank]]
            others = rows[:, column] & (np.arange(len(rows)) != rank)
            rows[others] ^= rows[rank]
            rank += 1
    return rows.astype(int), rank


def two_senders_solve_for(inputs):
    """If both have the same mask, their hashes are 256 equations in 256 unknowns for a column."""
    system, _ = eliminate(np.vstack([np.hstack(known) for known in extend(inputs, 2)]), 256)
    return np.array_equal(system[:128, 256:], to_bits(inputs))


def test_two_senders_cannot_pool_their_hashes():
    assert not two_senders_solve_for(some_blocks(3, 128))


def test_with_a_shared_mask_they_get_every_input(monkeypatch):
    mask = extension._mask(CODE)
    monkeypatch.setattr(extension, "_mask", lambda code: mask)
    assert two_senders_solve_for(some_blocks(3, 128))


def sender_confirms(inputs, filler):
    """Suppose that the mask is the 128 rows after our 64 inputs, and so straddles two blocks.

    Its hash then often has a lower rank, and what it leaves out is an equation in the inputs.
    """
    for _ in range(80):
        ((matrix, hashes),) = extend(np.vstack([inputs, filler()]), 1)
        system, rank = eliminate(np.hstack([matrix[:, 64:192], matrix[:, :64], hashes]), 128)
        if rank < 128:
            equation = system[rank, 128:]
            return np.array_equal(equation[:64] @ to_bits(inputs) % 2, equation[64:])
    raise AssertionError("a chance of 2^-70")


def test_a_sender_finds_no_equation_in_the_inputs():
    assert not sender_confirms(some_blocks(3, 64), lambda: np.zeros((64, 2), np.uint64))


def test_with_an_unaligned_mask_it_does(monkeypatch):
    real = extension._mask
    monkeypatch.setattr(extension, "_mask", lambda code: real(code) * np.array([1, 0], np.uint64))
    assert sender_confirms(some_blocks(3, 64), lambda: prg.blocks(64))


@pytest.mark.parametrize("spoilt", [{0}, {1}, {3}, {0, 1}], ids=str)
def test_an_error_in_any_batch_is_caught_and_two_do_not_cancel(spoilt, monkeypatch):
    async def change(channel, number, message):
        if channel.name == "0/collect/oprf" and number in spoilt:
            message[::2, 0] ^= 1
        return message

    monkeypatch.setattr(params, "BATCH_ROWS", 256)
    rewrite(monkeypatch, 0, change)
    assert_caught(play([list(range(700)), [1]], 2), 0, named=0)


def test_nothing_is_sent_after_a_failed_check():
    async def party(session):
        channel = Channel(session, 1 - session.pid, "x")
        if session.pid == 0:
            channel.cheated()
            await channel.send(SECRET)  # as another task might, before it is cancelled
        await channel.receive(SECRET.shape, SECRET.dtype)

    with watching() as views, pytest.raises(PeerError):
        in_memory(2, party)
    assert not any(frame.payload == SECRET.tobytes() for frame in views[1]["frame", 0])


def cancel_an_error(patch):
    """Flip the first row in every column, and flip mask rows that undo that for challenge zero."""

    async def change(channel, number, message):
        if number == 0:
            hashes = to_bits(
                extension.hash_columns(channel, np.zeros(16, np.uint8), BATCH, UNITS)
            ).T
            system, _ = eliminate(np.hstack([hashes[:, 128:], hashes[:, :1]]), 128)
            message ^= np.bitwise_xor.reduce(UNITS[[0, *128 + np.flatnonzero(system[:, 128])]])
        return message

    async def in_the_extension(channel, *more):
        return await change(channel, *more) if channel.name == "x" else more[1]

    rewrite(patch, 0, in_the_extension)
    return extend(bits.to_rows(some_blocks(3, 128)), 1)


def test_a_receiver_cannot_prepare_for_the_challenge(monkeypatch):
    with pytest.raises(PeerError, match="party 0 failed a check against cheating"):
        cancel_an_error(monkeypatch)


def test_if_it_knows_the_challenge_early_it_passes_with_any_words(monkeypatch):
    monkeypatch.setattr(extension, "os", SimpleNamespace(urandom=bytes))
    assert cancel_an_error(monkeypatch)


@pytest.mark.parametrize(
    ("cheater", "name"),
    [
        (0, "ot/reverse"),
        (0, "0/collect/oprf"),
        (1, "0/collect/oprf/columns"),
        (1, "1/collect/oprf"),
        (0, "1/collect/oprf/columns"),
    ],
)
def test_every_extension_is_checked_the_reversed_ones_too(cheater, name, monkeypatch):
    async def change(channel, number, message):
        if (channel.name, channel.peer, number) == (name, 1 - cheater, 0):
            message[::2, 0] ^= 1
        return message

    rewrite(monkeypatch, cheater, change)
    assert_caught(play([[1], [1], [2]], 2, leaders=[0, 1]), cheater, named=cheater)


@pytest.mark.parametrize(("cheater", "name"), [(0, ""), (1, "/reverse"), (0, "/levels")])
def test_so_are_those_under_silent_rows(cheater, name, monkeypatch):
    monkeypatch.setattr(params, "SILENT_ROWS", 0)
    name = f"0/collect/oprf{name}"
    test_every_extension_is_checked_the_reversed_ones_too(cheater, name, monkeypatch)
