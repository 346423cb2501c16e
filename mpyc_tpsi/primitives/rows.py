"""The correlated rows under the OPRF, straight from OT extension, at 80 bytes each.

The receiver puts in a 128-bit y for each row and gets t. The sender gets a secret matrix M, and

    q = t ⊕ M·y.

M·y is R(C(y) & s), for the C and R of core/codes/linear.py, and the sender's secret s. So
M·d has 127 bits that the receiver does not know, for every d but zero.
"""

import numpy as np

from mpyc_tpsi.core.algebra import bits
from mpyc_tpsi.core.arrays import Array, Blocks
from mpyc_tpsi.core.codes.linear import RandomCode, Repetition
from mpyc_tpsi.net.calls.channel import Channel
from mpyc_tpsi.primitives import extension, ot

_UNITS = np.packbits(np.eye(128, dtype=np.uint8), axis=1, bitorder="little").view(np.uint64)


class Inputs:
    """The receiver's y for each row, ready for any number of senders."""

    def __init__(self, code: RandomCode, values: Blocks) -> None:
        def columns(batch: slice) -> Array:
            return bits.to_columns(values[batch])

        self.code, self.values = code, values
        self.words = extension.CodeWords(code, len(values), columns)


async def send(
    channel: Channel, ots: ot.Receiver, code: RandomCode, count: int
) -> tuple[Blocks, Blocks]:
    """Return the rows q, and M as its values at the 128 unit vectors."""
    secret = ot.random_choices(code.length)
    seeds = await ots.receive(channel / "columns", secret)
    q = await extension.send(channel, code, secret, seeds, count)
    return q, bits.to_rows(code.shorten(code.encode(_UNITS) & extension.spread(secret)))


async def receive(channel: Channel, ots: ot.Sender, inputs: Inputs) -> Blocks:
    """Return the rows t."""
    seeds = await ots.send(channel / "columns", inputs.code.length)
    return await extension.receive(channel, inputs.words, seeds)


def traffic(count: int) -> tuple[int, int]:
    """Return the bytes that the sender and the receiver send."""
    sender = extension.traffic(Repetition, RandomCode.length) + extension.CHALLENGE_BYTES
    return sender, extension.traffic(RandomCode, count) + extension.CHALLENGE_BYTES
