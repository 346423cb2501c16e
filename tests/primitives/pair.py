"""Run the two sides of a block against each other in memory."""

import numpy as np
import pytest

from mpyc_tpsi.core.codes.linear import RandomCode
from mpyc_tpsi.net.calls.channel import Channel
from mpyc_tpsi.primitives import ot, rows, silent
from tests.core.oracles import KEY, to_bits
from tests.protocols.cases import skip_base_ots
from tests.support import in_memory

CODE = RandomCode(KEY)


def run_pair(sender, receiver):
    """Return what `await sender(channel)` and `await receiver(channel)` give."""

    async def side(session):
        return await (sender, receiver)[session.pid](Channel(session, 1 - session.pid, "test"))

    return in_memory(2, side)


def silent_rows(y):
    """Return (q, M) and t, for the receiver's inputs y."""

    async def sender(channel):
        return await silent.send(channel, await ot.Receiver.start(channel / "ot"), CODE, len(y))

    async def receiver(channel):
        ots = await ot.Sender.start(channel / "ot")
        return await silent.receive(channel, ots, rows.Inputs(CODE, y))

    with pytest.MonkeyPatch.context() as patch:
        skip_base_ots(patch)
        return run_pair(sender, receiver)


def times(matrix, y):
    """Return M·y, a bit at a time."""
    product = np.zeros_like(y)
    for bit, column in zip(to_bits(y).T, matrix, strict=True):
        product[bit == 1] ^= column
    return product
