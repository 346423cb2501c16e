"""The decoder against the paper's search through the subsets."""

import itertools

import numpy as np
import pytest

from mpyc_tpsi.core.algebra import decoder, field, lanes
from mpyc_tpsi.core.params import Params
from tests.core.oracles import P, interpolate

TINY = 11
SHAPES = [(2, 2, 2), (3, 2, 2), (4, 2, 2), (5, 3, 3), (6, 2, 4), (6, 6, 2), (7, 4, 4), (8, 3, 6)]


@pytest.fixture
def tiny_field(monkeypatch):
    """Zero pivots, dependent errors and chance fits are all common in F_11."""
    caches = [field.generator_powers, field._inverses, decoder._parity_check]
    monkeypatch.setattr(field, "P", TINY)
    monkeypatch.setattr(field, "GENERATOR", 2)
    for cache in caches:
        cache.cache_clear()
    yield
    for cache in caches:
        cache.cache_clear()


@pytest.fixture
def no_sorting(monkeypatch):
    monkeypatch.setattr(decoder, "_FALLBACK_GUESSES", 0)


def codewords(rng, n, t, count, width, p=P):
    """Return (n + 1, count, width): the secrets, then each party's true shares."""
    powers = np.array([[pow(x, k, p) for k in range(t)] for x in range(n + 1)])
    return np.tensordot(powers, rng.integers(p, size=(t, count, width)), 1) % p


def received(n, t, count, width, p=P):
    """Return words with every number of non-holders in turn, their errors, and the holders."""
    rng = np.random.default_rng([n, t])
    held = np.ones((count, n), bool)
    for k, row in enumerate(held):
        row[1 + rng.permutation(n - 1)[: k % n]] = False
    errors = np.zeros((n + 1, count, width), np.int64)
    errors[1:] = rng.integers(p, size=(n, count, width)) * ~held.T[:, :, None]
    return (codewords(rng, n, t, count, width, p) + errors) % p, errors, held


def decode(word, t, by_sorting=False):
    holders = decoder.find_holders(list(word.astype(np.uint16)), t, by_sorting)
    return [tuple(np.flatnonzero(row)) for row in holders]


def subset_search(word, t, p=P):
    """Return, for each element, the holders of every polynomial that gives its secret."""
    fits = [set() for _ in word[0]]
    for clients in itertools.combinations(range(2, len(word)), t - 1):
        xs = [1, *clients]
        values = np.array([interpolate(xs, word[xs], x, p) for x in range(len(word))])
        on_it = (values == word).all(axis=2)
        for k in np.flatnonzero(on_it[0]):
            fits[k].add(tuple(np.flatnonzero(on_it[1:, k])))
    return fits


def independent(vectors, p):
    rows = [vector for vector in vectors if vector.any()]
    while rows and rows[-1].any():
        last = rows.pop()
        pivot = np.flatnonzero(last)[0]
        rows = [(row * last[pivot] - last * row[pivot]) % p for row in rows]
    return not rows


@pytest.mark.parametrize("n", range(2, 9))
def test_agrees_with_the_subset_search_at_every_threshold(n):
    for t in range(2, n + 1):
        for by_sorting, derive in enumerate([lanes.for_algebra, lanes.for_sorting]):
            word, _, _ = received(n, t, 67, derive(Params(n), t, 67))
            assert [{found} - {()} for found in decode(word, t, by_sorting)] == subset_search(
                word, t
            )


@pytest.mark.parametrize("width", [1, 2, 5])
@pytest.mark.parametrize(("n", "t"), [(n, t) for n in (2, 3, 5, 8) for t in range(2, n + 1)])
def test_sorting_finds_just_the_subsets_that_fit_over_a_tiny_field(n, t, width, tiny_field):
    word, _, _ = received(n, t, 300, width, TINY)
    expected = [tuple(sorted(set().union(*fits))) for fits in subset_search(word, t, TINY)]
    assert decode(word, t, by_sorting=True) == expected


