"""Values whose labels contradict their positions, those that do not, and each remedy."""

import warnings
from collections import namedtuple

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from mpyc_tpsi import InputError, PeerError
from mpyc_tpsi.api.secure import labels, values
from mpyc_tpsi.api.secure.intersection import _read
from tests.net.wired import outcomes

ROWS = pd.DataFrame({"acct": ["c", "a", "c", "b"], "no": [2, 0, 2, 1], "amt": [1, 20, 300, 4000]})
SUMS = {"a": 20, "b": 4000, "c": 301}


def read(items, given):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        copy, columns = _read(items, given)
    return list(zip(copy, columns.columns[-1], strict=True))


@pytest.mark.parametrize("key", ["acct", "no", ["acct", "no"]], ids=str)
@pytest.mark.parametrize("columns", ["amt", ["amt"]], ids=["series", "table"])
def test_sums_by_group_with_the_items_in_another_order(key, columns):
    sums = ROWS.groupby(key)[columns].sum()
    items = ROWS.set_index(key).index.unique()
    for given in items, items.tolist(), pd.Series(items.tolist()):
        with pytest.raises(InputError, match=r"pass values\.index as the items"):
            read(given, sums)
    assert [amount for _, amount in read(sums.index, sums)] == list(SUMS.values())
    assert read(items, sums.to_numpy()) == list(zip(items, SUMS.values(), strict=True))


@pytest.mark.parametrize("mapping", [SUMS, {101: 5, 7: 6}, {101: 5, 102: 6, 103: 9}])
def test_a_series_in_the_place_of_a_dictionary(mapping):
    series = pd.Series(mapping)
    for given in series.copy(), series.to_numpy():
        with pytest.raises(InputError, match=r"pass series\.index as the items"):
            read(series, given)
    assert read(series.index, series) == list(mapping.items())
    assert read(series.tolist(), series) == [(amount, amount) for amount in mapping.values()]


@pytest.mark.parametrize(
    "rows",
    [
        ROWS,
        ROWS.iloc[[3, 0, 1]],
        ROWS.set_index("acct", drop=False),
        ROWS.set_index("no", drop=False),
    ],
    ids=["plain", "filtered", "by account", "by number"],
)
@pytest.mark.parametrize("key", ["acct", "no"])
def test_two_columns_of_one_table_go_by_position(rows, key):
    expected = list(zip(rows[key], rows["amt"], strict=True))
    assert read(rows[key], rows["amt"]) == read(rows[key].tolist(), rows["amt"]) == expected


@pytest.mark.parametrize(
    ("items", "index"),
    [
        ([103, 101, 102], pd.RangeIndex(101, 104)),
        ([3, 1, 2], pd.Index([1.0, 2.0, 3.0])),
        ([b"c", b"a", b"b"], pd.Index(["a", "b", "c"])),
        (["3", "1", "2"], pd.Index([1, 2, 3])),
        (
            list(zip("cab", np.array([3, 1, 2]), strict=True)),
            pd.MultiIndex.from_arrays([["a", "b", "c"], [1, 2, 3]]),
        ),
    ],
)
def test_labels_are_compared_as_items_are(items, index):
    with pytest.raises(InputError, match="has the items in another order"):
        read(items, pd.Series([5, 6, 9], index))


@pytest.mark.parametrize(
    "given", [pd.Series(SUMS) * 100, pd.Series(SUMS, dtype=float), pd.Series(SUMS).to_frame()]
)
def test_amounts_as_items_beside_values_that_were_made_from_them(given):
    with pytest.raises(UserWarning, match=r"pass series\.index as the items"):
        read(pd.Series(SUMS), given)


def test_a_column_can_be_its_own_values_and_an_index_can_be_normalised():
    assert read(ROWS["no"], ROWS["no"]) == [(2, 2), (0, 0), (2, 2), (1, 1)]
    sums = pd.Series({"A": 1, "a": 2, "b": 3})
    assert read(sums.index.str.lower(), sums) == [("a", 1), ("a", 2), ("b", 3)]


@pytest.mark.parametrize(
    ("items", "given"),
    [
        (ROWS.sort_values("acct")["acct"], ROWS["amt"]),
        (["b", "c", "d"], pd.Series(SUMS)),
        ({"a", "b"}, [1, 2]),
        ([0, 1, 2], pd.Series([1, 3, 5], [1, 2, 0])),
    ],
    ids=["one column sorted", "most items elsewhere", "a set", "numbers of rows"],
)
def test_what_is_only_likely_to_be_wrong_is_a_warning(items, given):
    with pytest.raises(UserWarning, match="each item may get another's value"):
        read(items, given)


def test_the_remedy_for_one_sorted_column():
    items = ROWS["acct"].sort_values()
    assert sorted(read(items, ROWS["amt"].loc[items.index])) == sorted(
        read(ROWS["acct"], ROWS["amt"])
    )


def compare(*tables):
    def party(session):
        own = values.snapshot(tables[session.pid])
        return labels.check_columns(session, own.names or own.fields)

    return outcomes(len(tables), party)


def records(columns):
    return np.array([(1, 2)], [(name, int) for name in columns])


def named_tuples(columns):
    return [namedtuple("Row", columns)(1, 2)]


@pytest.mark.parametrize("table", [pd.DataFrame, pl.DataFrame, pa.table, records, named_tuples])
def test_the_same_columns_in_another_order(table):
    usual, swapped = pd.DataFrame({"qty": [1], "price": [2]}), {"price": [2], "qty": [1]}
    usual.columns = ["Qty", "PRICE"]
    first, second, odd = compare(usual, table({"qty": [1], "price": [2]}), table(swapped))
    assert all(isinstance(error, PeerError) for error in (first, second, odd))
    assert first.party == second.party == 2
    assert "party 2 has the columns of its values in another order" in str(first)
    others = table({"amount": [2], "qty": [1]}), pd.DataFrame(swapped).to_numpy(), [(1, 2)]
    assert compare(usual, *others) == [None] * 4
