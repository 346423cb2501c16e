import datetime
import io
import zipfile

import pytest
from openpyxl.xml.constants import SHARED_STRINGS, SHEET_MAIN_NS

from mpyc_tpsi.files import limits
from mpyc_tpsi.files.reading.formats import xlsx as workbooks


def rewritten(data, old, new):
    """The workbook with a change to its XML that openpyxl would not write."""
    file = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(data)) as source,
        zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as target,
    ):
        parts = {name: source.read(name) for name in source.namelist()}
        assert any(old in part for part in parts.values())
        for name, part in parts.items():
            target.writestr(name, part.replace(old, new))
    return file.getvalue()


def formatted(number_format):
    return lambda book: setattr(book.active["A2"], "number_format", number_format)


def test_workbook(read, xlsx):
    rows = [
        ["Export"],
        [],
        ["Seen", " ID "],
        [datetime.date(2024, 1, 2), "00417"],
        [1.5, None],
        ["=1+1", "9007199254740993"],
        [True, 418],
        [None, "Café\xa0_x000D_"],
    ]
    for column in ("id", "2"):
        items = read("a.xlsx", xlsx(rows), column)
        assert items.keys == ["00417", "9007199254740993", "418", "café"]
        assert 'sheet "Sheet", column 2 "ID", header in row 3' in items.summary


@pytest.mark.parametrize(
    ("number_format", "key"),
    [
        *[("00000", "00417"), ("00", "417"), (r"00\-00", "04-17"), ("#,##0.00", "417")],
        *[("@", "417"), ('0#" "##', "0417"), (r"\(00\)\ 000", "00417"), ('#,##0" kr"', "417")],
    ],
)
def test_number_as_shown(read, xlsx, number_format, key):
    assert read("a.xlsx", xlsx([["id"], [417]], formatted(number_format))).keys == [key]


def test_number_with_added_text(refusal, xlsx):
    assert "format adds" in refusal("a.xlsx", xlsx([["id"], [417]], formatted('"K"00000')))


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        (9007199254740993, "only 15 digits"),
        (1.5, "fraction"),
        (True, "TRUE or FALSE"),
        (datetime.datetime(2024, 1, 2, 3), "a time"),
        ("#N/A", "error value"),
        ("=1+1", "formula without a result"),
    ],
)
def test_unusable_cell(refusal, xlsx, value, expected):
    message = refusal("a.xlsx", xlsx([["id"], ["x1"], [value]]))
    assert message.startswith("a.xlsx, row 3, column 1: ")
    assert expected in message


def test_a_date_is_a_key_unless_it_may_have_been_text(read, refusal, xlsx):
    rows = [["day"], [datetime.date(1980, 9, 2)]]
    assert read("a.xlsx", xlsx(rows, formatted("dd/mm/yyyy"))).keys == ["1980-09-02"]
    assert "part of a date" in refusal("a.xlsx", xlsx(rows, formatted("d-mmm")))


def test_a_merged_cell_counts_in_each_row_of_data(read, xlsx):
    def merge(book):
        for cells in "A1:B1", "A2:A3", "B2:B3", "A4:A6":
            book.active.merge_cells(cells)

    rows = [["Title"], ["bank", "id"], [], ["B1", 1], [None, 2], [None, 3], [None, 4]]
    items = read("a.xlsx", xlsx(rows, merge), ("bank", "id"))
    assert items.keys == [("b1", "1"), ("b1", "2"), ("b1", "3"), ("", "4")]


def test_odd_workbooks_are_not_called_damaged(read, refusal, xlsx):
    data = xlsx([["id"], [417]])
    assert read("a.xlsx", rewritten(data, b'<c r="A2"', b'<c s="9" r="A2"')).keys == ["417"]
    usual, strict = b"schemas.openxmlformats.org/officeDocument/2006", b"purl.oclc.org/ooxml"
    assert "Strict Open XML" in refusal("a.xlsx", rewritten(data, usual, strict))


def test_formula_with_a_result(read, xlsx):
    data = rewritten(xlsx([["id"], ["x1"], [], ["=1+1"], ["x3"]]), b"</f>", b"</f><v>2</v>")
    assert read("a.xlsx", data).keys == ["x1", "2", "x3"]


def test_sheets(read, refusal, xlsx):
    def add_sheets(book):
        book.create_sheet("Empty")
        book.create_sheet("Other").append(["y1"])

    def hide_first(book):
        add_sheets(book)
        book.active = 2
        book["Sheet"].sheet_state = "hidden"

    data = xlsx([["x1"]], add_sheets)
    assert 'the sheets are 1 "Sheet", 2 "Empty", 3 "Other"' in refusal("a.xlsx", data)
    assert 'no sheet "4"' in refusal("a.xlsx", data, sheet="4")
    for sheet in ("other", "3"):
        assert read("a.xlsx", data, sheet=sheet, header=False).keys == ["y1"]
    assert read("a.xlsx", xlsx([], add_sheets), header=False).keys == ["y1"]
    assert read("a.xlsx", xlsx([["x1"]], hide_first), header=False).keys == ["y1"]


