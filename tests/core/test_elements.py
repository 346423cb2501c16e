import datetime
import enum
import hmac
import ipaddress
import itertools
import random
import uuid
from collections import Counter

import numpy as np
import pytest
import stringzilla
from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes

from mpyc_tpsi.core import params
from mpyc_tpsi.core.items import distinct, elements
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
        (uuid.UUID(int=0xAB << 120 | 1), b"ab000000-0000-0000-0000-000000000001"),
        (ipaddress.ip_address("192.0.2.1"), b"192.0.2.1"),
        (ipaddress.ip_address("2001:DB8:0:0::01"), b"2001:db8::1"),
        (ipaddress.ip_address("::ffff:c000:201"), b"::ffff:192.0.2.1"),  # on every Python
        (ipaddress.ip_address("fe80::1%eth0"), b"fe80::1%eth0"),
        (datetime.date(987, 6, 5), b"0987-06-05"),
        ((datetime.date(2024, 2, 29), 1), (b"2024-02-29", b"1")),
        (("a", 7, b""), (b"a", b"7", b"")),
        ((), ()),
        (("e\u0301", 7, b""), (b"\xc3\xa9", b"7", b"")),
    ],
    ids=lambda value: ascii(value)[:24],
)
def test_an_item_has_one_encoding_in_any_company(item, encoding):
    assert elements.encode([item]) == [encoding]
    assert elements.encode([b"x", item]) == [b"x", encoding]
    assert elements.encode([("x",), item]) == [(b"x",), encoding]


@pytest.mark.parametrize(
    "item",
    [
        *(31337.0, np.float64(31337), True, np.True_, None, np.timedelta64(31337, "s")),
        *(np.bytes_(b"31337"), bytearray(b"31337"), [31337], frozenset([31337])),
        *(("a", 31337.0), ("a", True), ("a", (31337,)), "31337\ud800"),
        *(datetime.datetime(2024, 1, 1, microsecond=31337), ipaddress.ip_interface("192.0.2.1/24")),
    ],
    ids=ascii,
)
@pytest.mark.parametrize("before", [[], list(range(8200))], ids=["alone", "in a later batch"])
def test_a_refusal_names_the_position_and_not_the_value(item, before):
    with pytest.raises(InputError, match=f"position {len(before)} ") as error:
        elements.encode([*before, item])
    assert "31337" not in str(error.value)


@pytest.mark.parametrize(
    ("item", "words"),
    [
        *[(x, "is a missing value: leave") for x in (None, np.nan, np.ma.masked, ("a", None))],
        (1.0, "float: .* pass integers or text"),
        (datetime.datetime(2024, 1, 1), "datetime: .* pass dates"),
        (ipaddress.ip_network("192.0.2.0/24"), "IPv4Network: pass single addresses"),
        ({}, "dict: items are str"),
    ],
    ids=ascii,
)
def test_a_refusal_names_the_cause_and_the_remedy(item, words):
    with pytest.raises(InputError, match=words):
        elements.encode([item])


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
    monkeypatch.setattr(params, "PROCESS_SIZE", 5)
    assert elements.snapshot(range(5)) == [0, 1, 2, 3, 4]
    for items in (itertools.count(), np.arange(6)):
        with pytest.raises(TooLargeError):
            elements.snapshot(items)


def sha2(data, kind=b"atom"):
    return hmac.digest(kind, data, "sha256")


@pytest.mark.parametrize("count", [0, 1, 7, 8, 9, 15, 16, 17, 300])
@pytest.mark.parametrize("kernel", stringzilla.__capabilities__)
def test_the_batch_hash_equals_the_standard_library_s(count, kernel):
    """Lengths go across SHA-256's block boundaries, and differ between the lanes of a batch."""
    rng, every = random.Random(count), stringzilla.__capabilities__
    items = [rng.randbytes(n) for n in rng.sample([*range(299), 70_000], count)]
    stringzilla.reset_capabilities(("serial", kernel))
    try:
        assert distinct.hash_batch(items).tobytes() == b"".join(map(sha2, items))
    finally:
        stringzilla.reset_capabilities(every)


def test_the_first_of_equal_items_is_kept():
    hashes, first = elements.group([7, "b", "7", ("b",), b"b", (b"b",), "07"])
    assert first.tolist() == [0, 1, 0, 3, 1, 3, 6]
    expected = [sha2(b"7"), sha2(b"b"), sha2(b"1:b", b"tuple"), sha2(b"07")]
    assert hashes.tobytes() == b"".join(expected)


