"""Random oblivious transfer from the Ed25519 group (Chou and Orlandi, 2015).

The sender publishes A = aG. The receiver answers B = bG + choice·A and keeps H(bA). The sender's
two seeds are H(aB) and H(aB - aA). H also takes A, B and the transfer's number, so that a cheater
cannot relate the seeds of two transfers. A pair of parties does this once in a call, for 128
transfers, and then extends them.
"""

import hashlib
import os

import numpy as np
from nacl import bindings as sodium
from nacl.exceptions import CryptoError

from mpyc_tpsi.core.arrays import Array, Blocks
from mpyc_tpsi.core.keys import Key
from mpyc_tpsi.net.calls.channel import Channel

_POINT_BYTES = 32
_times = sodium.crypto_scalarmult_ed25519_noclamp  # refuses points outside the prime-order group


async def send(channel: Channel, count: int) -> Blocks:
    """Return (2, count, 2): both seeds of each transfer."""
    a, big_a = _key_pair()
    await channel.send_bytes(big_a)
    answers = await channel.receive((count, _POINT_BYTES), np.uint8)

    def derive() -> Blocks:
        shift = _times(a, big_a)
        zeros = [_times(a, answer.tobytes()) for answer in answers]
        ones = [sodium.crypto_core_ed25519_sub(point, shift) for point in zeros]
        return np.stack([_seeds(channel.key, big_a, answers, points) for points in (zeros, ones)])

    try:
        return await channel.work(derive)
    except CryptoError:
        raise channel.malformed() from None


async def receive(channel: Channel, choices: Array) -> Blocks:
    """Return (count, 2): the seed that each choice bit selects."""
    big_a = await channel.receive_bytes(_POINT_BYTES)
    if not sodium.crypto_core_ed25519_is_valid_point(big_a):
        raise channel.malformed()

    def answer() -> tuple[list[bytes], Array]:
        pairs = [_key_pair() for _ in choices]
        options = [(point, sodium.crypto_core_ed25519_add(point, big_a)) for _, point in pairs]
        chosen = b"".join(both[bit] for both, bit in zip(options, choices.tolist(), strict=True))
        return [b for b, _ in pairs], np.frombuffer(chosen, np.uint8).reshape(-1, _POINT_BYTES)

    scalars, answers = await channel.work(answer)
    await channel.send(answers)
    points = await channel.work(lambda: [_times(b, big_a) for b in scalars])
    return _seeds(channel.key, big_a, answers, points)


def _key_pair() -> tuple[bytes, bytes]:
    scalar = sodium.crypto_core_ed25519_scalar_reduce(os.urandom(64))
    return scalar, sodium.crypto_scalarmult_ed25519_base_noclamp(scalar)


def _seeds(key: Key, big_a: bytes, answers: Array, points: list[bytes]) -> Blocks:
    texts = (
        index.to_bytes(4, "little") + big_a + answers[index].tobytes() + point
        for index, point in enumerate(points)
    )
    digests = (hashlib.blake2s(text, key=key.data, digest_size=16).digest() for text in texts)
    return np.frombuffer(b"".join(digests), np.uint64).reshape(-1, 2)
