from types import SimpleNamespace

import numpy as np
import pytest

from mpyc_tpsi.core import params
from mpyc_tpsi.core.codes.linear import RandomCode, Repetition
from mpyc_tpsi.primitives import extension
from tests.core.oracles import KEY, aes, count_distinct, some_blocks, some_symbols, to_bits
from tests.primitives.pair import run_pair

COUNTS = [0, 1, 127, 128, 129, 1001]


@pytest.mark.parametrize("hashed", [0, 2**15], ids=["counter mode", "hashed"])
@pytest.mark.parametrize("code", [Repetition(), RandomCode(KEY)], ids=["repetition", "random"])
def test_rows_differ_by_the_code_word_and_the_secret(code, hashed, monkeypatch):
    monkeypatch.setattr(extension, "_HASHED_BLOCKS", hashed)
    monkeypatch.setattr(params, "BATCH_ROWS", 384)
    seeds, secret = some_blocks(1, 2, code.length), some_symbols(2, code.length) % 2
    inputs = some_blocks(3, code.dimension, 8).reshape(code.dimension, -1)

    async def sender(channel):
        own = seeds[secret, np.arange(code.length)]
        return [await extension.send(channel / str(k), code, secret, own, k) for k in COUNTS]

    async def receiver(channel):
        def words(count):
            return extension.CodeWords(
                code, count, lambda b: inputs[:, b.start // 64 : b.stop // 64]
            )

        return [await extension.receive(channel / str(k), words(k), seeds) for k in COUNTS]

    q, t = map(np.concatenate, run_pair(sender, receiver))
    expected = to_bits(code.shorten(code.encode(inputs) * secret[:, None])).T
    assert np.array_equal(to_bits(q ^ t), np.concatenate([expected[:k] for k in COUNTS]))
    assert count_distinct(t) == sum(COUNTS)


def test_each_block_of_a_short_column_is_a_hash_of_its_seed_with_a_tweak_of_its_own():
    def permute(block):
        return np.frombuffer(aes((KEY / 256).data, block.tobytes()), np.uint64)

    seeds = some_blocks(1, 5)
    columns = extension._stretch(SimpleNamespace(key=KEY), seeds, slice(256, 512))
    for k, inner in enumerate(map(permute, seeds)):
        blocks = [permute(inner ^ np.array([k, j], np.uint64)) ^ inner for j in range(3)]
        assert np.array_equal(columns[k], np.concatenate(blocks))


def test_the_hash_of_a_column_is_a_polynomial_in_its_blocks():
    """GHASH as NIST SP 800-38D defines it, whose last block, the length, is the constant."""

    def times(x, y):
        product = 0
        for k in range(127, -1, -1):
            product ^= y * (x >> k & 1)
            y = y >> 1 ^ (0xE1 << 120) * (y & 1)
        return product

    columns, challenge = some_blocks(1, 3, 5).reshape(3, -1), np.arange(16, dtype=np.uint8)
    hashes = extension.hash_columns(SimpleNamespace(key=KEY), challenge, slice(0, 512), columns)
    h = int.from_bytes(aes((KEY / challenge.tobytes().hex() / 0).data, bytes(16)), "big")
    for column, found in zip(columns, hashes, strict=True):
        state = 0
        for block in [*column.reshape(-1, 2), np.zeros(2, np.uint64)]:
            state = times(state ^ int.from_bytes(block.tobytes(), "big"), h)
        assert found.tobytes() == state.to_bytes(16, "big")