@pytest.mark.parametrize(("count", "pool"), [(0, 1), (20000, 3), (20000, 9000), (9000, 10**6)])
@pytest.mark.parametrize("size", [0, 9000, 21000])
def test_grouping_agrees_with_a_dictionary(count, pool, size):
    items, first = random.Random(pool).choices(range(pool), k=count), {}
    expected = [first.setdefault(item, position) for position, item in enumerate(items)]
    hashes, positions = elements.group(items, size)
    assert positions.tolist() == expected
    assert hashes[: len(first)].tobytes() == b"".join(sha2(b"%d" % x) for x in first)
    assert count_distinct(hashes) == len(hashes) == max(size, len(first))


def test_items_whose_hashes_differ_only_in_the_last_byte_stay_apart(monkeypatch):
    def weak(items, start):
        return np.frombuffer(b"".join(item.rjust(32) for item in items), np.uint64).reshape(-1, 4)

    monkeypatch.setattr(distinct, "hash_batch", weak)
    hashes, first = elements.group([b"a", b"b", b"c", b"a"])
    assert first.tolist() == [0, 1, 2, 0]
    assert count_distinct(elements.digest(hashes, KEY)) == 3


def work_for(items, size, monkeypatch):
    """Return how many items of each type are encoded, and messages of each length hashed."""
    encoded, hashed = Counter(), Counter()
    hash_batch, real = distinct.hash_batch, stringzilla.hmac_sha256

    def encoding(batch, start=0):
        encoded.update(map(type, batch))
        return hash_batch(batch, start)

    def hashing(key, messages, out):
        hashed.update(map(len, messages))
        return real(key, messages, out=out)

    with monkeypatch.context() as patch:
        patch.setattr(distinct, "hash_batch", encoding)
        patch.setattr(stringzilla, "hmac_sha256", hashing)
        elements.group(items, size)
    return encoded, hashed


@pytest.mark.parametrize("make", [int, str, lambda k: ("a", k)], ids=["int", "str", "tuple"])
def test_a_dummy_costs_the_work_of_an_item(make, monkeypatch):
    items = list(map(make, range(10000, 19000)))
    full = work_for(items, 9000, monkeypatch)
    assert [work.total() for work in full] == [9000, 9000]
    for count in 1, 300, 8999:
        assert work_for(items[:count], 9000, monkeypatch) == full


@pytest.mark.parametrize("items", [[], ["x" * 10**6], [("x" * 10**6,)]], ids=["0", "long", "tuple"])
def test_dummies_without_a_short_item_to_copy_cost_ordinary_work(items, monkeypatch):
    encoded, hashed = work_for(items, 9000, monkeypatch)
    assert encoded.total() == hashed.total() == 9000
    assert sum(hashed.elements()) < 2 * 10**6


def digests(items, size=0):
    return elements.digest(elements.group(items, size)[0], KEY)


def test_a_digest_is_half_of_a_sha2_hash_plus_the_other_half_under_aes():
    aes = Cipher(algorithms.AES(KEY.data), modes.ECB()).encryptor().update
    atoms = [b"%d" % k for k in range(8200)]
    hashes = [*map(sha2, atoms), sha2(b"2:ab0:", b"tuple")]
    expected = bytes(a ^ b for h in hashes for a, b in zip(h[:16], aes(h[16:]), strict=True))
    assert digests([*atoms, (b"ab", b"")]).tobytes() == expected


def test_no_other_split_or_wrapping_of_the_bytes_has_the_same_digest():
    encodings = [b"", (), (b"",), (b"", b""), b"ab", (b"ab",), (b"a", b"b"), (b"ab", b"")]
    encodings += [(b"", b"ab"), b"2:ab", (b"a1:b",)]
    assert count_distinct(digests(encodings)) == 11


def test_dummies_are_fresh():
    first, second = (digests([b"a", "a", "a"], 50) for _ in range(2))
    assert np.array_equal(first[0], second[0])
    assert count_distinct([*first, *second]) == 99


def test_symbols_depend_on_the_digest_and_not_on_its_position():
    digests = some_blocks(1, 8200)
    symbols = elements.to_symbols(digests, KEY, 5)
    assert np.array_equal(elements.to_symbols(digests[::-1], KEY, 5), symbols[::-1])
    assert symbols.max() < P
    assert count_distinct(symbols) == 8200
