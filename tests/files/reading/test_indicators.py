"""The keys of indicators, and MISP and STIX. Parties must derive exactly these keys."""

import json
import random
import re

import pytest
from stix2patterns.v21.pattern import Pattern

MD5, SHA1 = "a1" * 16, "b2" * 20
KEYS = {
    "192.0.2.1": ["192[.]0[.]2[.]1", "192.0.2.1:443", "192.0.2.1|80", "192.0.2.1/32"],
    "2001:db8::1": ["2001:DB8:0::1", "[2001:db8::1]:443", "2001[:]db8[::]1"],
    "xn--bcher-kva.example": ["Bücher(.)example.", "bücher[dot]example:8080"],
    "http://a.example/Pay?id=7": [
        "hxxp://A[.]example/Pay?id=7",
        "HTTP://a.example:80/x/../Pay?id=7",
    ],
    "http://a.example/pay?id=7": ["hXXp[://]a[.]example/pay?id=7", "http[:]//a.example/pay?id=7"],
    "https://b.example/": ["https://b.example", "hxxps://b.example:443", "h**ps://B.example/"],
    "ftp://xn--bcher-kva.example/a%20b.exe": ["fxp://bücher.example/a b[.]exe"],
    "b.example/Ab3": ["B[.]example/Ab3"],
    "b.example/?x=AB": ["B.example?x=AB"],
    "http://c.example/x": ["http://c\\.example/x", "hxxp://c [.] example/x"],
    "ann@example.org": ["Ann[@]Example[.]org", "ann(at)example.org", "mailto:Ann@example.org."],
    MD5: [MD5.upper()],
}


@pytest.mark.parametrize("key", KEYS)
def test_each_kind_has_its_key(read, key):
    items = read("a.list", "\n".join([*KEYS[key], key]), normalize="indicator")
    assert (items.keys, list(items.spellings), items.warnings) == ([key], KEYS[key][:1], [])
    assert "as text" not in items.summary


def test_anything_else_is_text_and_counted(read):
    lines = ["Global\\Mutex7", "192.0.2.256", "http://", "a/B", "9.0072E+15", "10.0.0.0/24", "a b"]
    items = read("a.list", "\n".join(lines), normalize="indicator")
    assert items.keys == list(map(str.lower, lines))
    assert "7 other items compared as text" in items.summary


def test_networks_among_indicators(read):
    text = "192.0.2.0/31\nhttp://a.example/"
    assert "--normalize indicator --networks expand" in read("a.txt", text).warnings[0]
    items = read("a.txt", text, normalize="indicator", networks="expand")
    assert items.keys == ["192.0.2.0", "192.0.2.1", "http://a.example/"]


def test_a_key_is_its_own_key_and_nothing_is_refused(read):
    rng = random.Random(1)
    parts = ["http://", "hxxp", "[.]", ".", "a", "É", "example", "1", ":", "/", "@", "%", " ", "-"]
    lines = ["".join(rng.choices(parts, k=rng.randint(1, 8))) for _ in range(3000)]
    keys = read("a.json", json.dumps(lines), normalize="indicator", trust=True).keys
    assert read("a.json", json.dumps(keys), normalize="indicator", trust=True).keys == keys


def attribute(kind, value, **more):
    return {"type": kind, "value": value, "to_ids": False, **more}


EVENT = {
    "Attribute": [
        attribute("domain", "a.example", ShadowAttribute=[attribute("domain", "x.example")]),
        attribute("domain", "y.example", deleted=True),
        attribute("domain|ip", "b.example|192.0.2.1"),
        attribute("ip-dst|port", "2001:db8::1|443"),
        attribute("regkey|value", "HKLM\\Run|a|b"),
        attribute("link", "https://blog.example/"),
        attribute("text", "a|b", to_ids=True),
        attribute("yara", "x" * 9000, to_ids=True),
    ],
    "Object": [
        {"Attribute": [attribute("domain", "w.example")], "deleted": True},
        {"Attribute": [attribute("filename|sha1", f"a|b.exe|{SHA1}"), attribute("port", 80)]},
        {"Attribute": [attribute("malware-sample", f"c.exe|{MD5}"), attribute("new-type", "n")]},
    ],
    "RelatedEvent": [{"Event": {"Attribute": [attribute("domain", "z.example")]}}],
}


