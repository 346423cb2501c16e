"""The receiver of an OPPRF studies the hint, to learn the sender's set or how full it is.

The sender here programs zero everywhere, so no randomness in the values helps to hide anything.
"""

import numpy as np

from mpyc_tpsi.core import prg
from mpyc_tpsi.core.params import Params
from mpyc_tpsi.core.tables import hashing, okvs
from mpyc_tpsi.net.calls.channel import Channel
from mpyc_tpsi.net.calls.watch import watching
from mpyc_tpsi.primitives import opprf, ot
from tests.privacy import variants
from tests.privacy.maths import looks_uniform, rows_differ
from tests.support import in_memory

PUBLIC_SIZE, BINS, WIDTH = 1000, 1400, 4
SIZE = Params(2).hints(PUBLIC_SIZE)


def hint_for(digests):
    """Run an OPPRF. Return the receiver's hint, and what right guesses decode to in it."""

    async def party(session):
        channel, key = Channel(session, 1 - session.pid, "opprf"), session.key
        if session.pid == 0:
            ots = await ot.Sender.start(channel / "ot")
            queries = opprf.Queries(key, hashing.cuckoo_table(prg.blocks(0), key, BINS))
            return await opprf.receive(channel, ots, queries, SIZE, WIDTH)
        await opprf.send(
            channel,
            await ot.Receiver.start(channel / "ot"),
            opprf.Points(key, digests, SIZE),
            hashing.simple_table(digests, key, BINS),
            WIDTH,
            lambda entries: np.zeros((len(entries.bin), WIDTH), np.uint16),
        )
        return key

    with watching() as views:
        _, key = in_memory(2, party)
    (hint,) = views[0]["message", "opprf", 1]
    return hint, okvs.decode(hint, digests, key / 0, SIZE.size)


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
