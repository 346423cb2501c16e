"""Any number of random oblivious transfers of 128-bit seeds, by IKNP extension.

The code word of a choice bit is that bit 128 times, so the receiver's row t is q or q ⊕ s. Hashing
makes those two independent. Each batch of transfers has a channel of its own, whose name sets it
apart from all others, so batches can overlap. One takes a round trip and a half, for its check.
"""

import numpy as np

from mpyc_tpsi.core import prg
from mpyc_tpsi.core.arrays import Array, Blocks
from mpyc_tpsi.core.codes.linear import Repetition
from mpyc_tpsi.core.params import COMPUTATIONAL
from mpyc_tpsi.net.calls.channel import Channel
from mpyc_tpsi.primitives import base_ot, extension


def random_choices(count: int) -> Array:
    return prg.words((count,), np.uint8) & 1


class _End:
    def __init__(self, channel: Channel, seeds: Blocks) -> None:
        self._peer, self._seeds = channel.peer, seeds
        self._used: set[str] = set()

    def _claim(self, channel: Channel) -> None:
        """The same name again would give the same pads, and so show the receiver's choices."""
        if channel.name in self._used or channel.peer != self._peer:
            raise ValueError("each batch of transfers needs a new channel to the same peer")
        self._used.add(channel.name)


class Sender(_End):
    def __init__(self, channel: Channel, secret: Array, seeds: Blocks) -> None:
        super().__init__(channel, seeds)
        self._secret = secret

    @classmethod
    async def start(cls, channel: Channel) -> "Sender":
        secret = random_choices(COMPUTATIONAL)
        return cls(channel, secret, await base_ot.receive(channel / "base", secret))

    async def send(self, channel: Channel, count: int, short: bool = False) -> Array:
        """Return (2, count, 2): both seeds of each transfer. If `short`, just a byte of each."""
        self._claim(channel)
        s = np.packbits(self._secret, bitorder="little").view(np.uint64)[None]

        def keep(batch: slice, rows: Blocks) -> Array:
            sides = rows, rows ^ s.repeat(len(rows), axis=0)
            return np.stack([_hash(channel, batch, side, short) for side in sides], axis=1)

        seeds = await extension.send(channel, Repetition(), self._secret, self._seeds, count, keep)
        return await channel.work(np.ascontiguousarray, seeds.swapaxes(0, 1))

    async def reverse(self, channel: Channel) -> "Receiver":
        """Return transfers in the other direction, with 128 of these in place of base OTs."""
        return Receiver(channel, await self.send(channel, COMPUTATIONAL))


class Receiver(_End):
    @classmethod
    async def start(cls, channel: Channel) -> "Receiver":
        return cls(channel, await base_ot.send(channel / "base", COMPUTATIONAL))

    async def receive(self, channel: Channel, choices: Array, short: bool = False) -> Array:
        """Return (count, 2): the seed that each choice bit selects. If `short`, just a byte."""
        self._claim(channel)
        packed = np.pad(np.packbits(choices, bitorder="little"), (0, 16))[None]
        words = extension.CodeWords(
            Repetition(), len(choices), lambda b: packed[:, b.start // 8 : b.stop // 8].view("u8")
        )
        return await extension.receive(
            channel, words, self._seeds, lambda batch, rows: _hash(channel, batch, rows, short)
        )

    async def reverse(self, channel: Channel) -> Sender:
        secret = random_choices(COMPUTATIONAL)
        return Sender(channel, secret, await self.receive(channel, secret))


def _hash(channel: Channel, batch: slice, rows: Blocks, short: bool) -> Array:
    """Hash each row under its batch's own key, with its number there as the tweak."""
    seeds = (channel.key / "seeds" / batch.start).hash(rows, np.arange(len(rows)))[:, 0]
    kept: Array = seeds[:, 0].astype(np.uint8) if short else seeds
    return kept
