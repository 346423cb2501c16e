"""Amounts and notes, with `decimal` as the oracle."""

import json
import pickle
import random
from decimal import Decimal

import pytest

from mpyc_tpsi.engine.lists import ListPart
from mpyc_tpsi.files.amounts import DECIMALS
from mpyc_tpsi.files.faults import Fault
from mpyc_tpsi.files.reading import ReadOptions, read_list


def units(*numbers):
    return [int(Decimal(number).scaleb(DECIMALS)) for number in numbers]


def read(path, **options):
    given = {"columns": ("id",), "sum_column": "amount"} | options
    items = read_list(str(path), ReadOptions(**given))
    return items, pickle.loads(pickle.dumps(ListPart(items.keys, (), None, items.extras)))


def table(folder, cells):
    path = folder / "a.csv"
    rows = "".join(f'k{i};"{cell}"\n' for i, cell in enumerate(cells))
    path.write_text("id;amount\n" + rows, encoding="utf-8")
    return path


def amounts(folder, cells):
    return read(table(folder, cells))[1].amounts_of([b"k%d" % i for i in range(len(cells))])


@pytest.mark.parametrize("marks", [",.", ".,", " ,", "'.", "\u202f,", "_.", "_,"])
@pytest.mark.parametrize("negative", ["-{}", "{}-", "(€{})", "{} EUR DR"])
@pytest.mark.parametrize(("digits", "places"), [(12, 2), (18, 8)])
def test_random_amounts(tmp_path, marks, negative, digits, places):
    rng, numbers = random.Random(1), []
    for _ in range(700):
        scale = rng.randint(0, places)
        limit = 10 ** (rng.randint(1, digits) + scale)
        numbers.append(Decimal(rng.randrange(1 - limit, limit)).scaleb(-scale))
    spelling = str.maketrans({",": marks[0].strip("_"), ".": marks[1]})
    cells = [
        (negative if n < 0 else "{}").format(f"{abs(n):,f}".translate(spelling)) for n in numbers
    ]
    assert amounts(tmp_path, cells) == units(*numbers)


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1,234", "-1.234", "5.00"], ["1234", "-1.234", "5"]),
        (["1,234", "1.234", "1.000.000"], ["1.234", "1234", "1e6"]),
        (["Rs.1,23,456", "Rs. 5", ".5"], ["123456", "5", ".5"]),
        (["5 CR", "6Dr", "0"], ["5", "-6", "0"]),
        (["Fr. 12.-", "0.125"], ["12", ".125"]),
    ],
)
def test_spellings(tmp_path, cells, expected):
    assert amounts(tmp_path, cells) == units(*expected)


@pytest.mark.parametrize(
    ("first", "second", "problem"),
    [
        ("1", "7,777", "decimals or thousands"),
        ("1.5", "77,7", "implies a decimal comma"),
        ("$1", "€77", "currency is not"),
        ("1 CR", "77", "either sign"),
        ("1", "", "missing"),
        ("1", "7.7E+11", "scientific"),
        ("1", "77 MIO", "not one sign"),
        ("1", "(-77)", "not one sign"),
        ("1", "77²", "not a number"),
        ("1", "77 77", "grouped"),
        ("1", "7" * 19, "or more"),
        ("1", "0." + "7" * 9, "8 decimals"),
    ],
)
def test_refusals(tmp_path, first, second, problem):
    with pytest.raises(Fault, match=problem) as caught:
        read(table(tmp_path, [first, second]), skip_invalid=True)
    assert caught.value.line == 3
    assert "77" not in str(caught.value)


@pytest.mark.parametrize("kind", ["json", "xlsx", "parquet", "decimals", "zeek"])
def test_formats(tmp_path, kind):
    names, path = ["amount", "id", "note"], tmp_path / f"a.{kind}"
    rows = [[1.125, "a", " x "], [None, None, "y"], [1e-8, "A", "w"], [-2.0, "a", "x"]]
    if kind == "json":
        path.write_text(json.dumps([dict(zip(names, row, strict=True)) for row in rows]))
    elif kind == "zeek":
        lines = ["#fields\tamount\tid\tnote", "1.125\ta\tx", "0.00000001\tA\tw", "-2\ta\tx"]
        path.write_text("\n".join(lines) + "\n")
    elif kind == "xlsx":
        book = pytest.importorskip("openpyxl").Workbook()
        for row in names, *rows:
            book.active.append(row)
        book.save(path)
    else:
        for row in rows if kind == "decimals" else ():
            row[0] = row[0] and Decimal(str(row[0]))
        data = pytest.importorskip("pyarrow").table(list(zip(*rows, strict=True)), names)
        pytest.importorskip("pyarrow.parquet").write_table(data, path)
    _, part = read(path, attach_column="note")
    assert part.amounts_of([b"z", b"a"]) == units(0, "-0.87499999")
    assert part.notes_of([b"z", b"a"]) == [[], ["x", "w"]]


def test_json_keeps_digits_that_a_double_loses(tmp_path):
    (path := tmp_path / "a.json").write_text('[{"id": "a", "amount": 10000000000000000.01}]')
    assert read(path)[1].amounts_of([b"a"]) == units("10000000000000000.01")


def test_the_amount_of_a_skipped_key_is_reported(tmp_path):
    (path := tmp_path / "a.csv").write_text("id,amount\n192.0.2.1,1.50\nbad,2\n")
    items, _ = read(path, normalize="ip", skip_invalid=True)
    assert "1 amount read with a decimal point" in items.summary
    assert [w.line for w in items.warnings if "in no total" in str(w)] == [3]


def test_a_row_of_several_items_has_notes_but_no_amount(tmp_path):
    (path := tmp_path / "a.log").write_text(
        "#fields\tid\tamount\n#types\tset[string]\tcount\na,b\t5\n"
    )
    for options in {}, {"extract": r"\w"}:
        with pytest.raises(Fault, match="several items"):
            read(path, **options)
    _, part = read(path, sum_column=None, attach_column="amount")
    assert part.notes_of([b"a", b"b"]) == [["5"], ["5"]]


def test_a_list_has_no_amounts(tmp_path):
    (path := tmp_path / "a.list").write_text("a\nb\n")
    with pytest.raises(Fault, match="need columns"):
        read(path, columns=())
