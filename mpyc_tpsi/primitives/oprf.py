"""The batched oblivious PRF of Kolesnikov, Kumaresan, Rosulek and Trieu (2016), one for each bin.

With a pseudorandom code C of 512 bits, bin b's function is

    F_b(x) = H(b, q_b ⊕ (C(x) & s)).

The receiver put in C(y) for its one query y, so F_b(y) = H(b, t_b). Any other x leaves at least 128
bits of s in H's input. H compresses by CBC-MAC and then hashes with the bin as the tweak.
"""

from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np

from mpyc_tpsi.core.arrays import CACHE_ROWS, Array, Blocks, Symbols, length, spans, take_rows
from mpyc_tpsi.core.params import CODE_BITS
from mpyc_tpsi.net.channel import Channel
from mpyc_tpsi.primitives import extension, ot

Function: TypeAlias = Callable[[Array, Blocks], Symbols]

_ROWS = CACHE_ROWS // 2  # these rows are wide


class _End:
    def __init__(self, channel: Channel, width: int) -> None:
        self.channel, self.width, key = channel, width, channel.key
        self._code_keys = [key / "code" / k for k in range(CODE_BITS // 128)]
        self._compress_key, self._hash_key = key / "compress", key / "hash"

    def _code(self, inputs: Blocks) -> list[Blocks]:
        return [key.permute(inputs) for key in self._code_keys]

    def _hash(self, bins: Array, rows: Sequence[Blocks]) -> Symbols:
        return self._hash_key.hash_to_field(self._compress_key.compress(rows), bins, self.width)


class Sender(_End):
    _matrix: extension.Sender

    @classmethod
    async def start(cls, channel: Channel, ots: ot.Receiver, width: int) -> "Sender":
        self, choices = cls(channel, width), ot.random_choices(CODE_BITS)
        self._matrix = extension.Sender(channel, choices, await ots.receive(choices))
        return self

    async def functions(self, batch: slice) -> Function:
        """Return F for the next batch of bins. It takes each input's bin, and the inputs."""
        rows = await self._matrix.extend(length(batch))

        def evaluate(bins: Array, inputs: Blocks) -> Symbols:
            outputs = np.empty((len(bins), self.width), np.uint16)
            secret = self._matrix.secret(min(len(bins), _ROWS))
            for span in spans(len(bins), _ROWS):
                masked, local = self._code(inputs[span]), bins[span] - batch.start
                for block, s, q in zip(masked, secret, rows, strict=True):
                    block &= s[: len(block)]
                    block ^= take_rows(q, local)
                outputs[span] = self._hash(bins[span], masked)
            return outputs

        return evaluate


class Receiver(_End):
    _matrix: extension.Receiver

    @classmethod
    async def start(cls, channel: Channel, ots: ot.Sender, width: int) -> "Receiver":
        self = cls(channel, width)
        self._matrix = extension.Receiver(channel, await ots.send(CODE_BITS))
        return self

    async def evaluate(self, batch: slice, queries: Blocks) -> Symbols:
        """Return (bins, width): F_b at the query of each bin b in the next batch."""
        rows = await self._matrix.extend(await self.channel.work(self._code, queries))
        return await self.channel.work(self._hash, np.arange(batch.start, batch.stop), list(rows))
