"""Excel workbooks (xlsx), read row by row with openpyxl."""

import io
import re
import warnings
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import dropwhile, islice, tee
from typing import IO, Any

from defusedxml.ElementTree import iterparse
from openpyxl.cell.read_only import ReadOnlyCell
from openpyxl.reader.excel import ExcelReader
from openpyxl.utils import range_boundaries
from openpyxl.worksheet._reader import WorkSheetParser
from openpyxl.xml.constants import SHARED_STRINGS, SHEET_MAIN_NS

from mpyc_tpsi.files import limits
from mpyc_tpsi.files.faults import Fault, Log, Remedy
from mpyc_tpsi.files.keys.text import fold
from mpyc_tpsi.messages import Message, Quote, listing

from ..collector import Collector
from ..options import Layout
from ..rows import SAMPLE_ROWS, Row, cells_at, column_number
from ..source import BOUNDED_METHODS
from ..table import read_table
from .xlsx_cells import cell_text

_MERGED = re.compile(rb"""<(?:\w+:)?mergeCell\s[^<>]*?ref=["']([A-Z]+\d+:[A-Z]+\d+)""")
# Rows without cells, and what shows that no later row is numbered by counting them
_EMPTY_ROWS = re.compile(rb"(?:<row\b[^<>]*(?:/>|></row>)\s*){1,4000000}(?=(<row r=|</sheetData)?)")


class Sheet:
    """The sheet to read: `sample` has its first filled rows, and `read` then reads all of it."""

    def __init__(self, file: IO[bytes], wanted: str | None) -> None:
        # These warnings are about features that saving would lose, and some quote a cell.
        warnings.filterwarnings("ignore", module=r"openpyxl\.")
        with _unless_damaged():
            reader = _Reader(io.BytesIO(_load(file)), read_only=True, keep_links=False)
            reader.read()
            self._sheet = _choose_sheet(reader.wb, wanted)
            xml = _xml(self._sheet)
            self._merged = _merged_ranges(xml)
        self._rows, ahead = tee(_rows(self._sheet, xml))
        self.sample = list(islice((row for row in ahead if row.extent), SAMPLE_ROWS))

    def read(self, layout: Layout, collector: Collector) -> None:
        collector.log.notes.append(f"sheet {Quote(self._sheet.title)!s}")
        line = layout.header_row or 0
        rows = dropwhile(lambda row: row.line < line, self._rows)
        header = next(rows, None) if line else None
        if header and header.line > line:
            header = Row(line, [])
        read_table(header, self._with_merged_cells(rows, line, collector.log), layout, collector)

    def _with_merged_cells(self, rows: Iterator[Row], line: int, log: Log) -> Iterator[Row]:
        """Yield the rows below `line`, with the value of a merged cell in each that it spans."""
        spanning: dict[int, tuple[int, str]] = {}  # by column: the last row, and the value
        for stored in rows:
            # Rows that are not stored can differ only where a merged cell ends.
            starts = {line + 1, *(last + 1 for last, _ in spanning.values())}
            gap = [Row(start, []) for start in sorted(starts) if line < start < stored.line]
            log.drop_empty(max(stored.line - line - 1 - len(gap), 0))
            for row in *gap, stored:
                for index, last in self._merged.get(line := row.line, ()):
                    spanning[index] = last, cells_at([row.cells], index)[0]
                spanning = {index: span for index, span in spanning.items() if line <= span[0]}
                for index, (_, value) in spanning.items():
                    if not row.cell(index):
                        _put(row, index, value)
                yield row


def _put(row: Row, index: int, text: str) -> None:
    if text:
        row.cells.extend([""] * (index + 1 - len(row.cells)))
        row.cells[index] = text


def _xml(sheet: Any) -> bytes:
    """The sheet without its empty rows, of which formatting can leave a million."""
    with sheet._get_source() as part:
        return _EMPTY_ROWS.sub(lambda rows: b"" if rows[1] else rows[0], part.read())


