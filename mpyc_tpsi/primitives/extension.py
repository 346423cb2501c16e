"""The bit matrix under both OT extension (Ishai, Kilian, Nissim and Petrank, 2003) and the OPRF.

It turns one random OT for each column into any number of correlated rows. The receiver puts in a
code word c for each row and gets t. The sender, whose secret s is its choice bits in the OTs, gets

    q = t ⊕ (c & s).

Both keep only the 128 bits that the code shortens a row to.

A receiver that put in other words than code words could read s bit by bit. So the sender checks the
equation on a linear hash of each column, which the receiver learns only when its words are fixed
(Orrù, Orsini and Scholl, 2017, as repaired by Roy, 2022). Each batch ends in 128 random rows, which
make the hashes uniform, so that they tell the sender nothing. That holds for one challenge only.
"""

import functools
import os
from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from cryptography.hazmat.primitives.ciphers.aead import AESGCM

from mpyc_tpsi.core import params, prg
from mpyc_tpsi.core.algebra import bits
from mpyc_tpsi.core.arrays import Array, Blocks, interleaved, length, spans
from mpyc_tpsi.core.codes.linear import Code
from mpyc_tpsi.core.keys import Key
from mpyc_tpsi.net.calls.channel import Channel

CHALLENGE_BYTES = 16

_MASK_WORDS = 2  # 128 rows: one whole block of the hash
_KEPT_BATCHES = 8
_HASHED_BLOCKS = 2**15  # in a batch's columns, at most: H's security falls with the blocks a key

Keep: TypeAlias = Callable[[slice, Blocks], Array]  # what to store in place of a batch's rows


def _whole(batch: slice, rows: Blocks) -> Blocks:
    return rows


class CodeWords:
    """The receiver's `count` inputs, encoded once for all senders that keep roughly in step.

    `columns(batch)` returns the inputs of a batch. Its length is a multiple of 128, so the last
    batch can reach beyond `count`.
    """

    def __init__(self, code: Code, count: int, columns: Callable[[slice], Array]) -> None:
        self.code, self.count = code, count
        self.of_batch = functools.lru_cache(_KEPT_BATCHES)(
            lambda start, stop: code.encode(columns(slice(start, stop)))
        )


async def send(
    channel: Channel, code: Code, secret: Array, seeds: Blocks, count: int, keep: Keep = _whole
) -> Array:
    """Return the `count` rows q once they have passed the check, given the bits of s."""
    challenge = np.frombuffer(os.urandom(CHALLENGE_BYTES), np.uint8)  # a secret for now
    rows, hashes = _empty_rows(count, keep), np.zeros((code.length, 2), np.uint64)

    def take_in(batch: slice, q: Array) -> None:
        q &= spread(secret)
        q ^= _stretch(channel, seeds, batch)
        np.bitwise_xor(hashes, hash_columns(channel, challenge, batch, q), out=hashes)
        rows[batch] = keep(batch, bits.to_rows(code.shorten(q)[:, :-_MASK_WORDS]))

    for batch in channel.track(batches(count)):
        correction = await channel.receive((code.length, _words(batch)), np.uint64)
        await channel.work(take_in, batch, correction)
        del correction
    await channel.send(challenge)
    answer = await channel.receive((code.length + code.dimension, 2), np.uint64)
    if not _is_consistent(code, secret, hashes, answer):
        raise channel.cheated()
    return rows[:count]


