"""Any number of random oblivious transfers of 128-bit seeds, by IKNP extension.

The code word of a choice bit is that bit 128 times, so the receiver's row t is q or q ⊕ s. Hashing
makes those two independent. Calls on one object must not overlap.
"""

import numpy as np

from mpyc_tpsi.core import prg
from mpyc_tpsi.core.arrays import Array, Blocks
from mpyc_tpsi.core.params import COMPUTATIONAL
from mpyc_tpsi.net.channel import Channel
from mpyc_tpsi.primitives import base_ot, extension


def random_choices(count: int) -> Array:
    return prg.words((count,), np.uint8) & 1


class _End:
    def __init__(self, channel: Channel) -> None:
        self.channel, self._transfers = channel, 0

    async def _hash(self, *rows: Blocks) -> Blocks:
        """Hash each array of rows, with the number of the transfer as the tweak."""
        numbers = np.arange(self._transfers, self._transfers + len(rows[0]))
        self._transfers += len(numbers)
        key = self.channel.key
        return await self.channel.work(lambda: np.stack([key.hash(r, numbers)[:, 0] for r in rows]))


class Sender(_End):
    def __init__(self, channel: Channel, choices: Array, seeds: Blocks) -> None:
        super().__init__(channel)
        self._matrix = extension.Sender(channel, choices, seeds)

    @classmethod
    async def start(cls, channel: Channel) -> "Sender":
        choices = random_choices(COMPUTATIONAL)
        return cls(channel, choices, await base_ot.receive(channel / "base", choices))

    async def send(self, count: int) -> Blocks:
        """Return (2, count, 2): both seeds of each transfer."""
        (rows,) = await self._matrix.extend(count)
        return await self._hash(rows, rows ^ self._matrix.secret(count)[0])

    async def reverse(self) -> "Receiver":
        """Return transfers in the other direction, with 128 of these in place of base OTs."""
        return Receiver(self.channel / "reverse", await self.send(COMPUTATIONAL))


class Receiver(_End):
    def __init__(self, channel: Channel, seeds: Blocks) -> None:
        super().__init__(channel)
        self._matrix = extension.Receiver(channel, seeds)

    @classmethod
    async def start(cls, channel: Channel) -> "Receiver":
        return cls(channel, await base_ot.send(channel / "base", COMPUTATIONAL))

    async def receive(self, choices: Array) -> Blocks:
        """Return (count, 2): the seed that each choice bit selects."""
        code = np.negative(choices.astype(np.uint64)).repeat(2).reshape(-1, 2)
        (rows,) = await self._matrix.extend([code])
        seeds: Blocks = (await self._hash(rows))[0]
        return seeds

    async def reverse(self) -> Sender:
        choices = random_choices(COMPUTATIONAL)
        return Sender(self.channel / "reverse", choices, await self.receive(choices))
