"""Columns of pandas, polars and pyarrow as items, and that each remedy in a refusal works."""

import datetime
import io
import uuid

import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from mpyc_tpsi.core.items import elements
from mpyc_tpsi.errors import InputError

COLUMNS = {
    "pandas": pd.Series,
    "pandas nullable": lambda values: pd.Series(values).convert_dtypes(),
    "pandas index": pd.Index,
    "pandas category": lambda values: pd.Series(values, dtype="category"),
    "pandas on pyarrow": lambda values: pd.Series(pd.arrays.ArrowExtensionArray(pa.array(values))),
    "polars": pl.Series,
    "pyarrow": pa.array,
    "pyarrow in chunks": lambda values: pa.chunked_array([values[:1], values[1:]]),
    "pyarrow dictionary": lambda values: pa.array(values).dictionary_encode(),
}
each_column = pytest.mark.parametrize("column", COLUMNS.values(), ids=COLUMNS)
each_table = pytest.mark.parametrize("table", [pd.DataFrame, pl.DataFrame, pa.table])


def encoded(items):
    return elements.encode(elements.snapshot(items))


@each_column
@pytest.mark.parametrize(
    ("values", "encodings"),
    [
        (["a", "e\u0301"], [b"a", b"\xc3\xa9"]),
        ([2**62 + 1, -3], [b"4611686018427387905", b"-3"]),
        ([b"a\0", b""], [b"a\0", b""]),
        ([datetime.date(2024, 2, 29), datetime.date(1999, 1, 2)], [b"2024-02-29", b"1999-01-02"]),
    ],
    ids=["text", "integers", "bytes", "dates"],
)
def test_a_column_gives_plain_python_items(column, values, encodings):
    copy = elements.snapshot(column(values))
    assert (copy, list(map(type, copy))) == (values, list(map(type, values)))
    assert elements.encode(copy) == encodings


def test_other_columns():
    assert encoded(pd.MultiIndex.from_tuples([("a", 1)])) == [(b"a", b"1")]
    assert encoded(pd.Series([5, 6], index=[9, 0])) == [b"5", b"6"]
    assert encoded(pa.array([uuid.UUID(int=0).bytes], pa.uuid())) == encoded([uuid.UUID(int=0)])


@each_column
def test_a_missing_value_is_refused_with_a_remedy(column):
    items = column(["a", "b", None])
    remedy = next(name for name in ("dropna", "drop_nulls", "drop_null") if hasattr(items, name))
    with pytest.raises(InputError, match=rf"position 2 is a missing value: .* {remedy}\(\)"):
        encoded(items)
    assert encoded(getattr(items, remedy)()) == [b"a", b"b"]


@pytest.mark.parametrize("dtype", ["Int64", str])
def test_whole_numbers_that_pandas_has_made_floats(dtype):
    def accounts(**options):
        return pd.read_csv(io.StringIO("account,x\n9007199254740993,1\n,2\n"), **options)["account"]

    for floats in accounts(), accounts().dropna(), accounts().to_numpy():
        with pytest.raises(InputError, match=r'if one is missing, .* dtype="Int64" or dtype=str'):
            encoded(floats)
    assert encoded(accounts(dtype=dtype).dropna()) == [b"9007199254740993"]


def test_times_are_refused_with_a_remedy():
    times = pd.Series(pd.to_datetime(["2024-02-29", None]))
    for items in times, times.to_numpy():
        with pytest.raises(InputError, match=r"\.dt\.date in pandas"):
            encoded(items)
    with pytest.raises(InputError, match="position 1 is a missing value"):
        encoded(times.dt.date)
    assert encoded(times.dt.date.dropna()) == [b"2024-02-29"]


@each_table
def test_a_whole_table_is_refused_with_a_remedy(table):
    table = table({"a": ["x", "y"], "b": [1, 2]})
    with pytest.raises(InputError, match=r'one column, .* zip\(table\["a"\], table\["b"\]\)'):
        encoded(table)
    assert encoded(zip(table["a"], table["b"], strict=True)) == [(b"x", b"1"), (b"y", b"2")]


@each_table
def test_a_missing_part_of_a_compound_key_is_refused(table):
    table = table({"a": ["x", None], "b": [1, 2]})
    with pytest.raises(InputError, match="position 1 is a missing value"):
        encoded(zip(table["a"], table["b"], strict=True))
