import pytest

from mpyc_tpsi.core import params
from mpyc_tpsi.core.codes.linear import RandomCode
from mpyc_tpsi.core.params import Params
from mpyc_tpsi.core.tables.parts import Parts
from mpyc_tpsi.primitives import ot, set_oprf
from tests.core.oracles import KEY, count_distinct, some_blocks
from tests.primitives.pair import run_pair


@pytest.mark.parametrize("cut", [1, 4, 7], ids=["fewer parts", "as many", "more parts"])
@pytest.mark.parametrize(("points", "queries"), [(0, 3), (3, 0), (9, 1000), (1500, 1000)])
def test_the_two_sides_have_equal_blocks_at_common_items_only(points, queries, cut, monkeypatch):
    monkeypatch.setattr(params, "HINT_ITEMS", 300)
    store, digests = Params(2).hints(queries, binary=True), some_blocks(1, points + queries)
    common = min(points, queries // 2)  # the last points, and the first queries
    parts = Parts(KEY, digests[:points])
    asked = set_oprf.Queries(KEY, digests[points - common :][:queries], store)

    async def sender(channel):
        ots, code = await ot.Receiver.start(channel / "ot"), RandomCode(KEY / "code")
        functions = [await set_oprf.send(channel / k, ots, code, parts, store) for k in "ab"]
        return [parts.unsort(function.blocks(cut)) for function in functions]

    async def receiver(channel):
        ots = await ot.Sender.start(channel / "ot")
        functions = [await set_oprf.receive(channel / k, ots, asked) for k in "ab"]
        return [asked.parts.unsort(function.blocks(cut)) for function in functions]

    sent, received = run_pair(sender, receiver)
    for ours, theirs in zip(sent, received, strict=True):
        assert (ours.shape, theirs.shape) == ((points, 2), (queries, 2))
        assert (ours[points - common :] == theirs[:common]).all()
    values = [block for blocks in sent + received for block in blocks]
    assert count_distinct(values) == 2 * (points + queries - common)  # two unrelated functions
