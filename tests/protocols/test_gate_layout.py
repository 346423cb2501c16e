import numpy as np
import pytest

from mpyc_tpsi.core.algebra import ring
from mpyc_tpsi.protocols.steps import gate_layout
from tests.core.oracles import N, P, some_symbols

each_shape = pytest.mark.parametrize(
    ("bins", "slots", "lanes"),
    [
        (3, 1, 4),
        (3, 3001, 4),
        (150, 5, 7),
        (700, 1, 7),
        (700, 11, 3),
        (N // 2, 3, 2),
        (N // 2 + 1, 2, 3),
        (N, 1, 1),
        (N + 1, 3, 5),
        (2 * N + 1000, 5, 2),
    ],
)


@each_shape
def test_chunks_cover_every_gate_and_waste_no_ciphertext(bins, slots, lanes):
    layout = gate_layout.chunks(bins, slots, lanes)
    assert [b for chunk in layout for b in range(bins)[chunk.span]] == list(range(bins))
    for chunk in layout:
        assert chunk.bins * chunk.slots_per_query * chunk.lanes_per_reply <= N
        assert chunk.slots - chunk.slots_per_query < slots <= chunk.slots
        assert 0 <= chunk.replies * chunk.lanes_per_reply - lanes < chunk.lanes_per_reply
        assert (chunk.queries - 1) * (N // chunk.bins) < slots


@each_shape
def test_each_output_combines_its_own_gates_input_and_its_own_lane(bins, slots, lanes):
    for chunk in gate_layout.chunks(bins, slots, lanes):
        addends = some_symbols(1, chunk.bins, lanes)
        for rows in (chunk.slots_per_query, 1):  # a client's inputs, and the leader's
            inputs = some_symbols(2, rows, chunk.bins, 2)
            x = ring.to_slots(chunk.pack_inputs(inputs)).astype(np.int64)
            replies = (x[0] + 7 * x[1] + ring.to_slots(chunk.pack_lanes(addends))) % P
            outputs = chunk.unpack(ring.from_slots(replies.astype(np.uint16)))
            assert outputs.shape == (chunk.slots_per_query, chunk.bins, lanes)
            assert (outputs == (inputs @ np.array([[1], [7]]) + addends) % P).all()


@each_shape
@pytest.mark.parametrize("count", [0, 200])
def test_split_sorts_gates_into_their_queries(bins, slots, lanes, count):
    layout, rng = gate_layout.chunks(bins, slots, lanes), np.random.default_rng(1)
    in_bin, in_slot = rng.integers(bins, size=count), rng.integers(slots, size=count)
    expected = [
        [
            k
            for k in range(count)
            if chunk.span.start <= in_bin[k] < chunk.span.stop
            and group.start <= in_slot[k] < group.stop
        ]
        for chunk in layout
        for group in chunk.slot_groups()
    ]
    assert [rows.tolist() for rows in gate_layout.split(layout, in_bin, in_slot)] == expected
