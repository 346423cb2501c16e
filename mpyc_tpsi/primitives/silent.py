"""The rows q = t ⊕ M·y of rows.py at about 20 bytes each, by stretching a few of those.

This is vector OLE from LPN (Boyle, Couteau, Gilboa, Ishai, Kohl, Rindal and Scholl, 2019). It works
because any binary linear map of the rows commutes with M. All chunks have the same M, and nothing
else in common. In each:

1. The parties take some rows on random inputs: the noise, one for each tree, and 128 masks u.
2. The sender grows trees with leaves v. By OT the receiver gets all but one leaf of each. From each
   tree's sum plus a noise row it gets v ⊕ M·e, where e has the noise at the missing leaves.
3. Both compress their leaves with the code H. That gives rows whose inputs H·e look uniform.
4. The receiver checks a random linear hash U of those rows. A sender that spoilt its trees could
   otherwise learn the places of the noise from which results go wrong, and from those y.
5. The receiver sends H·e ⊕ y, and the sender adds M times that.
"""

import hashlib
import hmac
from typing import NamedTuple

import numpy as np

from mpyc_tpsi.core import params, prg
from mpyc_tpsi.core.algebra import bits
from mpyc_tpsi.core.arrays import Array, Blocks, length, spans
from mpyc_tpsi.core.codes import lpn, trees
from mpyc_tpsi.core.codes.linear import RandomCode, Repetition
from mpyc_tpsi.net.calls.channel import Channel
from mpyc_tpsi.net.tasks import both, overlapped
from mpyc_tpsi.primitives import extension, ot, rows

_MASKS = 128  # rows, one for each bit of U
_PROOF_BYTES = 32
_AT_ONCE = 4  # chunks


class _Chunk(NamedTuple):
    depth: int  # of its trees
    rows: slice  # that it makes
    noise: slice  # among the few rows that are stretched
    masks: slice  # among those too
    levels: slice  # among the OTs


async def send(
    channel: Channel, ots: ot.Receiver, code: RandomCode, count: int
) -> tuple[Blocks, Blocks]:
    """Return the rows q, and M as its values at the 128 unit vectors."""
    chunks, q = _chunks(count), np.empty((count, 2), np.uint64)

    async def transfer() -> Blocks:
        reverse = await ots.reverse(channel / "reverse")
        return await reverse.send(channel / "levels", chunks[-1].levels.stop)

    def grow(own: Channel, chunk: _Chunk) -> Blocks:
        leaves, sums = trees.grow(own.key, chunk.depth, params.TREES)
        left, right = sums.reshape(2, -1, 2) ^ pads[:, chunk.levels]
        totals = trees.total(leaves) ^ base[chunk.noise]
        q[chunk.rows] = lpn.compress(leaves.reshape(-1, 2), length(chunk.rows))
        return np.vstack([left, right, totals])

    def prove(own: Channel, chunk: _Chunk, challenge: Blocks, z: Blocks) -> Array:
        hashed = _hash(own, challenge, q[chunk.rows]) ^ base[chunk.masks]
        return _proof(own, hashed ^ bits.times(z, matrix))

    async def stretch(chunk: _Chunk) -> None:
        own = channel / f"from {chunk.rows.start}"
        await own.send(await own.work(grow, own, chunk))
        challenge, z = np.split(await own.receive((1 + _MASKS, 2), np.uint64), [1])
        await own.send(await own.work(prove, own, chunk, challenge, z))
        differences = await own.receive((length(chunk.rows), 2), np.uint64)
        q[chunk.rows] ^= await own.work(bits.times, differences, matrix)

    few = rows.send(channel, ots, code, chunks[-1].masks.stop)
    (base, matrix), pads = await both(few, transfer())
    await overlapped(stretch, chunks, _AT_ONCE)
    return q, matrix


