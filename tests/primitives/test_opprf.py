import numpy as np
import pytest

from mpyc_tpsi.core import params
from mpyc_tpsi.core.params import Params
from mpyc_tpsi.core.tables import hashing
from mpyc_tpsi.errors import TPSIError
from mpyc_tpsi.primitives import opprf, ot
from tests.core.oracles import KEY, P, count_distinct, some_blocks, some_symbols
from tests.primitives.pair import run_pair


def query(hints, table, values, queries, choice):
    width = values.shape[1]

    async def sender(channel):
        ots, points = (
            await ot.Receiver.start(channel / "ot"),
            opprf.Points(KEY, table.digests, hints),
        )
        await opprf.send(channel, ots, points, table, width, lambda entries: values[entries.number])

    async def receiver(channel):
        ots, asked = (
            await ot.Sender.start(channel / "ot"),
            hashing.CuckooTable(queries, choice, None),
        )
        return await opprf.receive(channel, ots, opprf.Queries(KEY, asked), hints, width)

    return run_pair(sender, receiver)[1]


@pytest.mark.parametrize(
    ("points", "bins", "hint_items", "width"),
    [(0, 3, 3, 6), (1, 3, 1, 6), (9, 100, 1, 7), (700, 5, 200, 33), (9001, 9001, 5000, 6)],
)
def test_a_query_gets_the_value_programmed_in_its_bin_or_else_noise(
    points, bins, hint_items, width, monkeypatch
):
    monkeypatch.setattr(params, "HINT_ITEMS", hint_items)
    table = hashing.simple_table(some_blocks(1, points), KEY, bins)
    values, queries = some_symbols(2, 3 * points, width), some_blocks(3, bins)
    programmed, choice = {}, np.zeros(bins, np.uint8)
    for entry, b in enumerate(table.bin_of.tolist()):
        programmed[b, table.digests[entry // 3].tobytes()] = values[entry].tolist()
        if b % 3 < 2:  # a third of the bins ask for their own entry, and a third for another's
            item = (entry // 3 + b % 3) % points
            queries[b] = table.digests[item]
            choice[b] = np.argmax(table.bin_of[3 * item : 3 * item + 3] == b)

    outputs = query(Params(2).hints(points), table, values, queries, choice)
    expected = [programmed.get((b, digest.tobytes())) for b, digest in enumerate(queries)]
    hit = np.array([value is not None for value in expected])
    assert hit.any() == bool(points)
    assert outputs.max() < P
    assert outputs[hit].tolist() == [value for value in expected if value is not None]
    assert count_distinct([*outputs[~hit], *values]) == (~hit).sum() + len(values)


def test_a_hint_that_overflows_is_an_error():
    with pytest.raises(TPSIError, match="hint overflowed"):
        opprf.Points(KEY, some_blocks(1, 11), Params(2).hints(10))