def test_wrong_dimensions_lose_no_rows(read, xlsx):
    data = rewritten(xlsx([["id"], ["x1"], ["x2"]]), b'ref="A1:A3"', b'ref="A1:A2"')
    assert read("a.xlsx", data).keys == ["x1", "x2"]


def test_damaged_workbooks(refusal, xlsx):
    data = xlsx([["id"], ["x1"]])
    assert "damaged" in refusal("a.xlsx", data[:-100])
    assert "damaged" in refusal("a.xlsx", rewritten(data, b"</sheetData>", b""))
    entities = b'<!DOCTYPE a [<!ENTITY b "c">]><worksheet '
    assert "damaged" in refusal("a.xlsx", rewritten(data, b"<worksheet ", entities))
    assert "not xlsx" in refusal("a.xlsx", "id\nx1\n")


def test_size_limits(refusal, xlsx, monkeypatch):
    data = xlsx([["id"], ["x1"]])
    bomb = rewritten(data, b"<sheetData>", b"<sheetData>" + b" " * 17 * limits.MIB)
    assert "over the limit" in refusal("a.xlsx", bomb)
    for limit in (len(data), 100):
        monkeypatch.setattr(limits, "MAX_HELD_SIZE", limit)
        assert "over the limit" in refusal("a.xlsx", data)


@pytest.mark.parametrize("shared", [False, True])
def test_escapes_in_either_case(read, xlsx, zipped, shared):
    stored = [
        "a_x000d_",
        "b_x000D__x000a_",
        "c_x0020_d",
        "_x005f_x000D_",
        "_xD83D__xDE00_",
        "x005F_",
    ]
    data = xlsx([["id"], *([text] for text in stored)])
    if shared:  # as Excel stores text
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            parts = {name: archive.read(name).decode() for name in archive.namelist()}
        sheet = "xl/worksheets/sheet1.xml"
        for index, text in enumerate(stored):
            inline = f't="inlineStr"><is><t>{text}</t></is>'
            assert inline in parts[sheet]
            parts[sheet] = parts[sheet].replace(inline, f't="s"><v>{index}</v>')
        strings = "".join(
            f"<si><r><t>{text[0]}</t></r><r><t>{text[1:]}</t></r><rPh><t>sound</t></rPh></si>"
            for text in stored
        )
        parts["xl/sharedStrings.xml"] = f'<sst xmlns="{SHEET_MAIN_NS}">{strings}</sst>'
        entry = f'<Override PartName="/xl/sharedStrings.xml" ContentType="{SHARED_STRINGS}"/>'
        types = parts["[Content_Types].xml"]
        parts["[Content_Types].xml"] = types.replace("</Types>", f"{entry}</Types>")
        data = zipped(parts)
    assert list(read("a.xlsx", data).spellings) == ["a", "b", "c d", "_x000D_", "😀", "x005F_"]


def test_sheet_with_a_filter_on_text(read, xlsx):
    """openpyxl refuses this before version 3.1.3."""
    rule = b'<customFilters><customFilter operator="notEqual" val=" "/></customFilters>'
    element = b'<autoFilter ref="A1:A2"><filterColumn colId="0">%s</filterColumn></autoFilter>'
    data = rewritten(xlsx([["id"], ["x1"]]), b"</sheetData>", b"</sheetData>" + element % rule)
    assert read("a.xlsx", data).keys == ["x1"]


def test_only_stored_cells_are_read(read, xlsx, monkeypatch):
    def spread(book):
        book.active["XFD2"], book.active["A1000000"] = "far", "x2"

    seen = []
    monkeypatch.setattr(workbooks, "cell_text", lambda cell, _: seen.append(cell) or cell.value)
    items = read("a.xlsx", xlsx([["id"], ["x1"]], spread), "id", trust=True)
    assert items.keys == ["x1", "x2"] and "999,997 empty rows" in items.summary
    assert len(seen) < 10


def test_rows_without_cells(read, refusal, xlsx):
    data = xlsx([["id"], ["x1"], [1.5]])
    unnumbered = rewritten(data, b'<row r="3">', b'<row/><row r="7"></row><row/><row>')
    assert "row 9," in refusal("a.xlsx", unnumbered)
    data = rewritten(xlsx([["id"], ["x1"]]), b"</sheetData>", b"<row/>" * 2**21 + b"</sheetData>")
    assert read("a.xlsx", data, trust=True).keys == ["x1"]
    assert "header is empty" in refusal("a.xlsx", xlsx([["id"], [], ["x1"]]), header_row=2)
