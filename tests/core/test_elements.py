import enum
import hashlib
import itertools
import struct

import numpy as np
import pytest

from mpyc_tpsi.core import elements, params
from mpyc_tpsi.errors import InputError, TooLargeError
from tests.core.oracles import KEY, P, count_distinct, some_blocks


class Port(enum.IntEnum):
    SSH = 22


@pytest.mark.parametrize(
    ("item", "encoding"),
    [
        ("", b""),
        ("a\0", b"a\0"),
        ("e\u0301", b"\xc3\xa9"),
        ("\ufb01", b"\xef\xac\x81"),  # only NFKC would split the ligature
        (np.str_("é"), b"\xc3\xa9"),
        (b"e\xcc\x81\xff", b"e\xcc\x81\xff"),
        (0, b"0"),
        (-42, b"-42"),
        (10**400, b"1" + b"0" * 400),
        (np.uint64(2**64 - 1), b"18446744073709551615"),
        (np.int8(-128), b"-128"),
        (Port.SSH, b"22"),
        ((), ()),
        (("e\u0301", 7, b""), (b"\xc3\xa9", b"7", b"")),
    ],
    ids=lambda value: ascii(value)[:24],
)
def test_an_item_has_one_encoding_in_any_company(item, encoding):
    assert elements.encode([item]) == [encoding]
    assert elements.encode([b"x", item]) == [b"x", encoding]


@pytest.mark.parametrize(
    "item",
    [
        *(31337.0, np.float64(31337), True, np.True_, None, np.timedelta64(31337, "s")),
        *(np.bytes_(b"31337"), bytearray(b"31337"), [31337], frozenset([31337])),
        *(("a", 31337.0), ("a", True), ("a", (31337,)), "31337\ud800"),
    ],
    ids=ascii,
)
@pytest.mark.parametrize("before", [[], list(range(8200))], ids=["alone", "in a later batch"])
def test_a_refusal_names_the_position_and_not_the_value(item, before):
    with pytest.raises(InputError, match=f"position {len(before)} ") as error:
        elements.encode([*before, item])
    assert "31337" not in str(error.value)


def test_an_integer_too_long_for_python_to_write_is_refused():
    with pytest.raises(InputError, match="too long"):
        elements.encode([1, 10**5000])


@pytest.mark.parametrize(
    ("items", "copy"),
    [
        (iter("ab"), ["a", "b"]),
        ({"a": 1}, ["a"]),
        (range(0), []),
        (np.array([3, 1], np.uint8), [3, 1]),
        (np.array(["ab", "c"]), ["ab", "c"]),
        (np.array(["a\0"], np.dtypes.StringDType()), ["a\0"]),
        (np.array([b"a\0", 5], object), [b"a\0", 5]),
        (np.array([(1, "a")], "i4,U2"), [(1, "a")]),
    ],
)
def test_snapshot_takes_any_iterable(items, copy):
    assert elements.snapshot(items) == copy


def test_an_empty_list_stays_acceptable_as_an_array():
    assert elements.snapshot(np.array([])) == []  # NumPy gives it the dtype float64


@pytest.mark.parametrize(
    ("items", "message"),
    [
        *[(single, "not a single") for single in ("ab", b"ab", bytearray(2), memoryview(b"ab"))],
        *[(single, "must be a collection") for single in (None, 5)],
        (np.array(5), "one dimension"),
        (np.array([[1, 2]]), "one dimension"),
        (np.array([b"a\0"]), "trailing zero"),
        (np.array([(1, b"a")], "i4,S2"), "trailing zero"),
        *[(np.zeros(1, dtype), "dtype") for dtype in ("f8", "?", "M8[ns]", "m8[ns]", "i4,f4")],
    ],
)
def test_snapshot_refuses_what_would_mislead(items, message):
    with pytest.raises(InputError, match=message):
        elements.snapshot(items)


def test_snapshot_stops_at_the_largest_size(monkeypatch):
    monkeypatch.setattr(params, "MAX_SIZE", 5)
    assert elements.snapshot(range(5)) == [0, 1, 2, 3, 4]
    for items in (itertools.count(), np.arange(6)):
        with pytest.raises(TooLargeError):
            elements.snapshot(items)


def test_distinct_keeps_the_first_of_equal_items():
    labels, encodings = elements.distinct([7, "b", "7", ("b",), b"b", (b"b",), "07"], range(7))
    assert (list(labels), encodings) == ([0, 1, 3, 6], [b"7", b"b", (b"b",), b"07"])


@pytest.mark.parametrize("extra", [[], ["0"]])
def test_distinct_over_several_batches(extra):
    items = [*range(9000), *extra]
    assert elements.distinct(items, items)[0] == list(range(9000))


def test_a_digest_is_the_keyed_blake2_of_a_framed_encoding():
    def blake2(data, person):
        return hashlib.blake2s(b"\0" + data, key=KEY.data, digest_size=16, person=person).digest()

    atoms = [b"%d" % k for k in range(8200)]
    framed = struct.pack("<Q2sQ", 2, b"ab", 0)
    expected = [*(blake2(atom, b"atom") for atom in atoms), blake2(framed, b"tuple")]
    assert elements.digest([*atoms, (b"ab", b"")], KEY, 8201).tobytes() == b"".join(expected)


def test_no_other_split_or_wrapping_of_the_bytes_has_the_same_digest():
    encodings = [b"", (), (b"",), (b"", b""), b"ab", (b"ab",), (b"a", b"b"), (b"ab", b"")]
    encodings += [(b"", b"ab"), struct.pack("<Q2s", 2, b"ab"), (b"a\1" + bytes(7) + b"b",)]
    assert count_distinct(elements.digest(encodings, KEY, 11)) == 11


def test_dummies_are_fresh():
    first, second = (elements.digest([b"a"], KEY, 50) for _ in range(2))
    assert np.array_equal(first[0], second[0])
    assert count_distinct([*first, *second]) == 99


def test_symbols_depend_on_the_digest_and_not_on_its_position():
    digests = some_blocks(1, 8200)
    symbols = elements.to_symbols(digests, KEY, 5)
    assert np.array_equal(elements.to_symbols(digests[::-1], KEY, 5), symbols[::-1])
    assert symbols.max() < P
    assert count_distinct(symbols) == 8200