@pytest.mark.parametrize(("n", "t", "count"), [(3, 3, 0), (33, 3, 9001), (64, 4, 65), (64, 63, 65)])
def test_sorting_with_many_parties_or_items(n, t, count):
    word, _, held = received(n, t, count, 6)
    expected = [tuple(np.flatnonzero(row)) if row.sum() >= t else () for row in held]
    assert decode(word, t, by_sorting=True) == expected


@pytest.mark.parametrize(
    ("n", "t", "count"),
    [(3, 2, 0), (3, 2, 1), (3, 2, 9001), (24, 12, 333), (64, 2, 65), (64, 32, 65), (64, 64, 65)],
)
def test_finds_the_true_holders_with_many_parties_or_elements(n, t, count):
    word, _, held = received(n, t, count, lanes.for_algebra(Params(n), t, count))
    assert decode(word, t) == [tuple(np.flatnonzero(row)) if row.sum() >= t else () for row in held]


@pytest.mark.parametrize(("n", "t", "width"), SHAPES)
def test_with_sorting_to_fall_back_on_nothing_is_missed_over_a_tiny_field(n, t, width, tiny_field):
    word, _, _ = received(n, t, 1500, width, TINY)
    for found, fits in zip(decode(word, t), subset_search(word, t, TINY), strict=True):
        assert found in fits or found == tuple(sorted(set().union(*fits)))


@pytest.mark.parametrize(("n", "t", "width"), SHAPES)
def test_algebra_alone_misses_only_dependent_errors(n, t, width, tiny_field, no_sorting):
    word, errors, _ = received(n, t, 1500, width, TINY)
    fits, missed = subset_search(word, t, TINY), 0
    for k, found in enumerate(decode(word, t)):
        true = tuple(np.flatnonzero(~errors[1:, k].any(axis=1)))
        if len(true) >= t and independent(errors[:, k], TINY):
            assert found == true
        else:
            assert found in {(), *fits[k]}
            missed += len(true) >= t and not found
    assert bool(missed) == (n - t >= 2)


def with_errors(errors):
    """Return one word for (n, t) = (7, 3), with these errors in the shares of these parties."""
    word = codewords(np.random.default_rng(1), 7, 3, 1, 5)
    for party, error in errors.items():
        word[party + 1, 0] += error
    return word % P


A, B = np.array([5, 11, 17, 40_000, 3]), np.array([9, 0, 1234, 7, 77])
DEPENDENT = [
    ({2: A, 5: A}, (0, 1, 3, 4, 6)),
    ({1: A, 2: B, 6: A + 3 * B}, (0, 3, 4, 5)),
    ({1: A, 3: 2 * A, 4: 7 * A, 6: 1000 * A}, (0, 2, 5)),
    ({1: A, 2: B, 3: 31 * A, 4: 7 * B, 6: A + B}, ()),
]


@pytest.mark.parametrize(("errors", "holders"), DEPENDENT)
def test_dependent_errors_fall_back_on_sorting(errors, holders):
    assert decode(with_errors(errors), 3) == [holders]


@pytest.mark.parametrize("errors", [errors for errors, _ in DEPENDENT])
def test_without_sorting_dependent_errors_give_no_wrong_holders(errors, no_sorting):
    assert decode(with_errors(errors), 3) == [()]


def test_errors_in_one_lane_each_are_found_whichever_it_is(no_sorting):
    for units in itertools.permutations(np.eye(5, dtype=np.int64), 3):
        word = with_errors(dict(zip([1, 4, 6], units, strict=True)))
        assert decode(word, 3) == [(0, 2, 3, 5)]


@pytest.mark.parametrize("party", [-1, 0], ids=["the secret", "the leader's share"])
def test_shares_that_agree_only_with_each_other_are_no_match(party):
    assert decode(with_errors({party: A}), 3) == [()]
