"""Ports, networks and telephone numbers."""

import ipaddress
import random

import pytest

from mpyc_tpsi.errors import InputError, TooLargeError
from mpyc_tpsi.files.keys import ip


@pytest.mark.parametrize(
    ("normalize", "item", "key"),
    [
        ("ip", "192.0.2.1:443", "192.0.2.1"),
        ("ip", "192[.]0[.]2[.]1[:]80", "192.0.2.1"),
        ("ip", "[2001:DB8::1]:443", "2001:db8::1"),
        ("ip", "::ffff:192.0.2.1:22", "192.0.2.1"),
        ("domain", "A.example:8080", "a.example"),
    ],
)
def test_ports(read, normalize, item, key):
    items = read("a.txt", item, normalize=normalize)
    assert items.keys == [key] and "1 port removed" in items.summary


def test_the_last_group_of_an_address_is_no_port(read):
    assert read("a.txt", "2001:db8::1:443", normalize="ip").keys == ["2001:db8::1:443"]


@pytest.mark.parametrize(
    "item",
    [
        *("1092.0.2.7", "192.0.2.0010", "0192.0.2.1", "::ffff:1092.0.2.7", "192.0.2.1.80"),
        *("192.0.2", "192.0.2.1:80:80", "192.0.2.1/33", "192.0.2.1/a", "1092.0.2.0/30"),
        *("192.0.2.9-192.0.2.1", "192.0.2.1-2001:db8::1", "192.0.2.1-9", "192.0.2.*"),
    ],
)
def test_no_other_address_is_made_of_a_wrong_one(refusal, item):
    message = refusal("a.txt", f"192.0.2.1\n{item}\n", normalize="ip", networks="skip")
    assert message.startswith("a.txt, line 2: the item is not an IP address")
    assert "--normalize text" not in message


def test_dotted_numbers_are_refused_or_keep_their_values(read):
    rng = random.Random(3)
    for _ in range(300):
        numbers = ["".join(rng.choices("0012", k=rng.randint(1, 4))) for _ in range(4)]
        try:
            keys = read("a.txt", ".".join(numbers), normalize="ip").keys
        except InputError:
            continue
        assert keys == [".".join(str(int(number)) for number in numbers)]


def test_networks(read, refusal):
    text = (
        "; x\n198.51.100.7\n192.0.2.0/255.255.255.254 ; REF1\n192.0.2.1-192.0.2.3\n2001:db8::/127"
    )
    items = read("a.netset", text, normalize="ip", networks="expand")
    assert (
        items.keys
        == list(items.spellings)
        == [
            *("198.51.100.7", "192.0.2.0", "192.0.2.1", "192.0.2.2", "192.0.2.3"),
            *("2001:db8::", "2001:db8::1"),
        ]
    )
    assert "(1 duplicate and" in items.summary and "3 networks expanded" in items.summary
    items = read("a.netset", text, normalize="ip", networks="skip")
    assert items.keys == ["198.51.100.7"] and "3 networks skipped" in items.summary
    assert "line 3: the item is a network" in refusal("a.netset", text, normalize="ip")


def test_a_host_with_its_netmask_is_doubtful(read):
    items = read("a.txt", "192.0.2.7/31", normalize="ip", networks="expand")
    assert items.keys == ["192.0.2.6", "192.0.2.7"] and "its middle" in items.warnings[0]


@pytest.mark.parametrize("seed", range(10))
def test_overlapping_networks_fit_exactly_their_union(read, seed):
    rng = random.Random(seed)
    blocks = [(0xC0000200 + rng.randrange(256), rng.randint(26, 32)) for _ in range(12)]
    networks = [ipaddress.ip_network(block, strict=False) for block in blocks]
    keys = list(dict.fromkeys(str(address) for network in networks for address in network))
    text, options = "\n".join(map(str, networks)), {"normalize": "ip", "networks": "expand"}
    assert read("a.txt", text, max_size=len(keys), **options).keys == keys
    with pytest.raises(TooLargeError):
        read("a.txt", text, max_size=len(keys) - 1, **options)


@pytest.mark.parametrize("text", ["0.0.0.0/0", "2001:db8::/64"])
def test_too_large_a_network_is_refused_before_any_address_is_made(refusal, monkeypatch, text):
    monkeypatch.delattr(ip, "addresses")
    assert "--networks skip" in refusal("a.txt", text, normalize="ip", networks="expand")


def test_network_in_a_compound_key(read, refusal):
    table = "a.csv", "src,dst\n192.0.2.0/30,192.0.2.9\n192.0.2.1,192.0.2.9:80\n", ("src", "dst")
    assert "--networks skip" in refusal(*table, normalize="ip", networks="expand")
    assert read(*table, normalize="ip", networks="skip").keys == [("192.0.2.1", "192.0.2.9")]


@pytest.mark.parametrize(
    ("region", "key", "spellings"),
    [
        ("us", "+12025550101", ["(202) 555-0101", "202.555.0101", "1 202 555 0101 ext. 7"]),
        ("US", "+12025550101", ["２０２５５５０１０１", "'+1 202\u2011555\u20110101 # desk"]),
        ("GB", "+442079460000", ["020 7946 0000", "+44 (0)20 7946 0000", "0044 20 7946 0000"]),
        ("US", "+442079460000", ["011 44 20 7946 0000"]),
        (None, "+442079460000", ["tel:+44-20-7946-0000", "+442079460000"]),
    ],
)
def test_telephone_numbers(read, region, key, spellings):
    items = read("a.txt", "\n".join(spellings), normalize="phone", region=region)
    assert (items.keys, items.warnings) == ([key], [])
    assert ("1 extension removed" in items.summary) == ("ext" in spellings[-1])


@pytest.mark.parametrize(
    ("region", "item", "expected"),
    [
        (None, "202 555 0101", "--region US"),
        ("US", "0101", "not a whole telephone number"),
        ("US", "202 555 HOME", "not a whole telephone number"),
        ("US", "202 555 0101 / 202 555 0102", "not a whole telephone number"),
        ("US", "1.20256E+10", "scientific"),
    ],
)
def test_refused_numbers(refusal, region, item, expected):
    message = refusal("a.txt", item, normalize="phone", region=region)
    assert expected in message and item not in message


@pytest.mark.parametrize(
    ("item", "key", "expected"),
    [
        ("020 555 0101", "+10205550101", "check --region"),
        ("555 0101", "+15550101", "check --region"),
        ("+44 20 7946 0000 000", "+442079460000000", "too short or too long"),
    ],
)
def test_what_changes_with_the_library_only_gets_a_warning(read, item, key, expected):
    items = read("a.txt", item, normalize="phone", region="US")
    assert items.keys == [key] and expected in items.warnings[0]


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"normalize": "phone", "region": "UK"}, "such as US, GB"),
        ({"region": "US"}, "add --normalize phone"),
        ({"networks": "expand"}, "add --normalize ip"),
        ({"delimiter": "ab"}, "one character"),
        ({"delimiter": ""}, "one character"),
        ({"header_row": 0}, "--no-header"),
        ({"extract": "("}, "correct --extract"),
        ({"extract": ".", "column": ("a", "b")}, "--column once"),
        ({"input_format": "xlsx"}, "leave out --input-format"),
    ],
)
def test_options_that_cannot_work(read, options, expected):
    with pytest.raises(InputError, match=expected):
        read("a.txt", "", trust=True, **options)