async def receive(channel: Channel, ots: ot.Sender, inputs: rows.Inputs) -> Blocks:
    """Return the rows t."""
    chunks, t = _chunks(len(inputs.values)), np.empty_like(inputs.values)
    drawn, choices = prg.blocks(chunks[-1].masks.stop), _sides(chunks[-1].levels.stop)

    async def transfer() -> Blocks:
        reverse = await ots.reverse(channel / "reverse")
        return await reverse.receive(channel / "levels", choices)

    def regrow(own: Channel, chunk: _Chunk, message: Blocks) -> Blocks:
        """Fill in the chunk's t, and return its inputs H·e."""
        sides, each = choices[chunk.levels], np.arange(params.TREES)
        left, right, totals = np.split(message, [len(sides), 2 * len(sides)])
        sums = np.where(sides[:, None], right, left) ^ pads[chunk.levels]
        leaves, places = trees.regrow(own.key, sides.reshape(chunk.depth, -1), sums)
        leaves[places, each] ^= trees.total(leaves) ^ totals ^ base[chunk.noise]
        t[chunk.rows] = lpn.compress(leaves.reshape(-1, 2), length(chunk.rows))
        e = leaves  # which are spent
        e[:] = 0
        e[places, each] = drawn[chunk.noise]
        return lpn.compress(e.reshape(-1, 2), length(chunk.rows)).copy()

    async def stretch(chunk: _Chunk) -> None:
        own = channel / f"from {chunk.rows.start}"
        message = await own.receive((2 * length(chunk.levels) + params.TREES, 2), np.uint64)
        uniform = await own.work(regrow, own, chunk, message)
        challenge = prg.blocks(1)
        z = await own.work(_hash, own, challenge, uniform) ^ drawn[chunk.masks]
        await own.send(np.vstack([challenge, z]))
        hashed = await own.work(_hash, own, challenge, t[chunk.rows]) ^ base[chunk.masks]
        if not _is_proven(_proof(own, hashed), await own.receive((_PROOF_BYTES,), np.uint8)):
            raise own.cheated()
        uniform ^= inputs.values[chunk.rows]
        await own.send(uniform)

    base, pads = await both(rows.receive(channel, ots, rows.Inputs(inputs.code, drawn)), transfer())
    await overlapped(stretch, chunks, _AT_ONCE)
    return t


def traffic(count: int) -> tuple[int, int]:
    """Return the bytes that the sender and the receiver send."""
    chunks = _chunks(count)
    sender, receiver = rows.traffic(chunks[-1].masks.stop)
    sender += extension.traffic(Repetition, params.COMPUTATIONAL) + extension.CHALLENGE_BYTES
    receiver += extension.traffic(Repetition, chunks[-1].levels.stop) + extension.CHALLENGE_BYTES
    for chunk in chunks:
        sender += 16 * (2 * length(chunk.levels) + params.TREES) + _PROOF_BYTES
        receiver += 16 * (1 + _MASKS + length(chunk.rows))
    return sender, receiver


def _chunks(count: int) -> list[_Chunk]:
    """Give each chunk the least full trees that have two leaves for each of its rows."""
    chunks, w, deepest = [], params.TREES, max(params.TREE_DEPTHS)
    for k, span in enumerate(spans(count, w * 2**deepest // 2)):
        depth = min(d for d in params.TREE_DEPTHS if w * 2**d >= 2 * length(span))
        noise = slice(k * (w + _MASKS), k * (w + _MASKS) + w)
        masks = slice(noise.stop, noise.stop + _MASKS)
        levels = slice(k * deepest * w, (k * deepest + depth) * w)  # each level of a tree is an OT
        chunks.append(_Chunk(depth, span, noise, masks, levels))
    return chunks


def _sides(count: int) -> Array:
    """Draw the receiver's choices, and so its places. Used nine times, those can be solved for."""
    return ot.random_choices(count)


def _hash(channel: Channel, challenge: Blocks, values: Blocks) -> Blocks:
    """Return U times the rows, as 128 rows."""
    hashes = np.zeros((128, 2), np.uint64)
    for batch in extension.batches(len(values)):
        hashes ^= extension.hash_columns(channel, challenge, batch, bits.to_columns(values[batch]))
    return bits.to_rows(hashes)


def _proof(channel: Channel, hashed: Blocks) -> Array:
    """Hide the rows. A receiver that lied about U·H·e by d would otherwise read M·d from them."""
    return np.frombuffer(hashlib.blake2s(hashed.tobytes(), key=channel.key.data).digest(), np.uint8)


def _is_proven(expected: Array, proof: Array) -> bool:
    return hmac.compare_digest(expected.tobytes(), proof.tobytes())
