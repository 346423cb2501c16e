import numpy as np
import pytest

from mpyc_tpsi.core import params
from mpyc_tpsi.core.params import Params
from mpyc_tpsi.primitives import opprf, ot, set_opprf, set_oprf
from tests.core.oracles import KEY, P, count_distinct, some_blocks, some_symbols
from tests.primitives.pair import run_pair


@pytest.mark.parametrize(
    ("points", "queries", "width"), [(0, 3, 4), (3, 0, 4), (9, 1000, 7), (1000, 700, 33)]
)
def test_an_item_gets_its_programmed_value_or_else_noise(points, queries, width, monkeypatch):
    monkeypatch.setattr(params, "HINT_ITEMS", 300)
    hints, store = Params(2).hints(points), Params(2).hints(queries, binary=True)
    digests, values = some_blocks(1, points + queries), some_symbols(2, points, width)
    common = min(points, queries // 2)  # the last points, and the first queries

    async def sender(channel):
        ots, own = (
            await ot.Receiver.start(channel / "ot"),
            opprf.Points(KEY, digests[:points], hints),
        )
        await set_opprf.send(channel, ots, own, store, width, lambda items, _: values[items])

    async def receiver(channel):
        asked = set_oprf.Queries(KEY, digests[points - common :][:queries], store)
        ots = await ot.Sender.start(channel / "ot")
        return await set_opprf.receive(channel, ots, asked, hints, width)

    outputs = run_pair(sender, receiver)[1]
    assert outputs.shape == (queries, width) and outputs.max(initial=0) < P
    assert np.array_equal(outputs[:common], values[points - common :])
    assert count_distinct([*outputs[common:], *values]) == queries - common + points
