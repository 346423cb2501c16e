"""The shapes that `check` shows, and the general warnings about keys of a wrong shape."""

import hashlib
import json
import random
import shlex
import uuid

import pytest

from mpyc_tpsi.cli import flags
from mpyc_tpsi.cli.commands import check
from mpyc_tpsi.cli.console import Console
from mpyc_tpsi.files.reading import shapes
from mpyc_tpsi.files.reading.comments import standing_alone

MD5, SHA256 = "a1" * 16, "b2" * 32
MAILBOXES = ["a@x.example", "b@x.example"]


def shown(keys):
    return list(shapes.described(shapes.count_shapes(keys)))


def test_shapes():
    assert shown([MD5, MD5[::-1], SHA256]) == ['commonest: "x{32}" (2), "x{64}" (1)']
    assert shown([("Zoë\nLee".encode(), b"1980-01-31"), (b"Al Roe", b"")]) == [
        'part 1, commonest: "a a" (2)',
        'part 2, commonest: "9{4}-9-9" (1), "" (1)',
    ]
    assert shown(["1" * n for n in range(4, 12) for _ in range(n)]) == [
        'commonest of 8: "9{11}" (11), "9{10}" (10), "9{9}" (9)',
        'rarest of 8: "9{6}" (6), "9{5}" (5), "9{4}" (4)',
    ]


def test_check_shows_them_and_the_summary_does_not(tmp_path, capsys):
    (tmp_path / "a.txt").write_text(SHA256)
    check.command(flags.parse(["check", str(tmp_path / "a.txt")])[1], Console())
    summary, *lines = capsys.readouterr().out.splitlines()
    assert '  commonest: "x{64}" (1)' in lines and "x{64}" not in summary


@pytest.mark.parametrize(
    ("lines", "keys"),
    [
        (["Ip:192.0.2.1", "Ip:2001:db8::1"], ["192.0.2.1", "2001:db8::1"]),
        (["*.a.example", "hxxp[://]b[.]example/A"], ["a.example", "http://b.example/A"]),
        (["*.a.example", "b[.]example", "o'neil@c.example"], None),
        ([rf"\x{SHA256}"], [SHA256]),
        (["{a@x.example,b@x.example}"], MAILBOXES),
        ([MD5, "0"], [MD5]),
        (["a.example|192.0.2.9", "192.0.2.1|443"], ["a.example", "192.0.2.9", "192.0.2.1"]),
    ],
)
def test_what_indicator_compares_as_text(read, lines, keys):
    text = json.dumps(lines)
    (warning,) = read("a.json", text, normalize="indicator").warnings
    assert "compared as text" in warning and lines[-1] not in warning.partition("--extract")[0]
    after = read("a.json", text, normalize="indicator", extract=shlex.split(warning)[-1])
    assert (after.keys, after.warnings) == (keys or ["a.example", "b.example", lines[2]], [])


@pytest.mark.parametrize(
    ("normalize", "good", "odd", "expected"),
    [
        ("text", MAILBOXES, ["email", "-------", "(2 rows)"], "unlike the rest"),
        ("text", [MD5, SHA256], ["0"], "unlike the rest"),
        ("text", ["1101028", "110103x"], ["'110101x"], "unlike the rest"),
        ("exact", list(map(str, range(40_000))), ["Account"], "unlike the rest"),
        ("account", ["4170012", "4170013"], ["４１７００１４"], "unlike the rest"),
        ("text", ["4170012"], ["4170013.0000"], "plain digits"),
        ("account", ["4170012"], ["4,170,013"], "plain digits"),
        ("text", ["2001-07-13"], ["02-JAN-80"], "dates vary"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_odd_keys_warn_unless_there_is_a_pattern(read, normalize, good, odd, expected):
    items = read("a.list", "\n".join(good + odd), normalize=normalize)
    (warning,) = items.warnings
    assert expected in warning and not any(item in warning for item in odd)
    assert read("a.list", "\n".join(good), normalize=normalize).warnings == []
    allowed = read("a.list", "\n".join(good + odd), normalize=normalize, pattern=".*")
    assert (allowed.keys, allowed.warnings) == (items.keys, [])


@pytest.mark.parametrize(
    "make",
    [
        lambda rng, n: str(n),
        lambda rng, n: f"{rng.getrandbits(24):06x}",
        lambda rng, n: f"{10**16 + n}{rng.choice('0123456789X')}",
        lambda rng, n: str(uuid.UUID(int=rng.getrandbits(128))),
        lambda rng, n: hashlib.new(rng.choice(["md5", "sha256"]), bytes(n)).hexdigest(),
        lambda rng, n: f"10.0.{n // 256}.{n % 256}" if n % 999 else f"2001:db8::{n + 1:x}",
        lambda rng, n: f"u{'-_.'[n % 3]}{n}@a.example",
        lambda rng, n: "".join(rng.choices("abcé", k=9)) + (" lee" if n % 999 else " o'neil-roe"),
    ],
)
@pytest.mark.parametrize("size", [5, 3000])
def test_clean_lists_are_quiet(read, make, size):
    rng = random.Random(1)
    assert read("a.list", "\n".join(make(rng, n) for n in range(size))).warnings == []


def test_a_compound_key_is_sent_to_fields(read):
    (warning,) = read("a.csv", "name,tel\nAnn,+1 202-555-0101\n", ("name", "tel")).warnings
    assert "declare fields in the job file" in warning and "--normalize" not in warning


def test_a_country_code_without_its_plus(read):
    options = {"normalize": "phone", "region": "DE"}
    assert "get it twice" in read("a.list", "4915112345678", **options).warnings[0]
    assert read("a.list", "+4915112345678\n04921 123456", **options).warnings == []


def test_a_mark_that_repeats_another_adds_no_way_to_match():
    assert standing_alone(["#", "##"]).pattern == standing_alone(["#"]).pattern
