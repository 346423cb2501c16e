"""The public interface of an intersection: its items, its options and its result."""

import asyncio
import dataclasses
import gc
import itertools
import pickle

import numpy as np
import pytest

from mpyc_tpsi import InputError, Match, TPSIError, simulate
from tests.protocols.cases import each_protocol, skip_base_ots
from tests.support import plaintext_list

SETS = [["a", "b"], ["b"], ["b", "a", "c"]]
EQUAL = [
    (42, "42"),
    (np.int64(43), b"43"),
    ("-7", np.int8(-7)),
    (2**200, str(2**200)),
    ("cafe\u0301", "caf\u00e9"),
    ("nai\u0308ve", b"na\xc3\xafve"),
    ("", b""),
    ((), ()),
    (("e\u0301", 1), (b"\xc3\xa9", "1")),
]
UNEQUAL = [
    (44, "044"),
    (0, "-0"),
    ("Case", "case"),
    ("space", "space "),
    (b"zero", b"zero\0"),
    ("o\u0308", b"o\xcc\x88"),
    ("single", ("single",)),
    (("ab", "c"), ("a", "bc")),
    ((1, 2), (2, 1)),
]


@pytest.fixture(autouse=True)
def no_base_ots(monkeypatch):
    skip_base_ots(monkeypatch)


def run(sets, threshold=2, **options):
    return asyncio.run(simulate(sets, threshold, **options))


def test_by_default_party_0_alone_gets_the_result():
    assert run(SETS) == [[Match("a", (0, 2)), Match("b", (0, 1, 2))], None, None]


def test_a_match_is_an_immutable_value_of_plain_integers():
    (match,) = run(SETS, 3, leaders=2)[2]
    assert (match.element, match.holders, match.count) == ("b", (0, 1, 2), 3)
    assert {type(holder) for holder in match.holders} == {int}
    assert {match, pickle.loads(pickle.dumps(match))} == {Match("b", (0, 1, 2))}
    with pytest.raises(dataclasses.FrozenInstanceError):
        match.holders = ()


@each_protocol
def test_a_leader_gets_its_own_objects_for_equal_items_in_its_own_order(protocol):
    first, second = zip(*UNEQUAL, *EQUAL, strict=True)
    results = run([first, second[::-1]], protocol=protocol, leaders=[0, 1])
    assert [id(match.element) for match in results[0]] == [id(a) for a, _ in EQUAL]
    assert [id(match.element) for match in results[1]] == [id(b) for _, b in EQUAL[::-1]]


def test_of_duplicates_the_first_is_reported_and_they_count_once():
    sets = [["9", 7, b"9", "7", 9], [7, "7", 9, 9], [b"9"]]
    assert run(sets, pad_to=2)[0] == [Match("9", (0, 1, 2)), Match(7, (0, 1))]


@pytest.mark.parametrize(
    ("protocol", "threshold", "leaders"),
    [("lean", 2, "all"), ("lean", 3, [1, 3]), ("lean", 4, [2]), ("et", 3, "all"), ("st", 2, [0])],
)
def test_everybody_gets_the_published_list(protocol, threshold, leaders):
    sets = [[f"item {k}" for k in range(16) if k >> i & 1] for i in range(4)]
    expected = plaintext_list(sets, threshold, None if leaders == "all" else leaders)
    results = run(sets, threshold, protocol=protocol, leaders=leaders, publish=True)
    assert results == [[Match(*pair) for pair in expected]] * 4


def test_a_published_element_is_a_partys_own_object_or_else_the_key():
    items = [("b", 1), b"\xff", 7, "e\u0301", b"o\xcc\x88", (), "", ("",)]
    keys = ["", "7", b"o\xcc\x88", "\xe9", b"\xff", (), ("",), ("b", "1")]
    first, second, third = run([items, keys[::-1], []], leaders="all", publish=True)
    assert [match.element for match in first] == [items[i] for i in (6, 2, 4, 3, 1, 5, 7, 0)]
    assert second == third == [Match(key, (0, 1)) for key in keys]
    assert run([[1], [2]], publish=True) == [[], []]


def test_matches_too_long_to_publish_are_refused_until_their_leader_pads():
    sets = [[b"x" * (2**20 + 2000)]] * 2
    with pytest.raises(InputError, match=r"too long to publish.*pad to more items"):
        run(sets, publish=True)
    assert run(sets, publish=True, pad_to=[2, None])[1] == [Match(sets[1][0], (0, 1))]


