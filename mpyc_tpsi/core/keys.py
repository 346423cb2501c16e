"""The public hash functions of a run, made from AES under keys that the parties draw together.

AES under a fresh public key is modelled as a random permutation, and differently named keys as
independent ones. docs/parameters.md has the argument for each use. One key is kept from a leader,
that of lean's h: under a secret key the same hash is a PRF.
"""

import functools
import hashlib
import threading
from dataclasses import dataclass

import numpy as np
from cryptography.hazmat.primitives.ciphers import Cipher, CipherContext, algorithms, modes

from mpyc_tpsi.core import prg
from mpyc_tpsi.core.algebra import field
from mpyc_tpsi.core.arrays import Array, Blocks, Symbols, first_columns, side_by_side

_LARGEST_WORD = prg.largest_word(field.P)


@functools.lru_cache(maxsize=256)
def _aes(key: bytes, thread: int) -> CipherContext:
    """Return the block cipher under a key. Threads cannot share a context."""
    return Cipher(algorithms.AES(key), modes.ECB()).encryptor()


@dataclass(frozen=True)
class Key:
    """A 128-bit key. `key / "name"` is an independent one."""

    data: bytes

    def __truediv__(self, name: str | int) -> "Key":
        return Key(hashlib.blake2s(str(name).encode(), key=self.data, digest_size=16).digest())

    def permute(self, blocks: Blocks) -> Blocks:
        """Return π(x) for each block x."""
        return prg.encrypt(_aes(self.data, threading.get_ident()), np.ascontiguousarray(blocks))

    def hash(self, blocks: Blocks, tweaks: Array, count: int = 1, first: int = 0) -> Blocks:
        """Return `count` pseudorandom blocks for each input, as a (len(blocks), count, 2) array.

        This is H(x, i) = π(π(x) ⊕ i) ⊕ π(x), the tweakable correlation-robust hash of Guo, Katz,
        Wang and Yu (2020). Its i is an input's own tweak, a number or a whole block, with a counter
        that starts at `first` added into the upper half.
        """
        inner = self.permute(blocks)
        tweaked = np.empty((count, len(blocks), 2), np.uint64)
        if tweaks.ndim == 2:
            np.bitwise_xor(inner, tweaks, out=tweaked[0])
        else:
            tweaked[0] = inner
            tweaked[0, :, 0] ^= tweaks.astype(np.uint64)
        tweaked[1:] = tweaked[0]
        if first + count > 1:
            tweaked[:, :, 1] ^= np.arange(first, first + count, dtype=np.uint64)[:, None]
        hashes = self.permute(tweaked)
        hashes ^= inner
        return hashes.swapaxes(0, 1)

    def hash_to_field(self, blocks: Blocks, tweaks: Array, width: int, first: int = 0) -> Symbols:
        """Return `width` symbols for each input, without bias: a row with a bad word is redone."""
        count = -(-width // 4)
        words = self.hash(blocks, tweaks, count, first).swapaxes(0, 1).view(np.uint32)
        fours = field.reduce(words).view(np.uint64)[:, :, 0]  # (count, inputs)
        symbols = first_columns(side_by_side(fours).view(np.uint16), width)
        if words.max(initial=0) > _LARGEST_WORD:
            again = np.flatnonzero(words > _LARGEST_WORD) // 4 % len(blocks)  # a row may recur
            symbols[again] = self.hash_to_field(blocks[again], tweaks[again], width, first + count)
        return symbols

    def expand(self, size: int) -> Array:
        """Return `size` public pseudorandom bytes."""
        return prg.read(prg.stream(self.data, bytes(16)), (size,), np.uint8)
