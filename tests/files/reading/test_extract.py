"""`--extract`, with the recipes as the manual prints them."""

import json
import random
import re
import shlex

import pytest

from mpyc_tpsi.files.reading.advice import RECIPES
from tests.support import ROOT

PAGE = (ROOT / "docs" / "input.md").read_text(encoding="utf-8")
PRINTED = dict(re.findall(r"^# (.+)\n--extract '(.+)'$", PAGE, re.MULTILINE))
A, B = "a.example", "b.example"
IPS = ["192.0.2.1", "2001:db8::2"]
SSHD = "Jan  1 00:00:01 host sshd"
ALIAS = [{"rrname": B, "rdata": "x.example"}, {"rrname": "x.example", "rdata": IPS[0]}]
EVENTS = [
    {"event_type": "dns", "dns": {"type": "query", "rrname": A}},
    {"event_type": "dns", "dns": {"version": 2, "rrname": A, "answers": ALIAS}},
    {"event_type": "flow"},
    {"event_type": "dns", "dns": {"version": 3, "queries": [{"rrname": B}], "answers": ALIAS}},
]
FILES = {
    "RPZ": (
        "$TTL 300\n@ IN SOA ns.example. admin.example. 1 2 3 4 5\n  IN NS ns.example.\n"
        f"; x.example CNAME .\n{A} CNAME .\n*.{A} CNAME .\n{B}.\t300 IN A 0.0.0.0 ; why\n"
        "y.example CNAME  rpz-passthru. ; is a friend\n",
        [A, B],
    ),
    "dnsmasq": (
        f"# address=/x.example/\naddress=/{A}/{B}/0.0.0.0\nlocal=/*.{A}./\nserver=/y.example/#",
        [A, B],
    ),
    "dnsmasq log": (
        f"Jan  1 00:00:01 dnsmasq[1]: query[A] {A} from 192.0.2.9\n"
        "Jan  1 00:00:01 dnsmasq[1]: reply x.example is 192.0.2.8\n"
        f"Jan  1 00:00:02 dnsmasq[1]: query[AAAA] {B} from 192.0.2.9\n",
        [A, B],
    ),
    "sshd": (
        f"{SSHD}[1]: Failed password for invalid user x from 192.0.2.7 from {IPS[0]} port 9 ssh2\n"
        f"{SSHD}[1]: Accepted publickey for ann from 192.0.2.8 port 9 ssh2\n"
        f"{SSHD}-session[2]: Invalid user test from {IPS[0]}\n"
        f"{SSHD}[3]: message repeated 2 times: [ Failed none for a from {IPS[1]} port 9 ssh2]\n",
        IPS,
    ),
    "Suricata": ("\n".join(json.dumps(event, separators=(",", ":")) for event in EVENTS), [A, B]),
    "several items": (f"{A};{B}\n{A}\n{B}, {A}\n", [A, B]),
    "checksums": (f"{'a1' * 32} *a.exe\nSHA256 (b.exe) = {'B2' * 32}\n", ["a1" * 32, "b2" * 32]),
    "indicators": (f"src={IPS[0]} dst={IPS[1]} port=443\n", IPS),
    "first word": (f"{A} (first stage)\n{B}#x\n{A}\n", [A, B]),
}


def test_the_manual_has_the_recipes_that_warnings_offer():
    assert PRINTED == RECIPES


@pytest.mark.parametrize("name", RECIPES)
def test_recipe(read, name):
    text, keys = FILES[name]
    items = read("a.log", text, extract=PRINTED[name])
    assert (items.keys, items.warnings) == (keys, [])
    if name != "Suricata":  # which is JSON, and so is not read as whole lines
        (advice,) = [warning for warning in read("a.log", text).warnings if "--extract" in warning]
        assert read("a.log", text, extract=shlex.split(advice)[-1]).keys == keys


@pytest.mark.parametrize("line", ["{}\ta.doc", "   100  {}  /case/a.doc", "\\{}  a\\nb.doc"])
def test_forms_of_checksums(read, line):
    hashes = ["a1" * 16, "b2" * 16]
    text = "\n".join(map(line.format, hashes))
    assert read("a.txt", text, extract=RECIPES["checksums"]).keys == hashes


@pytest.mark.parametrize(
    ("name", "plain", "parts"),
    [
        ("several items", r"\S+//\S+|[^\s,;|]+", ["a", "/", "//", ",", "|", " "]),
        (
            "sshd",
            r"(?i)sshd\S*: (?:message repeated.*?)?(?:Failed|Invalid user) .*from (\S+)(?: port|$)",
            ["sshd", "sshd: ", ": ", "message repeated", "Failed ", "from a", " port", " ", "\n"],
        ),
    ],
)
def test_a_linear_recipe_finds_what_the_plain_one_does(name, plain, parts):
    rng = random.Random(1)
    for _ in range(20_000):
        text = "".join(rng.choices(parts, k=9))
        assert list(filter(None, re.findall(RECIPES[name], text))) == re.findall(plain, text)


def test_every_match_in_a_cell_and_the_count_of_lines_without(read):
    text = "firm,mail\nOne,a@example.org; B@example.org\nTwo,none\nThree,\n"
    items = read("a.csv", text, "mail", extract=r"\w+@[\w.]+", keep_rows=True)
    assert list(items.spellings) == ["a@example.org", "B@example.org"]
    assert "1 empty row dropped, 1 line without a match" in items.summary
    assert items.rows.matching({b"b@example.org": (0,)})[:2] == (
        ["firm", "mail", "matched"],
        [["One"], ["a@example.org; B@example.org"], ["b@example.org"]],
    )


def test_matches_are_normalised_and_a_pattern_that_finds_nothing_is_noticed(read):
    assert (
        read("a.txt", "x=192.000.002.001 x=", extract=r"x=(\S+)?", normalize="ip").keys == IPS[:1]
    )
    assert "no items" in read("a.txt", "x", extract="y").warnings[0]
