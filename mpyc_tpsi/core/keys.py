"""The public hash functions of a run, made from AES under keys that the parties draw together.

No key here is secret. AES under a fresh public key is modelled as a random permutation, and
differently named keys as independent ones. docs/security.md has the argument for each use.
"""

import functools
import hashlib
import threading
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from cryptography.hazmat.primitives.ciphers import Cipher, CipherContext, algorithms, modes

from mpyc_tpsi.core import field, prg
from mpyc_tpsi.core.arrays import Array, Blocks, Symbols, take_rows

_LARGEST_WORD = prg.largest_word(field.P)


@functools.lru_cache(maxsize=256)
def _aes(key: bytes, thread: int) -> CipherContext:
    """Return the block cipher under a public key. Threads cannot share a context."""
    return Cipher(algorithms.AES(key), modes.ECB()).encryptor()


@dataclass(frozen=True)
class Key:
    """A public 128-bit key. `key / "name"` is an independent one."""

    data: bytes

    def __truediv__(self, name: str | int) -> "Key":
        return Key(hashlib.blake2s(str(name).encode(), key=self.data, digest_size=16).digest())

    def permute(self, blocks: Blocks) -> Blocks:
        """Return π(x) for each block x."""
        return prg.encrypt(_aes(self.data, threading.get_ident()), np.ascontiguousarray(blocks))

    def compress(self, strings: Sequence[Blocks]) -> Blocks:
        """Return the CBC-MAC of each string, given as an array for each of its blocks."""
        state = self.permute(strings[0])
        for block in strings[1:]:
            state ^= block
            state = self.permute(state)
        return state

    def hash(self, blocks: Blocks, tweaks: Array, count: int = 1, first: int = 0) -> Blocks:
        """Return `count` pseudorandom blocks for each input, as a (len(blocks), count, 2) array.

        This is H(x, i) = π(π(x) ⊕ i) ⊕ π(x), the tweakable correlation-robust hash of Guo, Katz,
        Wang and Yu (2020). Its i is an input's own tweak beside a counter that starts at `first`.
        """
        inner = self.permute(blocks).repeat(count, axis=0).reshape(-1, count, 2)
        tweaked, tweaks = inner.copy(), tweaks.astype(np.uint64)
        for c in range(count):
            tweaked[:, c, 0] ^= tweaks
            tweaked[:, c, 1] ^= np.uint64(first + c)
        inner ^= self.permute(tweaked)
        return inner

    def hash_to_field(self, blocks: Blocks, tweaks: Array, width: int, first: int = 0) -> Symbols:
        """Return `width` symbols for each input, without bias: a row with a bad word is redone."""
        count = -(-width // 4)
        words = self.hash(blocks, tweaks, count, first).view(np.uint32).reshape(-1, 4 * count)
        symbols = np.ascontiguousarray(field.reduce(words)[:, :width])
        again = np.flatnonzero(words > _LARGEST_WORD) // (4 * count)
        if again.size:
            symbols[again] = self.hash_to_field(
                take_rows(blocks, again), tweaks[again], width, first + count
            )
        return symbols

    def expand(self, size: int) -> Array:
        """Return `size` public pseudorandom bytes."""
        return prg.read(prg.stream(self.data, bytes(16)), (size,), np.uint8)
