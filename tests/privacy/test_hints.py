"""The receiver of an OPPRF studies the hint, to learn the sender's set or how full it is.

The sender here programs zero everywhere, so no randomness in the values helps to hide anything.
"""

import numpy as np
import pytest

from mpyc_tpsi.core import hashing, okvs, prg
from mpyc_tpsi.core.params import Params
from mpyc_tpsi.net.channel import Channel
from mpyc_tpsi.primitives import opprf, ot
from tests.privacy import variants
from tests.privacy.maths import looks_uniform, rows_differ
from tests.privacy.recorder import spy
from tests.support import in_memory

PUBLIC_SIZE, BINS, WIDTH = 1000, 1400, 4
SIZE = Params(2).opprf(PUBLIC_SIZE, BINS)


def hint_for(digests):
    """Run an OPPRF. Return the receiver's hint, and what right guesses decode to in it."""
    received = []

    async def party(session):
        channel = Channel(session, 1 - session.pid, "opprf")
        if session.pid == 0:
            ots = await ot.Sender.start(channel / "ot")
            return await opprf.receive(channel, ots, SIZE, WIDTH, prg.blocks(BINS))
        table = hashing.simple_table(digests, session.key, BINS)
        ots = await ot.Receiver.start(channel / "ot")
        zeros = opprf.Program(channel, ots, lambda e: np.zeros((len(e.bin), WIDTH), np.uint16))
        await opprf.send([zeros], SIZE, WIDTH, table)
        key = opprf.hint_key(channel, slice(0, BINS))
        return opprf._keys(digests.repeat(3, axis=0), table.bin_of), key  # all public

    with pytest.MonkeyPatch.context() as patch:
        spy(patch, Channel, "receive_symbols", lambda symbols, *_: received.append(symbols))
        _, (guesses, key) = in_memory(2, party)
    (hint,) = received
    return hint, okvs.decode(hint, guesses, key, SIZE.hint(BINS))


def counting(count):
    """Return digests with as much structure as possible: 0, 2^64, 2·2^64 and so on."""
    return np.outer(np.arange(count), [0, 1]).astype(np.uint64)


def test_hints_for_different_sets_look_alike():
    sets = [counting(0), counting(10), counting(PUBLIC_SIZE), prg.blocks(PUBLIC_SIZE)]
    first, *others = hints = [hint_for(digests)[0] for digests in sets]
    assert all(map(looks_uniform, hints))
    assert not any(hint.shape != first.shape or rows_differ(first, hint) for hint in others)


def test_cells_that_are_left_empty_are_caught(monkeypatch):
    variants.empty_cells_left_zero(monkeypatch)
    assert rows_differ(hint_for(counting(10))[0], hint_for(counting(PUBLIC_SIZE))[0])


def test_a_guess_that_was_not_queried_decodes_to_noise():
    assert looks_uniform(hint_for(counting(PUBLIC_SIZE))[1])


def test_a_hint_without_the_oprf_is_caught(monkeypatch):
    variants.unmasked_hints(monkeypatch)
    assert not looks_uniform(hint_for(counting(PUBLIC_SIZE))[1])
