"""The decoder of `pairs`, against the plain formula on Python integers, over all sets."""

import itertools
import math
import random

import numpy as np
import pytest

from mpyc_tpsi.core.algebra import field, pair_decoder
from mpyc_tpsi.core.algebra.field import P

LANES = 3
each_size = pytest.mark.parametrize(
    ("clients", "t"), [(clients, t) for clients in range(2, 8) for t in range(3, clients + 2)]
)


def subsets(clients):
    return [[i for i in range(clients) if mask >> i & 1] for mask in range(2**clients)]


def formula(v, members):
    """Return Σ (x_j - x_i)·e_ij / (D_i·D_j) in one lane. A missing entry of v is zero."""
    x = {i: i + 2 for i in members}
    D = {i: math.prod(x[i] - x[j] for j in members if j != i) for i in members}
    terms = (
        (x[j] - x[i]) * (v.get((i, j), 0) - v.get((j, i), 0)) * pow(D[i] * D[j], -1, P)
        for i, j in itertools.combinations(members, 2)
    )
    return sum(terms) % P


def by_formula(item, clients, t):
    sets = itertools.combinations(range(clients), t - 1)
    return sorted({i for s in sets if not any(formula(v, s) for v in item) for i in s})


def others(i, clients):
    return [j for j in range(clients) if j != i]


def by_decoder(items, clients, t):
    """An item has a dictionary from (i, j) to v_ij for each lane."""
    differences = np.zeros((pair_decoder.kept(clients, t), LANES, len(items)), np.uint16)
    for i in range(clients):
        sent = [[[v[i, j] for j in others(i, clients)[t - 3 :]] for v in item] for item in items]
        pair_decoder.add_vector(differences, np.array(sent, np.uint16).T, i, t)
    found = pair_decoder.find_holders(differences, clients, t)
    return [np.flatnonzero(column).tolist() for column in found.T]


def lane(rng, clients, t, agreeing):
    """Return all v_ij, where only these pairs have equal keys. p_i comes from Lagrange."""
    keys = {pair: rng.randrange(P) for pair in itertools.permutations(range(clients), 2)}
    keys |= {(j, i): keys[i, j] for i, j in agreeing}
    return {
        (i, j): entry(keys, i, j, others(i, clients)[: t - 3])
        for i in range(clients)
        for j in others(i, clients)[t - 3 :]
    }


def entry(keys, i, j, zeroed):
    def basis(a):
        return math.prod((j - b) * pow(a - b, -1, P) for b in zeroed if b != a)

    return (keys[i, j] - sum(keys[i, a] * basis(a) for a in zeroed)) % P


def held_by(rng, clients, t, holders):
    return [lane(rng, clients, t, itertools.combinations(holders, 2)) for _ in range(LANES)]


@each_size
def test_a_vector_is_the_keys_less_the_polynomial_through_the_first(clients, t):
    rng = random.Random(t)
    for i in range(clients):
        peers = others(i, clients)
        keys = {(i, j): rng.choice([0, P - 1, rng.randrange(P)]) for j in peers}
        vector = pair_decoder.vector(np.array([*keys.values()], np.uint16)[:, None], i, t)
        assert vector[:, 0].tolist() == [entry(keys, i, j, peers[: t - 3]) for j in peers[t - 3 :]]


@each_size
def test_every_set_of_holders_is_found_if_it_is_large_enough(clients, t):
    rng = random.Random(t)
    items = [held_by(rng, clients, t, holders) for holders in subsets(clients)]
    expected = [holders if len(holders) >= t - 1 else [] for holders in subsets(clients)]
    assert by_decoder(items, clients, t) == expected
    assert [by_formula(item, clients, t) for item in items] == expected


@each_size
def test_it_equals_the_formula_where_only_some_pairs_agree(clients, t):
    """Cheaters can bring that about. The sets that pass then need not be those of one group."""
    rng, pairs = random.Random(t), list(itertools.combinations(range(clients), 2))
    graphs = [rng.sample(pairs, k) for k in range(len(pairs) + 1) for _ in range(3)]
    items = [[lane(rng, clients, t, graph) for _ in range(LANES)] for graph in graphs]
    assert by_decoder(items, clients, t) == [by_formula(item, clients, t) for item in items]


@pytest.mark.parametrize("t", range(3, 7))
def test_it_equals_the_formula_on_sparse_vectors_that_come_from_no_keys(t):
    rng, places = random.Random(t), lane(random.Random(0), 6, t, [])
    symbols = [0, 0, 0, 1, P - 1]
    items = [[{place: rng.choice(symbols) for place in places}] * LANES for _ in range(100)]
    assert by_decoder(items, 6, t) == [by_formula(item, 6, t) for item in items]


@pytest.mark.parametrize("t", [3, 4, 5])
def test_a_lead_must_pass_in_every_lane(t, monkeypatch):
    """With zero for the secret combination, every set is a lead."""
    monkeypatch.setattr(field, "random", lambda count: np.zeros(count, np.uint16))
    rng = random.Random(t)
    items = [held_by(rng, 5, t, range(5)) for _ in range(LANES + 1)]
    for k in range(LANES):
        items[k][k] = lane(rng, 5, t, [])
    assert by_decoder(items, 5, t) == [[]] * LANES + [[0, 1, 2, 3, 4]]


@pytest.mark.parametrize("count", [1, 5, 6, 16])
def test_items_keep_their_places_across_batches(count, monkeypatch):
    monkeypatch.setattr(pair_decoder, "batch_items", lambda *_: 5)
    rng = random.Random(count)
    holders = [sorted(rng.sample(range(6), 3)) for _ in range(count)]
    assert by_decoder([held_by(rng, 6, 4, some) for some in holders], 6, 4) == holders
