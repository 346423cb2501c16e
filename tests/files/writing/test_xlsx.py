import os
import pty
import re
import zipfile

import openpyxl
import pytest

from mpyc_tpsi import InputError, read_items
from mpyc_tpsi.files import limits
from mpyc_tpsi.files.writing import Destination, Table, check_destination


def sheets(path="a.xlsx"):
    return {sheet.title: list(sheet.values) for sheet in openpyxl.load_workbook(path)}


def test_keys_are_text_and_nothing_is_a_formula(make_result, printed):
    items = ["00417", "123456789012345678", "=1+1", "+12025550101", "#N/A", "TRUE", " 1e5 "]
    printed(make_result(items), path="a.xlsx", names=("=a", "b", "c"))
    rows = [("element", "count", "holders"), *((item, 2, "=a;c") for item in items)]
    assert sheets() == {"Matches": rows}
    column = openpyxl.load_workbook("a.xlsx").active["A"]
    assert {(cell.data_type, cell.number_format) for cell in column} == {("s", "@")}
    with zipfile.ZipFile("a.xlsx") as archive:
        assert not re.search(b"<f[ >]", archive.read("xl/worksheets/sheet1.xml"))


def test_leaders_missing_parties_and_full_sheets(make_result, printed, monkeypatch):
    monkeypatch.setattr(limits, "MAX_SHEET_ROWS", 101)
    results = (make_result([str(n) for n in range(75)], leader=i, missing=(1,)) for i in (0, 2))
    printed(*results, path="a.xlsx")
    header = "leader", "element", "count", "holders"
    rows = [(leader, str(n), 2, "0;2") for leader in "02" for n in range(75)]
    assert sheets() == {
        "Matches": [header, *rows[:100]],
        "Matches 2": [header, *rows[100:]],
        "Missing": [("Missing: party 1. Its items were not counted.",)],
    }


def test_no_match_and_an_overlong_cell(make_result, printed):
    printed(make_result([]), path="a.xlsx")
    assert sheets() == {"Matches": [("element", "count", "holders")]}
    printed(make_result(rows=Table(["note"], [["x" * 40_000]], [(0, 2)])), path="a.xlsx")
    assert sheets()["Matches"][1][0] == "x" * 32_766 + "…"


def test_a_terminal_is_refused():
    screen, terminal = pty.openpty()
    with open(screen), open(terminal), pytest.raises(InputError, match="as in -o out"):
        check_destination(Destination("xlsx", os.ttyname(terminal)), [0], [])


def test_only_a_whole_escape_is_escaped(make_result, printed):
    items = ["img_x1080.png", "a_x0041_", "b_x0041\x01"]
    printed(make_result(items), path="a.xlsx")
    assert sheets()["Matches"][1][0] == items[0]  # openpyxl shows a cell as it is stored
    assert read_items("a.xlsx", column="element", normalize="exact") == list(map(str.encode, items))
