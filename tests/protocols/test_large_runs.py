"""Runs with many parties, many batches or lopsided sets, and with no room to buffer."""

import pytest

from mpyc_tpsi.core import params
from mpyc_tpsi.core.params import Params
from mpyc_tpsi.net.calls import channel
from tests.protocols.cases import check, each_protocol, layered_sets, sampled_sets


@pytest.fixture
def small_batches(monkeypatch):
    monkeypatch.setattr(params, "BATCH_ROWS", 1536)
    monkeypatch.setattr(params, "HINT_ITEMS", 700)


@pytest.mark.threads
def test_24_parties_with_1024_items():
    assert 400 < check(sampled_sets(1, [1024] * 24, 2150), 12, "et") < 700


@pytest.mark.slow
def test_the_most_parties_with_the_last_as_leader(no_base_ots):
    sets = [["all", f"own {i}"] + ["most"] * (i != 62) + ["fewer"] * (i > 1) for i in range(64)]
    assert check(sets, 63, "et", [63]) == 2


def test_too_many_guesses_to_fall_back_on_sorting(no_base_ots):
    assert check(layered_sets(1, 15, copies=1), 8, "lean", colluders=2) == 8


@pytest.mark.threads
def test_sets_that_fill_several_batches():
    assert check(sampled_sets(1, (26_001, 45_000, 9000), 60_000), 2, "et") > 20_000


@each_protocol
@pytest.mark.parametrize("sizes", [(2, 2500, 1), (2500, 1, 300), (5, 0, 3000)], ids=str)
def test_lopsided_sets(sizes, protocol, no_base_ots, small_batches):
    sets = [range(size) for size in sizes]
    assert check(sets, 2, protocol) == min(sizes[0], max(sizes[1:]))


@pytest.mark.parametrize("protocol", ["lean", "et"])
def test_one_item_against_several_hints(protocol, no_base_ots):
    assert check([[69_999], range(70_000), [69_999]], 3, protocol) == 1


@each_protocol
@pytest.mark.threads
def test_no_deadlock_when_each_frame_must_be_read_before_the_next(
    protocol, no_base_ots, small_batches, monkeypatch
):
    monkeypatch.setattr(channel, "MAX_WINDOW", 1)
    monkeypatch.setattr(channel, "MAX_PAYLOAD", 2**14)
    sizes = (3300, 400, 30, 700)
    assert Params(4).bins(sizes[0]) > params.RING_DEGREE  # so the gates have two chunks
    assert check(sampled_sets(1, sizes, 3500), 3, protocol)
