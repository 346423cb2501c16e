"""Nested JSON, and the expressions that messages suggest for it."""

import json
import re

import pytest

from mpyc_tpsi.files import limits

IPS = ["192.0.2.1", "192.0.2.2"]
ROWS = [{"type": "ip", "value": ip, "score": 10 * n} for n, ip in enumerate(IPS)]
EVENT = {"Event": {"id": 7, "Attribute": [*ROWS, {"type": "md5", "value": "x", "score": 0}]}}


def as_lines(values):
    return "\n".join(map(json.dumps, values))


@pytest.mark.parametrize(
    ("text", "select", "column", "keys"),
    [
        (json.dumps(EVENT, indent=1), "Event.Attribute[].value", (), [*IPS, "x"]),
        (json.dumps(EVENT), "Event.Attribute[?type=='ip']", "value", IPS),
        (json.dumps(EVENT), "Event.Attribute[?score > `5`].[type, value]", "2", IPS[1:]),
        (json.dumps(ROWS), "[].value", (), IPS),
        (as_lines(ROWS), "value", (), IPS),
        (as_lines(ROWS), "[?score == `0`].value", (), IPS[:1]),
        ('{"ids": [9007199254740993, null]}', "ids", (), ["9007199254740993"]),
        ('{"objects": []}', "objects[].value", (), []),
    ],
    ids=range(8),
)
def test_select(read, text, select, column, keys):
    assert read("a.json", text, column, select=select).keys == keys


@pytest.mark.parametrize("column", [(), "value"])
@pytest.mark.parametrize(
    "text",
    [
        json.dumps({"id": "page-1", "objects": ROWS}),
        json.dumps({"page": {"hits": ROWS[:1], "more": [{"hits": ROWS[1:]}, {}]}}),
        json.dumps([{"a": ROWS[:1], "n": 1}, {"b": {"c": ROWS[1:]}}]),
        json.dumps([{"_source": row, "n": 1} for row in ROWS]),
        json.dumps([{"hits": ROWS}]),
        as_lines({"src-host": row, "n": 1} for row in ROWS),
        as_lines([{"a": ROWS[:1], "n": 1}, {"b": ROWS[1:]}]),
        json.dumps({"a": [{"b": {"0": ROWS[0], "1": ROWS[1]}}, {"c": None}]}),
        json.dumps({"count": 2, "ips": IPS}),
        json.dumps({ip: {"score": 1} for ip in IPS}),
        json.dumps({"padding": "x" * 2**21, "data": ROWS}),
    ],
    ids=range(11),
)
def test_the_suggested_expression_finds_every_item(read, refusal, text, column):
    message = refusal("a.json", text, column)
    assert "192.0.2" not in message
    assert read("a.json", text, column, select=re.search("--select '(.*)'", message)[1]).keys == IPS


def test_suggestion_for_a_compound_key(read, refusal):
    file = "a.json", json.dumps({"objects": ROWS}), ("type", "value")
    select = re.search("--select '(.*)'", refusal(*file))[1]
    assert read(*file, select=select).keys == [("ip", ip) for ip in IPS]


def test_one_object_is_a_row_but_may_be_a_wrapper(read):
    items = read("a.json", json.dumps({"id": "x1", "seen": ROWS}), "id")
    assert (items.keys, items.warnings) == (["x1"], [])
    items = read("a.json", json.dumps({"value": "x1", "seen": ROWS}), "value")
    assert items.keys == ["x1"] and "--select 'seen[].value'" in items.warnings[0]
    assert read("a.jsonl", json.dumps({"id": "x1", "seen": ROWS}), "id").keys == ["x1"]
    assert read("a.json", '{"sha256": "9f86"}').keys == ["9f86"]


@pytest.mark.parametrize(
    ("text", "select", "expected"),
    [
        (json.dumps(EVENT), "Event.Attribute[].valeu", "picks nothing; pick the items with an"),
        (json.dumps(EVENT), "event", "picks nothing"),
        (json.dumps(EVENT), "Event.[", "not JMESPath"),
        (json.dumps(EVENT), "", "not JMESPath"),
        (json.dumps(IPS), "abs(@)", "another type"),
        ('{"a": [[1, 2], [3]]}', "a", "--select 'a | []'"),
        ('{"a": [[1, 2], [3, 4]]}', "a", "--select 'a | []'"),
        ('{"a": 1, "a": 2}', "a", "this field twice"),
        ('{"a": [1.5]}', "a", "floating-point"),
        ('{"a":' * 100_000, "a", "Nested too deeply"),
        ('{"a": ' + "1" * 5000 + "}", "a", "too long"),
    ],
    ids=range(11),
)
def test_refusals(refusal, text, select, expected):
    message = refusal("a.json", text, select=select)
    assert expected in message and "192.0.2" not in message


def test_document_limit(refusal, monkeypatch):
    monkeypatch.setattr(limits, "MAX_DOCUMENT_LENGTH", 2**19)
    assert "longer than the limit" in refusal("a.json", json.dumps([0] * 2**18), select="@")


def test_one_expression_serves_other_files_too(read):
    assert "nothing to select from" in read("a.txt", "x", select="a").summary


def test_a_code_page_whose_letters_hold_backslashes(read, refusal):
    data = '[{"name": "表示", "id": "A1"}]'.encode("cp932")
    assert "--encoding its own, such as cp932" in refusal("a.json", data, "id")
    assert read("a.json", data, "id", encoding="cp932").keys == ["a1"]
