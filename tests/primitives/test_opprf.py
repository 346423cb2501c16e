import numpy as np
import pytest

from mpyc_tpsi.core import hashing, params
from mpyc_tpsi.core.params import OpprfSize, Params
from mpyc_tpsi.errors import TPSIError
from mpyc_tpsi.primitives import opprf, ot
from tests.core.oracles import KEY, P, count_distinct, some_blocks, some_symbols
from tests.primitives.pair import run_pair


def query(size, table, values, queries):
    width = values.shape[1]

    async def sender(channel):
        ots = await ot.Receiver.start(channel / "ot")
        program = opprf.Program(channel, ots, lambda entries: values[entries.number])
        await opprf.send([program], size, width, table)

    async def receiver(channel):
        ots = await ot.Sender.start(channel / "ot")
        return await opprf.receive(channel, ots, size, width, queries)

    return run_pair(sender, receiver)[1]


@pytest.mark.parametrize(
    ("points", "bins", "batch_bins", "width"),
    [(0, 3, 3, 6), (1, 3, 1, 6), (2, 100, 7, 7), (700, 5, 2, 33), (3001, 9001, 4500, 6)],
)
def test_a_query_gets_the_value_programmed_in_its_bin_or_else_noise(
    points, bins, batch_bins, width, monkeypatch
):
    monkeypatch.setattr(params, "BATCH_BINS", batch_bins)
    table = hashing.simple_table(some_blocks(1, points), KEY, bins)
    values, queries = some_symbols(2, 3 * points, width), some_blocks(3, bins)
    programmed = {}
    for entry, b in enumerate(table.bin_of.tolist()):
        programmed[b, table.digests[entry // 3].tobytes()] = values[entry].tolist()
        if b % 3 < 2:  # a third of the bins ask for their own entry, and a third for another's
            queries[b] = table.digests[(entry // 3 + b % 3) % points]

    outputs = query(Params(2).opprf(points, bins), table, values, queries)
    expected = [programmed.get((b, digest.tobytes())) for b, digest in enumerate(queries)]
    hit = np.array([value is not None for value in expected])
    assert hit.any() == bool(points)
    assert outputs.max() < P
    assert outputs[hit].tolist() == [value for value in expected if value is not None]
    assert count_distinct([*outputs[~hit], *values]) == (~hit).sum() + len(values)


def test_a_batch_that_overflows_is_an_error():
    table = hashing.simple_table(some_blocks(1, 11), KEY, 5)
    with pytest.raises(TPSIError, match="batch overflowed"):
        query(OpprfSize(5, 5, 10, 50), table, some_symbols(2, 33, 1), some_blocks(3, 5))
