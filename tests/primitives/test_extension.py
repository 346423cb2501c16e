import numpy as np
import pytest

from mpyc_tpsi.primitives import extension
from tests.core.oracles import count_distinct, some_blocks, some_symbols
from tests.primitives.pair import run_pair

COUNTS = [1, 63, 64, 65, 1001]


def as_integers(rows):
    return [int.from_bytes(row.tobytes(), "little") for row in rows.swapaxes(0, 1)]


@pytest.mark.parametrize("width", [128, 512])
def test_rows_differ_by_the_code_word_and_the_secret(width):
    seeds, choices = some_blocks(1, 2, width), (some_symbols(2, width) % 2).astype(np.uint8)
    codes = [some_blocks(count, width // 128, count) for count in COUNTS]

    async def sender(channel):
        matrix = extension.Sender(channel, choices, seeds[choices, np.arange(width)])
        return [await matrix.extend(count) for count in COUNTS]

    async def receiver(channel):
        matrix = extension.Receiver(channel, seeds)
        return [await matrix.extend(code) for code in codes]

    q, t, c = (np.concatenate(rows, axis=1) for rows in (*run_pair(sender, receiver), codes))
    s = sum(bit << k for k, bit in enumerate(choices.tolist()))
    assert as_integers(q ^ t) == [word & s for word in as_integers(c)]
    assert count_distinct(t.reshape(-1, 2)) == sum(COUNTS) * width // 128
