"""What particular programs write: hashdeep, Hive, Spark, MongoDB, MISP and STIX feeds."""

import json
import shlex
from decimal import Decimal

import pyarrow as pa
import pytest

HASHDEEP = "%%%% HASHDEEP-1.0\n%%%% size,md5,filename\n## $ hashdeep -r a,b\n##\n"
A, B = "a1" * 16, "b2" * 16


def advised(message):
    return shlex.split(message[message.index("--select") :])[1]


@pytest.mark.parametrize("column", ["md5", 2])
def test_hashdeep_names_are_the_rest_of_the_line(read, refusal, column):
    text = f'\n{HASHDEEP}1,{A},/x/Roe, R.pdf\n{HASHDEEP}2,{B},"odd\n'
    items = read("a.txt", text, column)
    assert (items.keys, items.warnings) == ([A, B], [])
    assert read("a.txt", text, "filename").keys == ["/x/roe, r.pdf", '"odd']
    assert "columns change" in refusal("a.txt", text + HASHDEEP.replace("md5", "sha1"), column)


@pytest.mark.parametrize("delimiter", [None, r"\x01", r"\001", r"\u0001", "\x01"])
def test_hive(read, delimiter):
    items = read("000000_0", "71\x01a,b;c\n72\x01d,e;f\n", 1, header=False, delimiter=delimiter)
    assert items.keys == ["71", "72"] and items.layout.as_options()["delimiter"] == r"\x01"


@pytest.mark.parametrize("note", [r'"a \"b\", c"', r'"5\", wide"', r'"a \""'])
def test_quotes_escaped_with_a_backslash(read, refusal, note):
    text = f"note,mail,more\n{note},a@x.example,\nplain,b@x.example,\n"
    message = refusal("a.csv", text, "mail")
    assert "backslash" in message and "unquoted" not in message
    assert read("a.csv", text.replace('\\"', '""'), "mail").keys == ["a@x.example", "b@x.example"]


def test_a_cell_may_end_in_a_backslash(read):
    assert read("a.csv", 'path,id\n"C:\\a\\","x1"\n"D:\\",x2,\n', "id").keys == ["x1", "x2"]


def test_unquoted_is_advised_only_if_the_row_then_fits(refusal):
    assert "unquoted" in refusal("a.csv", 'note,id\n"a" b,x1\n', "id")
    assert "unquoted" not in refusal("a.csv", 'note,id\n"a, b" c,x1\n', "id")


def test_decimals_with_a_scale(read, refusal, parquet):
    numbers = pa.array([Decimal(10**27 + 1), None, Decimal(0), Decimal(-70)], pa.decimal128(38, 10))
    data = parquet({"id": numbers, "sum": [Decimal("12.00")] * 3 + [Decimal("0.50")]})
    items = read("a.parquet", data, "id", keep_rows=True)
    assert items.keys == [str(10**27 + 1), "0", "-70"]
    assert items.rows.matching({b"0": (0,)})[1][1] == ["12.00"]
    assert "row 4" in refusal("a.parquet", data, "sum")


@pytest.mark.parametrize("names", [("$numberLong",) * 2, ("$numberInt", "$numberLong"), "nn"])
def test_the_advised_selection_stays_in_the_named_field(read, refusal, names):
    rows = [{"id": {name: f"9{k}"}, "acct": {name: f"7{k}"}} for k, name in enumerate(names)]
    text = "\n".join(map(json.dumps, rows))
    select = advised(refusal("a.json", text, "acct"))
    assert read("a.json", text, "acct", select=select).keys == ["70", "71"]
    assert "such as" not in refusal("a.json", text, ("acct", "id"))


def bundle(*objects):
    return json.dumps({"type": "bundle", "objects": objects})


def indicator(value, second="00", name="1", **more):
    pattern, modified = f"[url:value = '{value}']", f"2024-01-01T00:00:{second}Z"
    return {"type": "indicator", "id": name, "modified": modified, "pattern": pattern, **more}


@pytest.mark.parametrize(
    ("versions", "keys"),
    [
        ([indicator("a"), indicator("a", "00.5", revoked=True), indicator("b", name="2")], {"b"}),
        ([indicator("a", "00.000"), indicator("a", revoked=True)], set()),
        ([indicator("a"), indicator("b", "01")], {"b"}),
        ([indicator("a"), indicator("b", modified="2024-01-01 01:00:00+0530")], {"a"}),
        ([indicator("a", modified=None), indicator("a", modified=None, revoked=True)], set()),
        ([indicator("a", revoked=True), indicator("a", "01")], {"a"}),
        ([indicator("a"), indicator("b", "00.0"), indicator("c", modified="x")], {"a", "b", "c"}),
    ],
)
def test_the_latest_version_of_a_stix_object_counts(read, versions, keys):
    for text in bundle(*versions), bundle(*versions[::-1]), "\n".join(map(bundle, versions)):
        assert set(read("a.json", text).keys) == keys


def test_a_sample_in_a_stix_pattern_is_no_item(read):
    pattern = (
        f"[file:content_ref.payload_bin = '{'QUJD' * 3000}' AND file:content_ref.hashes.MD5 = '{A}'"
        " AND file:content_ref.decryption_key = 'infected' AND windows-registry-key:key = 'k']"
    )
    items = read("a.json", bundle(indicator("", pattern=pattern)))
    assert items.keys == [A, "k"] and "2 other values not compared" in items.summary


@pytest.mark.parametrize("piece", ["a:b IN (", "a:b = '\\", "\\'", "_", ".values[", "a:'"])
def test_long_broken_stix_patterns(read, piece):
    pattern = f"[a:b = 'c' AND a:{piece * 50_000} = 1"
    assert read("a.json", bundle(indicator("", pattern=pattern)), trust=True).keys[0] == "c"


def test_observed_data_of_stix_2_0(read):
    inner = {"0": {"type": "url", "value": "b"}, "1": {"type": "file", "hashes": {"MD5": A}}}
    text = bundle({"type": "url", "value": "a"}, {"type": "observed-data", "objects": inner})
    alone = bundle(indicator("c"), {"type": "observed-data", "objects": inner})
    (warning,) = read("a.json", alone).warnings
    assert read("a.json", text, select=advised(warning)).keys == ["a", "b", A]


def test_misp_values_that_neither_correlate_nor_detect(read):
    attributes = [
        {"type": "domain", "value": f"{ids}.{off}", "to_ids": ids, "disable_correlation": off}
        for ids in ("0", "1")
        for off in (False, True)
    ]
    items = read("a.json", json.dumps({"Event": {"Attribute": attributes}}))
    assert items.keys == ["0.false", "1.false", "1.true"] and "1 other value" in items.summary


def test_a_misp_attribute_without_a_type_is_kept(read):
    attributes = [{"type": "domain", "value": "a.example"}, {"value": "b.example"}]
    items = read("a.json", json.dumps({"Event": {"Attribute": attributes}}))
    assert items.keys == ["a.example", "b.example"]
