"""Both sides of each size at which the method changes, against the plaintext oracle."""

import bisect

import pytest

from mpyc_tpsi.core import params
from mpyc_tpsi.core.params import Params
from mpyc_tpsi.net.calls import channel
from mpyc_tpsi.net.calls.watch import watching
from mpyc_tpsi.primitives import silent
from tests.protocols.cases import check, layered_sets, sampled_sets

pytestmark = pytest.mark.usefixtures("no_base_ots")


def chunks_in(views):
    return len({key[1] for key in views[0] if key[0] == "message" and "oprf/from" in key[1]})


@pytest.mark.parametrize("protocol", ["lean", "et"])
@pytest.mark.parametrize(("rows", "chunks"), [(params.SILENT_ROWS - 1, 0), (2**17, 1)])
def test_the_last_size_with_so_many_chunks_and_the_next(protocol, rows, chunks):
    def rows_for(size):
        return Params(2).bins(size) if protocol == "et" else Params(2).hints(size, True).cells

    first_beyond = bisect.bisect(range(rows), rows, key=rows_for)
    for more in 0, 1:
        with watching() as views:
            sets = [range(first_beyond - 1 + more), range(0, 2 * rows, 100)]
            assert check(sets, 2, protocol) > 180
        assert chunks_in(views) == chunks + more


def test_one_part_and_two_on_either_side():
    one, two = range(params.HINT_ITEMS), range(7, params.HINT_ITEMS + 8)
    assert check([one, two], 2, "lean", [0, 1]) == 2 * (params.HINT_ITEMS - 7)


@pytest.mark.parametrize(  # at t = 2 nobody deals, whatever c is
    ("t", "c"), [(2, 4)] + [(t, c) for t in (3, 4, 5) for c in (1, 2, 3, 4)]
)
def test_every_threshold_and_number_of_colluders_on_silent_rows(t, c, monkeypatch):
    monkeypatch.setattr(params, "SILENT_ROWS", 0)
    monkeypatch.setattr(params, "HINT_ITEMS", 7)
    assert check(layered_sets(10 * t + c, 5, c), t, "lean", [c], colluders=c) == 2 * (6 - t)


def test_st_on_silent_rows(monkeypatch):
    monkeypatch.setattr(params, "SILENT_ROWS", 0)
    assert check(layered_sets(1, 3), 2, "st") == 4


@pytest.mark.threads
def test_two_leaders_with_more_chunks_than_overlap_and_no_room_to_buffer(monkeypatch):
    monkeypatch.setattr(params, "TREE_DEPTHS", [5])
    monkeypatch.setattr(silent, "_AT_ONCE", 2)
    monkeypatch.setattr(channel, "MAX_WINDOW", 1)
    sets = sampled_sets(1, (26_000, 20_000, 900, 35_000), 36_000)
    assert check(sets, 4, "lean", [0, 1], colluders=1) > 500