@pytest.mark.parametrize("column", [(), "indicator"])
@pytest.mark.parametrize(
    "document", [EVENT, {"Event": EVENT}, [{"Event": EVENT}], {"response": [{"Event": EVENT}]}]
)
def test_misp(read, document, column):
    items = read("a.json", json.dumps(document), column, normalize="indicator")
    assert items.keys == [
        *("a.example", "b.example", "192.0.2.1", "2001:db8::1", "hklm\\run", "a|b"),
        *("a|b.exe", SHA1, "c.exe", MD5, "n"),
    ]
    assert "6 other values not compared" in items.summary and items.warnings == []


def bundle(*patterns, more=()):
    indicators = [{"type": "indicator", "pattern": pattern} for pattern in patterns]
    return json.dumps({"objects": [*indicators, *more], "type": "bundle"})


def test_stix(read):
    more = [
        {"type": "indicator", "pattern": "[url:value = 'x']", "revoked": True},
        {"type": "Indicator ", "pattern": "[ipv4-addr:value = '192.0.2.1']"},
        {"type": "observed-data", "object_refs": ["url--1"]},
    ]
    text = bundle(
        "[network-traffic:dst_ref.type = 'ipv4-addr' AND network-traffic:dst_ref.value='192.0.2.1'"
        " AND network-traffic:dst_port = 443]",
        f"[file:hashes.SHA-1 = '{SHA1}' AND file:size = 5]",
        more=more,
    )
    items = read("a.stix2", text, normalize="indicator", keep_rows=True)
    assert (items.keys, items.warnings) == (["192.0.2.1", SHA1], [])
    assert "5 other values not compared" in items.summary
    assert items.rows.matching({SHA1.encode(): (0,)})[1][1][0].startswith("[file:hashes")
    assert "and more text" in read("a.json", text, select="objects[].pattern").warnings[0]


def test_what_stix_gives_no_item_for_gets_a_warning(read):
    yara = {"type": "indicator", "pattern_type": "yara", "pattern": "rule a:b = 'x'"}
    for text in bundle("[a:b = 'c' OR a:b ISSUBSET '192.0.2.0/24']"), bundle(more=[yara]):
        assert "rules or ranges" in read("a.json", text).warnings[0]
    text = bundle(more=[{"type": "url", "value": "a"}, {"type": "file", "hashes": {"MD5": MD5}}])
    select = re.search("--select '(.*)'", read("a.json", text).warnings[0])[1]
    assert read("a.json", text, select=select).keys == ["a", MD5]


def test_a_named_field_of_the_top_object_is_still_read(read):
    assert read("a.jsonl", bundle("[a:b = 'c']"), "type").keys == ["bundle"]


def test_patterns_against_the_standards_parser(read):
    rng = random.Random(2)

    def literal():
        parts = ["a", "\\'", "\\\\", " x:y = ", ")", "]", ",", " OR "]
        return f"'k{''.join(rng.choices(parts, k=3))}z'"

    def comparison():
        path = rng.choice(["url:value", "file:hashes.'SHA-256'", "x-a:b_refs[*].value"])
        operator = rng.choice(["=", "=", "!=", "NOT =", "NOT !=", "IN", "NOT IN", "LIKE", ">="])
        value = f"({literal()}, {literal()})" if "IN" in operator else literal()
        return f"{path} {operator}{rng.choice(['', ' '])}{value}"

    for _ in range(100):
        pattern = (
            f"[{comparison()} OR ({comparison()})] FOLLOWEDBY [{comparison()}] REPEATS 2 TIMES"
        )
        expected = {
            re.sub(r"\\(.)", r"\1", string)
            for comparisons in Pattern(pattern).inspect().comparisons.values()
            for _, operator, value in comparisons
            if operator in ("=", "NOT !=", "IN")
            for string in re.findall("'(k.*?z)'", value)
        }
        assert set(read("a.json", bundle(pattern), trust=True).spellings) == expected
