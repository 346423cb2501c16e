"""Two and three accomplices cheat in `pairs`."""

from types import SimpleNamespace

import numpy as np
import pytest

from mpyc_tpsi.core.algebra import field, pair_decoder
from tests.cheating import pair_cheats
from tests.cheating.stage import play
from tests.privacy import pair_variants
from tests.privacy.pair_views import record_pairs, visible
from tests.privacy.recorder import spy
from tests.privacy.scenarios import sets_with, subsets
from tests.support import plaintext_matches

GARBAGE = [
    pair_cheats.random_hints,
    pair_cheats.zero_hints,
    pair_cheats.zero_vectors,
    pair_cheats.copied_vectors,
    pair_cheats.favouritism,
    pair_cheats.wrong_oprf_inputs,
    pair_cheats.different_oprf_keys,
]
each_threshold = pytest.mark.parametrize("t", [3, 4, 5])
real_and_broken = pytest.mark.parametrize("broken", [False, True], ids=["real", "broken"])


@pytest.fixture(autouse=True)
def quick(monkeypatch):
    pair_cheats.skip_transfers(monkeypatch)


@each_threshold
@pytest.mark.parametrize("garbage", GARBAGE)
@pytest.mark.parametrize(
    ("cheaters", "leaders"),
    [({1, 2}, [0]), ({1, 3, 4}, [0, 3])],
    ids=["two clients", "three, of which one leads too"],
)
def test_garbage_hides_no_honest_match_and_lists_no_wrong_holder(
    cheaters, leaders, garbage, t, monkeypatch
):
    n = t + len(cheaters)
    honest = [holders for holders in subsets(sorted({*range(n)} - cheaters)) if 0 in holders]
    sets = sets_with(n, [*honest, *(holders | cheaters for holders in honest)], 1)
    garbage(monkeypatch, cheaters)
    found = play(sets, t, leaders=leaders, protocol="pairs")[0]
    assert found != dict(plaintext_matches(sets, t))  # so the garbage has arrived
    for item, holders in plaintext_matches(sets, 1):
        listed, sure = set(found.get(item, ())), set(holders) - cheaters
        assert listed <= set(holders), item
        assert len(listed) >= t or not listed, item
        assert listed >= sure or len(sure) < t, item


@real_and_broken
@pytest.mark.parametrize("t", [3, 4])
def test_cheaters_cannot_make_a_match_of_an_item_that_they_do_not_know(t, broken, monkeypatch):
    """They are enough for a match, and send zero for every item. Only the masks stop them."""
    cheaters = set(range(1, t))
    pair_cheats.skip_transfers(monkeypatch, zero_keys=cheaters)
    pair_cheats.zero_hints(monkeypatch, cheaters)
    if broken:
        pair_variants.unmasked_hints(monkeypatch)
    found = play([["secret"], *[["other"]] * t], t, protocol="pairs")[0]
    assert found == ({"secret": (0, *cheaters)} if broken else {})


@each_threshold
@pytest.mark.parametrize("k", [2, 3])
def test_a_leader_with_k_accomplices_sees_a_guess_only_with_enough_holders(k, t, monkeypatch):
    """All of them ask for every guess, and give the three honest clients the OPRF key M = 0."""
    coalition, honest = set(range(k + 1)), range(k + 1, k + 4)
    patterns = [coalition | holders for holders in [set(), *subsets(honest)]]
    pair_cheats.skip_transfers(monkeypatch, zero_keys=coalition)
    recording = record_pairs(sets_with(k + 4, patterns, 8), t)
    enough = [holders for holders in patterns[1:] if len(holders - coalition) >= t - 1 - k]
    assert visible(recording, coalition, patterns) == enough


@each_threshold
@pytest.mark.parametrize("public", [None, [1, 0, 0, 0], [1, 1, 1, 1]], ids=str)
def test_cheaters_make_false_leads_only_if_they_know_the_combination(public, t, monkeypatch):
    """Their keys are right in the first lane and in the sum of the lanes, and in nothing else."""

    def change(run, j, key):
        a, b = field.random(2, len(key))
        return field.add(
            key, np.stack([0 * a, a, field.subtract(b, a), (field.P - b) % field.P], 1)
        )

    pair_cheats.change_keys(monkeypatch, {1, 2, 3}, change)
    if public:
        known = vars(field) | {"random": lambda _: np.array(public, np.uint16)}
        monkeypatch.setattr(pair_decoder, "field", SimpleNamespace(**known))
    leads = []
    spy(monkeypatch, pair_decoder, "_passes", lambda passed, *_: leads.extend(passed))
    assert play([range(100)] * 5, t, protocol="pairs")[0] == {}
    assert len(leads) >= 100 if public else len(leads) < 10  # a set is one by a chance of 1/P


@pytest.mark.parametrize(("t", "k"), [(4, 2), (5, 2), (5, 3)])
def test_with_too_few_honest_holders_cheaters_choose_with_which_they_count(t, k, monkeypatch):
    """This remains: no lists of theirs would give a match that leaves an honest holder out."""
    cheaters, honest = range(1, k + 1), range(k + 1, k + t - 1)
    favoured = honest[k + 1 - t :]
    pair_cheats.favouritism(monkeypatch, cheaters, favoured)
    found = play([["all"]] * (k + t - 1), t, protocol="pairs")[0]
    assert found == {"all": (0, *cheaters, *favoured)}
    assert honest[0] not in found["all"]
