"""Values from columns and tables, and that each remedy in a refusal works."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from mpyc_tpsi import InputError
from mpyc_tpsi.api.secure import values
from mpyc_tpsi.net.mpyc import runtime

SECINT = SimpleNamespace(__name__="SecInt64", bit_length=64, frac_length=0)
SECFXP = SimpleNamespace(__name__="SecFxp64:32", bit_length=64, frac_length=32)
each_table = pytest.mark.parametrize("table", [pd.DataFrame, pl.DataFrame, pa.table])


@pytest.fixture(autouse=True)
def without_mpyc(monkeypatch):
    mpc = SimpleNamespace(SecureObject=type("SecureObject", (), {}))
    monkeypatch.setattr(runtime, "current", lambda: mpc)


def totals(given, sectype=SECINT, size=None):
    count = len(given)
    return values.totals(values.snapshot(given), np.arange(count), size or count, sectype).tolist()


@each_table
def test_a_table_keeps_long_integers_beside_floats(table):
    table = table({"a": [2**62 + 1, -1], "b": [2.0, 3.0]})
    assert totals(table) == [[2**62 + 1, 2], [-1, 3]]
    assert totals(list(zip(table["a"], table["b"], strict=True))) == totals(table)
    assert totals(table["b"]) == [[2], [3]]


def test_records_are_rows():
    assert totals(np.array([(1, 2.0)], "i8,f4")) == [[1, 2]]


@each_table
@pytest.mark.parametrize("number", [1, 1.0])
def test_a_missing_value_is_refused_with_a_remedy(table, number):
    column = table({"a": [number, None]})["a"]
    remedy = "fillna" if hasattr(column, "fillna") else "fill_null"
    with pytest.raises(InputError, match=rf"position 1 is missing: .*{remedy}\(0\)"):
        totals(column)
    assert totals(getattr(column, remedy)(0)) == [[1], [0]]


@pytest.mark.parametrize("given", [pd.array([1, None]), np.ma.array([1.0, 2.0], mask=[0, 1])])
def test_other_marks_of_a_missing_value(given):
    with pytest.raises(InputError, match="position 1 is missing"):
        totals(given)


def test_a_fraction_for_an_integer_type_is_refused_with_a_remedy():
    with pytest.raises(InputError, match=r"SecInt64 holds no fractions: .*SecFxp\(64, 32\)"):
        totals(pd.Series([1.0, 2.5]))
    assert totals(pd.Series([1.0, 2.5]), SECFXP) == [[2**32], [5 * 2**31]]


@pytest.mark.parametrize("count", [1, 300, 1000])
def test_a_dummy_costs_the_work_of_a_value(count, monkeypatch):
    seen, scaled = [], values._scaled
    monkeypatch.setattr(values, "_scaled", lambda x, *rest: seen.append(x) or scaled(x, *rest))
    assert len(totals([(0.5, 2)] * count, SECFXP, 1000)) == 1000
    assert seen == [0.5] * 1000 + [2] * 1000
