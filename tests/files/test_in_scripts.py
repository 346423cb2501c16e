"""`read_items` and `normalize`, and the page that describes them."""

import datetime
import ipaddress
import uuid
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from mpyc_tpsi import InputError, normalize, read_items


@pytest.fixture(autouse=True)
def in_empty_directory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def saved(text, name="a--column.csv"):
    Path(name).write_text(text, encoding="utf-8")
    return Path(name)


def test_read_items(xlsx):
    path = saved("bank,account\nX,0041-7\nx,00417\nY,N/A\n")
    assert read_items(path, column="account") == ["0041-7", "00417"]
    assert read_items(str(path), column=np.int64(2), normalize="account") == ["00417"]
    assert read_items(path, column=[2, "bank"], normalize="account") == [("00417", "x"), ("", "y")]
    assert read_items(path, column=1, header=False, normalize="exact")[:2] == [b"bank", b"X"]
    Path("a.xlsx").write_bytes(xlsx([["id"], ["x1"]]))
    assert read_items("a.xlsx", sheet=1) == ["x1"]


@pytest.mark.parametrize(
    ("text", "options", "remedy"),
    [
        ("# IP\tn\n192.0.2.1\t3\n", {}, "column=1"),
        ("192.0.2.1,3\n", {}, "header=False, column=1"),
        ("192.0.2.0/31\n", {"normalize": "ip"}, 'networks="expand"'),
        ("202 555 0101\n", {"normalize": "phone"}, 'region="US"'),
        ('{"a": [{"b": "x"}]}', {}, "select='a[].b'"),
        ("a.example\n*\n", {"normalize": "domain"}, "skip_invalid=True"),
        ("0.0.0.0 a.example\n", {"normalize": "ip"}, 'normalize="domain"'),
    ],
)
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_remedy_can_be_pasted_into_the_call(text, options, remedy):
    path = saved(text, "a--column.txt")
    with pytest.raises(InputError) as caught:
        read_items(path, **options)
    problem = str(caught.value).removeprefix(path.name)
    assert remedy in problem and "--" not in problem
    assert read_items(path, **options | eval(f"dict({remedy})"))


def test_warnings_are_pythons_and_point_at_the_caller():
    with pytest.warns(UserWarning, match='a.txt: .*normalize="ip".*networks="expand"') as caught:
        assert read_items(saved("192.0.2.0/30", "a.txt")) == ["192.0.2.0/30"]
    assert caught[0].filename == __file__
    with pytest.warns(UserWarning, match="no items"):
        assert read_items(saved("")) == []


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"column": 0}, "column takes a name, or a number from 1"),
        ({"column": [True]}, "column takes"),
        ({"header": None}, "True or False"),
        ({"skip_invalid": 1}, "True or False"),
        ({"header_row": "1"}, "header_row"),
        ({"select": 1}, "select must be a string"),
        ({"normalize": "IP"}, "normalisation must be one of"),
        ({"normalize": "ip", "networks": "all"}, "expand, skip"),
        ({"max_size": 1}, "raise max_size="),
    ],
)
def test_bad_arguments(options, expected):
    with pytest.raises(InputError, match=expected):
        read_items(saved("id\nx1\nx2\n"), **options)


VALUES = [" 192[.]0[.]2[.]1", None, "", "N/A", "192.0.2.1:80"]


@pytest.mark.parametrize(
    "column",
    [
        VALUES,
        iter(VALUES),
        np.array(VALUES, object),
        pd.Series(VALUES, index=[4, 3, 2, 1, 0]),
        pd.Series(VALUES, dtype="string"),
        pd.Series(VALUES, dtype="category"),
        pl.Series(VALUES),
        pa.array(VALUES),
        pa.chunked_array([VALUES[:2], VALUES[2:]]),
    ],
    ids=range(9),
)
def test_normalize_runs_parallel_to_any_column(column):
    assert normalize(column, "ip") == ["192.0.2.1", None, None, None, "192.0.2.1"]


def test_kinds_of_item():
    day, name = datetime.date(2024, 1, 2), uuid.UUID(int=1)
    items = [417, np.uint8(7), b"Caf\xc3\xa9", day, name, ipaddress.ip_address("192.0.2.1")]
    assert normalize(items) == ["417", "7", "café", "2024-01-02", str(name), "192.0.2.1"]
    assert normalize([pd.NA, pd.NaT, float("nan"), pa.scalar(None)]) == [None] * 4
    assert normalize(pd.Series([417, None], dtype="Int64")) == ["417", None]
    assert normalize([" A", "-", b"\xff", " "], "exact") == [b" A", b"-", b"\xff", None]
    assert normalize(["(202) 555-0101"], "phone", region="US") == ["+12025550101"]
    pairs = zip(pa.array(["A", None, None]), pd.Series([1, 2, None], dtype="Int64"), strict=True)
    assert normalize(pairs) == [("a", "1"), ("", "2"), None]


@pytest.mark.parametrize(
    ("items", "how", "expected"),
    [
        ("private", "text", "a collection"),
        (pd.DataFrame({"private": [1]}), "text", "one column"),
        (pd.Series([None, 417]), "text", "position 1: .*floating-point.*dtype=str"),
        ([pd.Timestamp(2024, 1, 2)], "text", "type Timestamp"),
        (["192.0.2.1", "private"], "ip", "position 1: the item is not an IP address"),
        (["192.0.2.0/30"], "ip", "list its addresses"),
        ([b"private\xff"], "text", "convert it to UTF-8"),
        (["9.0072E+15"], "text", 'how="exact"'),
        ([], "lower", "must be one of"),
    ],
    ids=range(9),
)
def test_normalize_refusals(items, how, expected):
    with pytest.raises(InputError, match=expected) as caught:
        normalize(items, how)
    assert "private" not in str(caught.value) and "--" not in str(caught.value)
