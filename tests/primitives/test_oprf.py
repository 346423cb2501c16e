import numpy as np
import pytest

from mpyc_tpsi.core import params
from mpyc_tpsi.core.codes.linear import RandomCode
from mpyc_tpsi.primitives import oprf, ot, rows
from tests.core.oracles import KEY, P, count_distinct, some_blocks
from tests.primitives.pair import run_pair

BINS, CODE = 4200, RandomCode(KEY)


def evaluate(width, queries, bins, inputs, part=0):
    """Return the sender's outputs at these bins and inputs, and the receiver's at its queries."""

    async def sender(channel):
        prf = await oprf.Sender.start(channel, await ot.Receiver.start(channel / "ot"), CODE, BINS)
        return prf.evaluate(part, bins, inputs, prf.shifts(inputs), width)

    async def receiver(channel):
        ots = await ot.Sender.start(channel / "ot")
        prf = await oprf.Receiver.start(channel, ots, rows.Inputs(CODE, queries))
        return prf.evaluate(0, np.arange(BINS), queries, width)

    return run_pair(sender, receiver)


@pytest.mark.parametrize("width", [1, 4, 9])
def test_the_receiver_gets_each_bins_function_at_its_query(width, monkeypatch):
    monkeypatch.setattr(params, "BATCH_ROWS", 2048)
    queries, bins = some_blocks(1, BINS), np.random.default_rng(2).integers(BINS, size=9001)
    evaluated, received = evaluate(width, queries, bins, queries[bins])
    assert received.shape == (BINS, width)
    assert received.max() < P
    assert np.array_equal(evaluated, received[bins])


def test_another_bin_or_any_other_bit_gives_another_output():
    query = some_blocks(1, 1)
    flips = np.packbits(np.eye(128, dtype=np.uint8), axis=1).view(np.uint64)
    evaluated, received = evaluate(6, query.repeat(BINS, axis=0), np.full(128, 70), query ^ flips)
    assert count_distinct([*evaluated, *received]) == 128 + BINS


def test_each_part_has_a_hash_of_its_own():
    queries = some_blocks(1, BINS)
    evaluated, received = evaluate(6, queries, np.arange(BINS), queries, part=1)
    assert count_distinct([*evaluated, *received]) == 2 * BINS
