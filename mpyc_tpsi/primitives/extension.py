"""The bit matrix under both OT extension (Ishai, Kilian, Nissim and Petrank, 2003) and the OPRF.

It turns one random OT per column into any number of correlated rows. The receiver puts in a code
word c for each row and gets t. The sender, whose secret s is its choice bits in those OTs, gets

    q = t ⊕ (c & s).

Rows are (width/128, count, 2) uint64 arrays, block by block.
"""

from collections.abc import Sequence

import numpy as np
from cryptography.hazmat.primitives.ciphers import CipherContext

from mpyc_tpsi.core import bits, prg
from mpyc_tpsi.core.arrays import Array, Blocks
from mpyc_tpsi.net.channel import Channel


class _Columns:
    """A pseudorandom stream for each column, read off as rows."""

    def __init__(self, seeds: Blocks) -> None:
        self._seeds = seeds.tobytes()
        self._streams: list[CipherContext] = []

    def next_rows(self, count: int) -> Blocks:
        if not self._streams:
            self._streams = [
                prg.stream(self._seeds[k : k + 16], k.to_bytes(8, "big") + bytes(8))
                for k in range(0, len(self._seeds), 16)
            ]
        words = -(-count // 64)
        zeros, buffer = bytes(8 * words), np.empty(128 * words + 2, np.uint64)  # AES wants slack
        places = [buffer.data.cast("B")[k * len(zeros) :] for k in range(128)]
        matrix = buffer[:-2].reshape(2, 64, words)
        rows = np.empty((len(self._streams) // 128, count, 2), np.uint64)
        for block, out in enumerate(rows):
            for stream, place in zip(self._streams[128 * block :], places, strict=False):
                stream.update_into(zeros, place)
            bits.transpose(matrix)
            out[:, 0], out[:, 1] = matrix.reshape(2, -1)[:, :count]
        return rows


class Sender:
    def __init__(self, channel: Channel, choices: Array, seeds: Blocks) -> None:
        self.channel, self._columns = channel, _Columns(seeds)
        self._secret = np.packbits(choices, bitorder="little").view(np.uint64).reshape(-1, 1, 2)

    def secret(self, count: int) -> Blocks:
        """Return s in each of `count` rows. Broadcasting along so short an axis would be slow."""
        return self._secret.repeat(count, axis=1)

    async def extend(self, count: int) -> Blocks:
        """Return the next `count` rows q."""
        rows = await self.channel.work(self._columns.next_rows, count)
        correction = await self.channel.receive(rows.shape, np.uint64)
        correction &= self.secret(count)
        rows ^= correction
        return rows


class Receiver:
    def __init__(self, channel: Channel, seeds: Blocks) -> None:
        self.channel, self._columns = channel, (_Columns(seeds[0]), _Columns(seeds[1]))

    async def extend(self, code: Sequence[Blocks]) -> Blocks:
        """Return the next rows t, one for each code word, which comes block by block."""

        def mask() -> tuple[Blocks, Blocks]:
            rows, correction = (columns.next_rows(len(code[0])) for columns in self._columns)
            correction ^= rows
            for block, word in zip(correction, code, strict=True):
                block ^= word
            return rows, correction

        rows, correction = await self.channel.work(mask)
        await self.channel.send(correction)
        return rows
