"""Results as a workbook. Every cell but a count or a total is text, so none is a formula."""

import io
import re
from collections.abc import Iterator, Sequence
from decimal import Context, Decimal
from itertools import chain, islice
from typing import Any

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

from mpyc_tpsi.files import limits

from ..result import Result, Table, aligned
from ..visible import Number, for_file

_MAX_CELL_LENGTH = 32767  # as in Excel
_DIGITS = 15  # that Excel keeps of a number. A longer total stays exact, as text.
_EXACT = Context(prec=50)
_MAX_COLUMN_WIDTH = 60
# What XML cannot hold or would change, and the underscore that would be taken for an escape.
_UNFIT = "\0-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff"
_NEEDS_ESCAPE = re.compile(f"[{_UNFIT}]|_(?=x[0-9A-Fa-f]{{4}}[_{_UNFIT}])")


def render_xlsx(results: Sequence[Result], names: Sequence[str] | None) -> bytes:
    """Return a workbook whose rows go on in a further sheet when one is full."""
    tables = aligned([result.table() for result in results])
    header = ["leader"] * (len(results) > 1) + [*tables[0].headings, "count", "holders"]
    rows = _rows(results, tables, names)
    book = Workbook(write_only=True)
    first = list(islice(rows, 100))
    while first or not book.worksheets:
        number = len(book.worksheets) + 1
        sheet = book.create_sheet("Matches" if number == 1 else f"Matches {number}")
        _fill(sheet, header, first, rows)
        first = list(islice(rows, 100))
    if absence := results[0].absence(names):
        sheet = book.create_sheet("Missing")
        sheet.append([_cell(sheet, absence)])
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def _rows(
    results: Sequence[Result], tables: Sequence[Table], names: Sequence[str] | None
) -> Iterator[list[str | int]]:
    for result, table in zip(results, tables, strict=True):
        labels = result.labels(names)
        start = [labels[result.leader]] * (len(results) > 1)
        for *cells, group in zip(*table.columns, table.holders, strict=True):
            yield [*start, *cells, len(group), ";".join(labels[party] for party in group)]


def _fill(sheet: Any, header: list[str], first: list[Any], rest: Iterator[Any]) -> None:
    """Write the `first` rows, which decide the widths, and as many others as fit."""
    for number, cells in enumerate(zip(header, *first, strict=True), 1):
        width = max(len(str(cell)) for cell in cells) + 3
        sheet.column_dimensions[get_column_letter(number)].width = min(width, _MAX_COLUMN_WIDTH)
    sheet.freeze_panes = "A2"
    headings = [_cell(sheet, heading) for heading in header]
    for heading in headings:
        heading.font = Font(name="Calibri", size=11, bold=True)
    sheet.append(headings)
    for row in islice(chain(first, rest), limits.MAX_SHEET_ROWS - 1):
        sheet.append([_cell(sheet, value) for value in row])


def _cell(sheet: Any, value: str | int) -> Any:
    if isinstance(value, int):
        return value
    if type(value) is Number and len(Decimal(value).normalize(_EXACT).as_tuple().digits) <= _DIGITS:
        cell = WriteOnlyCell(sheet, float(value))
        cell.number_format = f"#,##0.{'0' * len(value.partition('.')[2])}".rstrip(".")
        return cell
    text = _NEEDS_ESCAPE.sub(lambda match: f"_x{ord(match[0]):04X}_", for_file(value))
    if len(text) > _MAX_CELL_LENGTH:
        text = text[: _MAX_CELL_LENGTH - 1] + "…"
    cell = WriteOnlyCell(sheet, text)
    cell.data_type, cell.number_format = "s", "@"  # the format keeps it text when it is edited
    return cell
