import json

import pytest


@pytest.mark.parametrize("name", ["a.json", "a.txt"])
def test_values(read, name):
    items = read(name, '[\n"00417", 9007199254740993, null, "", " Caf\\u00e9", "#1", "café"]')
    assert items.keys == ["00417", "9007199254740993", "café", "#1"]
    assert items.summary.startswith("4 items (1 duplicate and 2 empty rows dropped); JSON")


@pytest.mark.parametrize(
    ("name", "text", "column"),
    [
        ("a.json", '[{"id": "x1"}, {"id": 2}]', ()),
        ("a.json", '[{"n": 1.5}, {"ID": "x1", "n": [1]}, {"id": null}, {"id ": 2}]', "id"),
        ("a.jsonl", '{"id": "x1", "n": true}\n\n{"id": 2}\n', "id"),
        ("a.jsonl", '[{"id": "x1"}, {"id": 2}]', "id"),
        ("a.jsonl", '"x1"\n2\n', ()),
        ("a.json", '[[0, "x1"], [1, 2]]', "2"),
        ("a.json", '[["n", "id"], [0, "x1"], [1, 2]]', "id"),
    ],
)
def test_records(read, name, text, column):
    assert read(name, text, column).keys == ["x1", "2"]


def test_compound_key(read):
    assert read("a.json", '[{"a": "X", "b": 1}]', ("b", "a")).keys == [("1", "x")]
    assert read("a.json", '[["X", 1]]', ("1", "2")).keys == [("x", "1")]


def test_empty_array(read):
    assert read("a.json", " [ ]\n").keys == []


def test_array_larger_than_the_window(read):
    keys = [f"{number:0200}" for number in range(8000)]
    assert read("a.json", json.dumps(keys)).keys == keys


@pytest.mark.parametrize(
    ("text", "column", "expected"),
    [
        ('["a",\n9.0072e15]', (), "line 2: the item is a floating-point number"),
        ('["a\\u0000"]', (), "zero byte"),
        ("[NaN]", (), "floating-point"),
        ("[true]", (), "true or false"),
        ('["\\ud800"]', (), "not valid text"),
        ('["a",\n{"id": 1}]', (), "line 2: values, objects and arrays are mixed"),
        ('{"items": ["a"]}', (), "--select 'items[]'"),
        ('"a"', (), "Expecting an array"),
        ("", (), "cut short"),
        ('// x\n["a"]', (), "delete the comment"),
        ('[{"id": 1,\n}]', (), "delete the comma"),
        ('["a",\n"b', (), "line 2: the JSON is invalid"),
        ('["a",\n', (), "line 2: the JSON is invalid"),
        ('["a" "b"]', (), "the JSON is invalid"),
        ('["a"]\n["b"]', (), "line 2: the JSON is invalid"),
        ("[" * 100_000, (), "Nested too deeply"),
        ('["' + "a" * 2**21 + '"]', (), "longer than the limit"),
        ('[{"id": 1, "n": 2}]', (), 'the columns are 1 "id", 2 "n"'),
        ('[{"id": 1}]', "mail", 'no column "mail"'),
        ('[{"id": 1, "id": 2}]', "id", "this field twice"),
        ("[" + '{"id": 1},' * 200 + '{"n": 1}]', (), "a second field"),
        ('["a"]', ("1", "2"), "compound key"),
    ],
    ids=range(22),
)
def test_refusals(refusal, text, column, expected):
    assert expected in refusal("a.json", text, column)
