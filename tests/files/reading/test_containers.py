"""Zip archives and Parquet."""

import datetime
import decimal
import gzip
import io
import sys
import uuid
import zipfile

import polars as pl
import pyarrow as pa
import pytest

from mpyc_tpsi.files import limits
from mpyc_tpsi.files.reading import ReadOptions, formats, read_list


def test_zip_with_one_file(read, zipped, xlsx, parquet):
    litter = {"out/": "", "__MACOSX/out/._a.csv": "x", "out/.DS_Store": "x"}
    contents = {
        "out/a.CSV": "id\nx1\n",
        "a.jsonl": '"x1"',
        "a.xlsx": xlsx([["id"], ["x1"]]),
        "a.parquet": parquet({"id": ["x1"]}),
    }
    for name, content in contents.items():
        items = read("a.zip", zipped({**litter, name: content}))
        assert items.keys == ["x1"] and "; zip, " in items.summary


def test_zip_and_parquet_from_standard_input(monkeypatch, zipped, parquet):
    class Pipe(io.BytesIO):
        def seekable(self):
            return False

    for data in zipped({"a.csv": "id\nx1\n"}), parquet({"id": ["x1"]}):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(Pipe(data)))
        assert list(read_list("-", ReadOptions()).keys) == ["x1"]


def test_zip_refusals(refusal, zipped):
    one = zipped({"a.txt": "x1\nx2\n"}, zipfile.ZIP_STORED)
    encrypted = bytearray(one)
    encrypted[one.index(b"PK\1\2") + 8] |= 1
    for data, expected in [
        (zipped({}), "holds 0 files"),
        (zipped({"a": "x", "b": "y"}), "holds 2 files"),
        (zipped({"mimetype": "x", "content.xml": "y"}), "OpenDocument"),
        (zipped({"a.zip": one}), "compressed twice"),
        (zipped({"a.gz": gzip.compress(b"x")}), "compressed twice"),
        (gzip.compress(one), "compressed twice"),
        (zipped({"a": "x"}, zipfile.ZIP_BZIP2), "not packed with deflate"),
        (bytes(encrypted), "encrypted"),
        (one[:-10], "cut short"),
        (one.replace(b"x2", b"x3"), "damaged"),
        (zipped({"a": b"a\n" * 9 * limits.MIB}), "200 times its size"),
    ]:
        assert expected in refusal("a.zip", data)


@pytest.mark.parametrize(
    ("array", "key"),
    [
        (pa.array(["00417", None, "N/A"]), "00417"),
        (pa.array(["A", None], pa.large_string()), "a"),
        (pa.array(["A", None]).dictionary_encode(), "a"),
        (pa.array([2**63 + 1, None], pa.uint64()), "9223372036854775809"),
        (pa.array([decimal.Decimal(10**20)]), "100000000000000000000"),
        (pa.array(["é".encode()]), "é"),
        (pa.array([datetime.date(2024, 1, 2)]), "2024-01-02"),
        (pa.array([uuid.UUID(int=1).bytes], pa.uuid()), str(uuid.UUID(int=1))),
    ],
    ids=lambda value: str(getattr(value, "type", "")),
)
def test_parquet_types(read, parquet, array, key):
    data = parquet({"other": [[1.5]] * len(array), "ID": array})
    assert read("a.parquet", data, "id").keys == read("a", data, "2").keys == [key]


@pytest.mark.parametrize(
    ("array", "expected"),
    [
        (pa.array([None, 417.0]), "floating-point"),
        (pa.array([None, True]), "true or false"),
        (pa.array([None, 1], pa.timestamp("ns")), "a time"),
        (pa.array([None, ["a"]]), "an array"),
        (pa.array([None, b"\xff"]), "binary"),
    ],
)
def test_unusable_parquet_types(refusal, parquet, array, expected):
    message = refusal("a.parquet", parquet({"id": array}))
    assert message.startswith("a.parquet, row 2, column 1: ") and expected in message


@pytest.mark.parametrize("encoding", [None, "PLAIN", "DELTA_BYTE_ARRAY", "DELTA_LENGTH_BYTE_ARRAY"])
def test_parquet_row_groups_and_compound_keys(read, parquet, encoding):
    options = {"use_dictionary": False, "column_encoding": {"a": encoding}} if encoding else {}
    columns = {"a": [f"x{n % 7}" for n in range(900)], "b": range(900)}
    data = parquet(columns, row_group_size=400, **options)
    assert read("a.parquet", data, ("b", "a")).keys == [(str(n), f"x{n % 7}") for n in range(900)]


def test_parquet_refusals(refusal, parquet, monkeypatch):
    data = parquet({"id": ["x1"], "n": [1]})
    assert 'a.parquet: the columns are 1 "id", 2 "n"; choose' in refusal("a.parquet", data)
    assert "damaged" in refusal("a.parquet", data[:-20], "id")
    assert "not parquet" in refusal("a.parquet", "id\nx1\n")
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    monkeypatch.delitem(sys.modules, formats.parquet.__name__)
    monkeypatch.delattr(formats, "parquet")
    assert 'pip install "mpyc_tpsi[parquet]"' in refusal("a.parquet", data)


def test_a_type_that_arrow_lacks_matters_only_in_the_key(read, refusal):
    file = io.BytesIO()
    pl.DataFrame({"id": ["x1"], "n": pl.Series([65], dtype=pl.Int128)}).write_parquet(file)
    assert read("a.parquet", file.getvalue(), "id", keep_rows=True).keys == ["x1"]
    assert "store the column as strings" in refusal("a.parquet", file.getvalue(), "n")


def test_page_checksums_are_verified(read, refusal, parquet):
    options = {"compression": "none", "write_statistics": False, "write_page_checksum": True}
    data = parquet({"id": ["intact"]}, **options)
    assert read("a.parquet", data).keys == ["intact"]
    assert "damaged" in refusal("a.parquet", data.replace(b"intact", b"spoilt"))


def test_parquet_bombs(refusal, parquet):
    def repeated(text, count):
        return pa.DictionaryArray.from_arrays(pa.array([0] * count, pa.int32()), [text])

    for array in (
        pa.nulls(17 * limits.MIB, pa.int8()),
        pa.array(["x" * 17 * limits.MIB]),
        repeated("x" * limits.MIB, 3000),
        pa.ListArray.from_arrays([0, 3000], repeated("x" * limits.MIB, 3000)),
    ):
        data = parquet({"id": array}, compression="zstd", store_schema=False, row_group_size=2**25)
        assert "over the limit" in refusal("a.parquet", data)