async def receive(channel: Channel, words: CodeWords, seeds: Blocks, keep: Keep = _whole) -> Array:
    """Return the rows t, one for each code word, given both seeds of each column."""
    code, masks = words.code, {}

    @functools.lru_cache(1)  # keeping them all for the check would take 80 bytes a row
    def columns_of_t(start: int, stop: int) -> Array:
        return _stretch(channel, seeds[0], slice(start, stop))

    def correct(batch: slice) -> Array:
        masks[batch.start] = _mask(code)
        correction = _stretch(channel, seeds[1], batch)
        correction ^= columns_of_t(batch.start, batch.stop)
        correction[:, :-_MASK_WORDS] ^= words.of_batch(batch.start, batch.stop)
        correction[:, -_MASK_WORDS:] ^= code.encode(masks[batch.start])
        return correction

    for batch in channel.track(batches(words.count)):
        await channel.send(await channel.work(correct, batch))
    challenge = await channel.receive((CHALLENGE_BYTES,), np.uint8)
    rows = _empty_rows(words.count, keep)
    answer = np.zeros((code.length + code.dimension, 2), np.uint64)

    def prove(batch: slice) -> None:
        t = columns_of_t(batch.start, batch.stop)
        inputs = words.of_batch(batch.start, batch.stop)[: code.dimension]
        inputs = np.hstack([inputs, masks[batch.start]])
        answer[: code.length] ^= hash_columns(channel, challenge, batch, t)
        answer[code.length :] ^= hash_columns(channel, challenge, batch, inputs)
        rows[batch] = keep(batch, bits.to_rows(code.shorten(t)[:, :-_MASK_WORDS]))

    for batch in channel.track(reversed(batches(words.count))):
        await channel.work(prove, batch)
    await channel.send(answer)
    return rows[: words.count]


def batches(count: int) -> list[slice]:
    """Cut the rows, rounded up to whole blocks of the hash, into batches of about equal length."""
    blocks = max(1, -(-count // 128))
    number = -(-128 * blocks // params.BATCH_ROWS)
    return list(spans(128 * blocks, 128 * -(-blocks // number)))


def traffic(code: type[Code], count: int) -> int:
    """Return the bytes that the receiver sends. The sender sends only its challenge."""
    return 8 * code.length * sum(map(_words, batches(count))) + 16 * (code.length + code.dimension)


def spread(secret: Array) -> Array:
    """Return a word of equal bits for each bit of s, to mask that column with."""
    return np.negative(secret.astype(np.uint64))[:, None]


def hash_columns(channel: Channel, challenge: Array, batch: slice, columns: Array) -> Blocks:
    """Return GHASH of each column: GMAC less its constant, which is linear and universal."""
    key: Key = channel.key / challenge.tobytes().hex() / batch.start
    tag, nonce, size = AESGCM(key.data).encrypt, bytes(12), 8 * columns.shape[1]
    tags = b"".join([tag(nonce, b"", data) for data in columns.view(f"V{size}")[:, 0].tolist()])
    constant = np.frombuffer(tag(nonce, b"", bytes(size)), np.uint64)
    hashes: Blocks = np.frombuffer(tags, np.uint64).reshape(-1, 2) ^ constant
    return hashes


def _is_consistent(code: Code, secret: Array, hashes: Blocks, answer: Blocks) -> bool:
    of_t, of_inputs = answer[: code.length], answer[code.length :]
    return not np.bitwise_or.reduce(hashes ^ of_t ^ (code.encode(of_inputs) & spread(secret)), None)


def _mask(code: Code) -> Array:
    """Return the inputs of a batch's last rows. Used twice, they would cancel in a difference."""
    return prg.words((code.dimension, _MASK_WORDS), np.uint64)


def _stretch(channel: Channel, seeds: Blocks, batch: slice) -> Array:
    """Return each seed's pseudorandom column, which differs for every channel and batch."""
    key, blocks = channel.key / batch.start, _words(batch) // 2
    if len(seeds) * blocks > _HASHED_BLOCKS:
        return prg.stretch(seeds, key.data[:12], 2 * blocks)
    # A short column takes less time to hash from its seed than AES takes to start with a new key.
    return interleaved(key.hash(seeds, np.arange(len(seeds)), blocks).swapaxes(0, 1))


def _words(batch: slice) -> int:
    return length(batch) // 64 + _MASK_WORDS


def _empty_rows(count: int, keep: Keep) -> Array:
    none = keep(slice(0, 0), np.empty((0, 2), np.uint64))
    return np.empty((batches(count)[-1].stop, *none.shape[1:]), none.dtype)
