"""A batched oblivious PRF, one for each bin, after Kolesnikov, Kumaresan, Rosulek and Trieu (2016).

The parties have a row q_b = t_b ⊕ M·y for each bin, where y is the receiver's one query there.
Bin b's function is

    F_b(x) = H(q_b ⊕ M·x, x, b).

So F_b(y) = H(t_b, y, b), and any other x leaves 127 unknown bits in H's input. H takes x as a block
of its own, so that even a sender with M = 0, which knows t_b, knows F_b only where it has tried it.

H has a key for each `part` of the inputs, as its security falls with the blocks under one key.
"""

from dataclasses import dataclass

import numpy as np

from mpyc_tpsi.core import params
from mpyc_tpsi.core.algebra import bits
from mpyc_tpsi.core.arrays import Array, Blocks, Symbols, take_rows
from mpyc_tpsi.core.codes.linear import RandomCode
from mpyc_tpsi.core.keys import Key
from mpyc_tpsi.net.calls.channel import Channel
from mpyc_tpsi.primitives import ot, rows, silent
from mpyc_tpsi.primitives.rows import Inputs


@dataclass(frozen=True)
class Sender:
    key: Key
    rows: Blocks  # q_b for each bin
    matrix: Blocks  # M, as its values at the 128 unit vectors

    @classmethod
    async def start(
        cls, channel: Channel, ots: ot.Receiver, code: RandomCode, bins: int
    ) -> "Sender":
        send = silent.send if _is_long(bins) else rows.send
        return cls(channel.key, *await send(channel, ots, code, bins))

    def shifts(self, inputs: Blocks) -> Blocks:
        """Return M·x for each input, which is the same in all bins."""
        return bits.times(inputs, self.matrix)

    def evaluate(
        self, part: int, bins: Array, inputs: Blocks, shifts: Blocks, width: int
    ) -> Symbols:
        """Return F at each input, in its bin."""
        return hash_rows(
            self.key, part, take_rows(self.rows, bins) ^ shifts, _tweaks(inputs, bins), width
        )


@dataclass(frozen=True)
class Receiver:
    key: Key
    rows: Blocks  # t_b for each bin

    @classmethod
    async def start(cls, channel: Channel, ots: ot.Sender, queries: Inputs) -> "Receiver":
        receive = silent.receive if _is_long(len(queries.values)) else rows.receive
        return cls(channel.key, await receive(channel, ots, queries))

    def evaluate(self, part: int, bins: Array, queries: Blocks, width: int) -> Symbols:
        """Return F in some bins, each at its own query."""
        return hash_rows(self.key, part, take_rows(self.rows, bins), _tweaks(queries, bins), width)


def traffic(bins: int) -> tuple[int, int]:
    """Return the bytes that the sender and the receiver send."""
    return silent.traffic(bins) if _is_long(bins) else rows.traffic(bins)


def hash_rows(key: Key, part: int, values: Blocks, inputs: Blocks, width: int) -> Symbols:
    """Return H, as `width` symbols for each row and input."""
    return (key / f"part {part}").hash_to_field(values, inputs, width)


def _is_long(bins: int) -> bool:
    return bins >= params.SILENT_ROWS


def _tweaks(inputs: Blocks, bins: Array) -> Blocks:
    tweaks = inputs.copy()
    tweaks[:, 0] ^= bins.astype(np.uint64)
    return tweaks
