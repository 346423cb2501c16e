import random

import numpy as np
import pytest

from mpyc_tpsi.primitives import ole
from tests.core.oracles import N, P
from tests.primitives.pair import run_pair


@pytest.mark.parametrize(
    ("modulus", "count"),
    [
        *[(P, count) for count in (0, 1, N, 2 * N + 1)],
        *[(modulus, 30) for modulus in (2, 3, 65537, 2**64 - 59, 2**64 + 13, 2**521 - 1)],
        *[(2**127 - 1, count) for count in (0, 1, 521)],  # a batch is 259
    ],
    ids=lambda value: f"{value:.20g}",
)
def test_the_receiver_gets_a_times_x_plus_b(modulus, count):
    rng = random.Random(count)
    edges = [(a, x, b) for a in (-1, 0, 1) for x in (-1, 0, 1) for b in (-1, 0, 1)]
    triples = edges + [[rng.randrange(modulus) for _ in range(3)] for _ in range(count)]
    a, x, b = np.array(triples, object)[:count].T % modulus
    _, y = run_pair(
        lambda channel: ole.send(channel, modulus, a, b),
        lambda channel: ole.receive(channel, modulus, x),
    )
    assert y.tolist() == ((a * x + b) % modulus).tolist()
    assert all(type(value) is int for value in y)
