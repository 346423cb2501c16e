"""All protocols on small sets of every shape, against the plaintext oracle."""

import pytest

from tests.protocols.cases import check, each_protocol, layered_sets, sampled_sets

pytestmark = [each_protocol, pytest.mark.usefixtures("no_base_ots")]

# Beyond five parties, where gates get slow: each end of the thresholds, and the middle.
SHAPES = [(n, t) for n in range(2, 6) for t in range(2, n + 1)] + [(6, 2), (6, 6), (7, 4)]


@pytest.mark.parametrize(("n", "t"), SHAPES)
def test_items_with_every_number_of_holders(n, t, protocol):
    leader, copies = (n + t * t) % n, 2 if n < 7 else 1
    sets = layered_sets(10 * n + t, n, leader, copies)
    assert check(sets, t, protocol, [leader]) == copies * (n - t + 1)


def test_every_pattern_of_holders(protocol):
    sets = [[pattern for pattern in range(32) if pattern >> i & 1] for i in range(5)]
    assert check(sets, 3, protocol, [3]) == 6 + 4 + 1


@pytest.mark.parametrize(
    ("sets", "t", "matches"),
    [
        ([[], []], 2, 0),
        ([[], [], []], 2, 0),
        ([[], [1, 2], [1, 2]], 2, 0),
        ([[1, 2], [], []], 2, 0),
        ([[1], [1]], 2, 1),
        ([[1], [2]], 2, 0),
        ([[1], [], [1]], 2, 1),
        ([[1], [], [1]], 3, 0),
        ([[1, 2, 3], [3, 2, 1], [2, 1, 3]], 3, 3),
        ([[1, 1, 1], [1, 1, 1], [2]], 3, 0),
    ],
    ids=str,
)
def test_empty_tiny_and_repeated_sets(sets, t, matches, protocol):
    assert check(sets, t, protocol) == matches


@pytest.mark.parametrize(("sizes", "leaders"), [((9, 30), (0, 1)), ((40, 0, 25, 33), (1, 2, 3))])
def test_several_leaders(sizes, leaders, protocol):
    assert check(sampled_sets(1, sizes, 50), 2, protocol, leaders)


@pytest.mark.parametrize("pad_to", [70, [None, 300, 20], [600, 0, None]], ids=str)
def test_dummies_match_nothing(pad_to, protocol):
    assert check(sampled_sets(1, (20, 0, 20), 30), 2, protocol, [0], pad_to=pad_to)
