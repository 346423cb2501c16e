import numpy as np
import pytest

from mpyc_tpsi.primitives import oprf, ot
from tests.core.oracles import P, count_distinct, some_blocks
from tests.primitives.pair import run_pair

BATCHES = [slice(0, 1), slice(1, 66), slice(66, 4200)]


def evaluate(width, queries, bins, inputs):
    """Return the sender's outputs at these bins and inputs, and the receiver's at its queries."""

    async def sender(channel):
        prf = await oprf.Sender.start(channel, await ot.Receiver.start(channel / "ot"), width)
        outputs = np.empty((len(bins), width), np.uint16)
        for batch in BATCHES:
            inside = (batch.start <= bins) & (bins < batch.stop)
            outputs[inside] = (await prf.functions(batch))(bins[inside], inputs[inside])
        return outputs

    async def receiver(channel):
        prf = await oprf.Receiver.start(channel, await ot.Sender.start(channel / "ot"), width)
        return np.concatenate([await prf.evaluate(batch, queries[batch]) for batch in BATCHES])

    return run_pair(sender, receiver)


@pytest.mark.parametrize("width", [1, 4, 9])
def test_the_receiver_gets_each_bins_function_at_its_query(width):
    queries, bins = some_blocks(1, 4200), np.random.default_rng(2).integers(4200, size=9001)
    evaluated, received = evaluate(width, queries, bins, queries[bins])
    assert received.shape == (4200, width)
    assert received.max() < P
    assert np.array_equal(evaluated, received[bins])


def test_another_bin_or_any_other_bit_gives_another_output():
    query = some_blocks(1, 1)
    flips = np.packbits(np.eye(128, dtype=np.uint8), axis=1).view(np.uint64)
    evaluated, received = evaluate(6, query.repeat(4200, axis=0), np.full(128, 70), query ^ flips)
    assert count_distinct([*evaluated, *received]) == 128 + 4200