def _merged_ranges(xml: bytes) -> dict[int, list[tuple[int, int]]]:
    """By first row, the column from 0 and the last row. openpyxl streams rows without these."""
    ranges = defaultdict(list)
    for name in _MERGED.findall(xml):
        column, first, _, last = map(int, filter(None, range_boundaries(name.decode())))
        ranges[first].append((column - 1, last))
    return ranges


@contextmanager
def _unless_damaged() -> Iterator[None]:
    try:
        yield
    except (Fault, MemoryError):
        raise
    except Exception:  # openpyxl has no error class of its own
        raise Fault("the file is damaged, or not an xlsx workbook", "save it again") from None


def _load(file: IO[bytes]) -> bytes:
    """The whole file, if it is not too large. `zipfile` holds parts to their declared sizes."""
    with zipfile.ZipFile(file) as archive:
        parts, size = archive.infolist(), file.seek(0, io.SEEK_END)
        limits.check_unpacked(size, max(size, sum(part.file_size for part in parts)), held=True)
        for part in parts:
            limits.check_unpacked(part.compress_size, part.file_size, held=True)
            if part.compress_type not in BOUNDED_METHODS:
                raise ValueError("xlsx has no other methods")
            if part.filename == "_rels/.rels" and b"//purl.oclc.org/" in archive.read(part):
                raise Fault("Strict Open XML cannot be read", "save it as a usual Excel Workbook")
    file.seek(0)
    return file.read()


class _Reader(ExcelReader):
    def read_strings(self) -> None:
        """Keep the strings as stored. openpyxl drops the escape that marks `_x000D_` as text."""
        package: Any = self.package
        part = package.find(SHARED_STRINGS)
        if part is None:
            return
        strings: list[Any] = self.shared_strings
        space = f"{{{SHEET_MAIN_NS}}}"
        with self.archive.open(part.PartName[1:]) as file:
            for _, node in iterparse(file):
                if node.tag == f"{space}si":
                    runs = [node, *node.findall(f"{space}r")]
                    strings.append("".join(run.findtext(f"{space}t", "") for run in runs))
                    node.clear()


def _choose_sheet(book: Any, wanted: str | None) -> Any:
    sheets = book.worksheets
    available = Message("the sheets are {}", listing([sheet.title for sheet in sheets]))
    choose = Remedy("choose one with {}", sheet=...)
    if wanted is not None:
        named = [sheet for sheet in sheets if fold(sheet.title) == fold(wanted)]
        if named or 1 <= (number := column_number(wanted) or 0) <= len(sheets):
            return named[0] if named else sheets[number - 1]
        raise Fault(Message("there is no sheet {}: {}", Quote(wanted), available), choose)
    filled = [sheet for sheet in sheets if any(row.extent for row in _rows(sheet, _xml(sheet)))]
    candidates = [sheet for sheet in filled if sheet.sheet_state == "visible"] or filled
    if len(candidates) > 1:
        raise Fault(Message("several sheets have data: {}", available), choose)
    return (candidates or sheets)[0]


def _rows(sheet: Any, xml: bytes) -> Iterator[Row]:
    """Yield the stored rows as text. openpyxl's `iter_rows` would make up all that lies between.

    Among stored results, a formula that was never calculated looks like an empty cell. So this
    reads the formulas, and the results alongside from the first formula on.
    """

    def parse(results: bool) -> Iterator[tuple[int, list[dict[str, Any]]]]:
        book = sheet.parent
        dates = book.epoch, book._date_formats, book._timedelta_formats
        yield from WorkSheetParser(io.BytesIO(xml), sheet._shared_strings, results, *dates).parse()

    results = None
    with _unless_damaged():
        for position, (line, cells) in enumerate(parse(False)):
            if line > limits.MAX_SHEET_ROWS:
                raise ValueError("Excel has no more rows")
            if results is None and any(cell["data_type"] == "f" for cell in cells):
                results = islice(parse(True), position, None)
            row = Row(line, [])
            for cell, result in zip(cells, next(results)[1] if results else cells, strict=True):
                text = cell_text(ReadOnlyCell(sheet, **result), ReadOnlyCell(sheet, **cell))
                _put(row, cell["column"] - 1, text)
            yield row