def test_any_iterable_or_array_can_hold_the_items():
    sets = [np.array([3, 2, 1]), iter([1, 2]), {"1": 0}, np.array(["2", "1"])]
    assert run(iter(sets), np.int64(3))[0] == [Match(2, (0, 1, 3)), Match(1, (0, 1, 2, 3))]


@pytest.mark.parametrize(
    "leaders", [np.int64(1), [1, 1], {1}, range(1, 2), np.array([1]), np.array(1)], ids=repr
)
def test_leaders_are_an_index_or_a_collection(leaders):
    assert run([[1], [1]], leaders=leaders) == [None, [Match(1, (0, 1))]]


@pytest.mark.parametrize(
    "items", [[1.0], [True], [None], [("a", 1.5)], np.array([b"a"]), "abc", b"abc", None], ids=repr
)
@pytest.mark.parametrize("party", [0, 2])
def test_unsupported_items_are_refused_at_any_party(items, party):
    with pytest.raises(InputError):
        run([items if i == party else ["a"] for i in range(3)])


@pytest.mark.parametrize(
    ("name", "values", "message"),
    [
        ("threshold", [1, 4, 0, -2, 2.0, "2", None, True], "threshold must be .* from 2 to 3"),
        ("protocol", ["ET", "", None, ["et"]], "protocol must be one of lean, pairs, et, st"),
        ("leaders", [3, -1, [0, 3], b"\0", 0.0, False, None, [[0]]], "leader must be"),
        ("leaders", [[], "0"], "at least one party"),
        ("publish", [1, None, "yes"], "publish must be True or False"),
        ("pad_to", [-1, 5.0, True, 2**32 + 1, [5, 5, "5"]], "pad_to must be"),
        ("pad_to", [[], [5, 5]], "sizes for 3 parties"),
        ("pad_to", [2, [None, None, 0]], "3 distinct items cannot be padded"),
        ("pad_to", [2**24 + 1], "above the maximum size"),
        ("max_size", [-1, None, 2**32 + 1, 10**5000], "max_size must be"),
        ("max_size", [2], "above the maximum size"),
        ("timeout", [0, -1, float("nan"), None, "5", True], "timeout must be"),
        ("progress", ["yes", 1], "progress must be"),
    ],
)
def test_bad_options_are_refused(name, values, message):
    for value in values:
        with pytest.raises(InputError, match=message) as error:
            run(SETS, **{name: value})
        assert isinstance(error.value, TPSIError)


def test_options_at_their_limits_are_accepted():
    results = run(SETS, 3, pad_to=3, max_size=3, timeout=float("inf"))
    assert results[0] == [Match("b", (0, 1, 2))]


@pytest.mark.parametrize("sets", [[], [["a"]], [["a"]] * 65, "ab", {0: ["a"], 1: ["a"]}, 5])
def test_there_must_be_2_to_64_sets(sets):
    with pytest.raises(InputError, match="sets must be"):
        run(sets)


@each_protocol
def test_progress_goes_through_each_phase_from_0_to_1(protocol):
    calls = []
    run(SETS, 3, protocol=protocol, leaders=1, progress=lambda *call: calls.append(call))
    phases = {
        name: [fraction for _, fraction in group]
        for name, group in itertools.groupby(calls, lambda call: call[0])
    }
    middle = {"lean": "tags update", "pairs": "keys", "et": "sharing update"}
    middle = middle.get(protocol, "sharing slots update").split()
    names = ["opening", "hashing", "set-up", *middle, "collection", "reconstruction"]
    assert list(phases) == names
    assert sum(map(len, phases.values())) == len(calls)  # no phase came twice
    for name in names[1:]:
        assert phases[name] == sorted(phases[name])
        assert (phases[name][0], phases[name][-1]) == (0, 1)
    assert any(0 < fraction < 1 for _, fraction in calls)


def test_an_error_in_the_progress_callback_reaches_the_caller():
    def progress(phase, fraction):
        if phase == "update":
            raise KeyError(phase)

    with pytest.raises(KeyError, match="update"):
        run(SETS, 3, progress=progress)


@pytest.mark.parametrize("enabled", [True, False])
def test_the_garbage_collector_is_left_as_it_was(enabled):
    (gc.enable if enabled else gc.disable)()
    try:
        (matches, _) = asyncio.run(simulate([["a"], ["a"]], 2))
        assert (len(matches), gc.isenabled()) == (1, enabled)
    finally:
        gc.enable()
