"""Excel workbooks (xlsx), read row by row with openpyxl."""

import io
import re
import warnings
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice, tee
from typing import IO, Any

from defusedxml.ElementTree import iterparse
from openpyxl.reader.excel import ExcelReader
from openpyxl.utils import range_boundaries
from openpyxl.xml.constants import SHARED_STRINGS, SHEET_MAIN_NS

from mpyc_tpsi.files import limits
from mpyc_tpsi.files.faults import Fault, Remedy
from mpyc_tpsi.files.keys.text import fold, trim
from mpyc_tpsi.messages import Message, Quote, listing

from ..collector import Collector
from ..options import Layout
from ..rows import SAMPLE_ROWS, Row, cells_at, column_number
from ..source import BOUNDED_METHODS
from ..table import read_table
from .xlsx_cells import cell_text

_MERGED = re.compile(rb"""<(?:\w+:)?mergeCell\s[^>]*?ref=["']([A-Z]+\d+:[A-Z]+\d+)""")


class Sheet:
    """The sheet to read: `sample` has its first filled rows, and `read` then reads all of it."""

    def __init__(self, file: IO[bytes], wanted: str | None) -> None:
        # These warnings are about features that saving would lose, and some quote a cell.
        warnings.filterwarnings("ignore", module=r"openpyxl\.")
        with _unless_damaged():
            data = _load(file)
            self._sheet = _choose_sheet(_open(data, results=False), wanted)
            self._merged = _merged_ranges(self._sheet)
        self._rows, ahead = tee(_rows(self._sheet, data))
        self.sample = list(islice((row for row in ahead if row.extent), SAMPLE_ROWS))

    def read(self, layout: Layout, collector: Collector) -> None:
        collector.log.notes.append(f"sheet {Quote(self._sheet.title)!s}")
        line = layout.header_row or 0
        header = next(islice(self._rows, line - 1, None), None) if line else None
        read_table(header, self._with_merged_cells(), layout, collector)

    def _with_merged_cells(self) -> Iterator[Row]:
        """Yield the rows, with the value of a merged cell in each row that it spans."""
        spanning: dict[int, tuple[int, str]] = {}  # by column: the last row, and the value
        for row in self._rows:
            for index, last in self._merged.get(row.line, ()):
                spanning[index] = last, cells_at([row.cells], index)[0]
            for index, (last, value) in spanning.items():
                if row.line <= last and not row.cell(index):
                    row.cells.extend([""] * (index + 1 - len(row.cells)))
                    row.cells[index] = value
            yield row


def _merged_ranges(sheet: Any) -> dict[int, list[tuple[int, int]]]:
    """By first row, the column from 0 and the last row. openpyxl streams rows without these."""
    ranges = defaultdict(list)
    with sheet._get_source() as part:
        for name in _MERGED.findall(part.read()):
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


def _open(data: bytes, *, results: bool) -> Any:
    """The workbook with its formulas, or with their stored `results`."""
    reader = _Reader(io.BytesIO(data), read_only=True, data_only=results, keep_links=False)
    reader.read()
    book: Any = reader.wb
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # some programs declare too few rows, and openpyxl believes them
    return book


def _choose_sheet(book: Any, wanted: str | None) -> Any:
    sheets = book.worksheets
    available = Message("the sheets are {}", listing([sheet.title for sheet in sheets]))
    choose = Remedy("choose one with {}", sheet=...)
    if wanted is not None:
        named = [sheet for sheet in sheets if fold(sheet.title) == fold(wanted)]
        if named or 1 <= (number := column_number(wanted) or 0) <= len(sheets):
            return named[0] if named else sheets[number - 1]
        raise Fault(Message("there is no sheet {}: {}", Quote(wanted), available), choose)
    filled = [sheet for sheet in sheets if _has_content(sheet)]
    candidates = [sheet for sheet in filled if sheet.sheet_state == "visible"] or filled
    if len(candidates) > 1:
        raise Fault(Message("several sheets have data: {}", available), choose)
    return (candidates or sheets)[0]


def _has_content(sheet: Any) -> bool:
    rows = islice(sheet.values, limits.MAX_SHEET_ROWS)
    return any(value is not None and trim(str(value)) for row in rows for value in row)


def _rows(sheet: Any, data: bytes) -> Iterator[Row]:
    """Yield the rows as text.

    Among stored results, a formula that was never calculated looks like an empty cell. So this
    reads the formulas, and the results alongside from the first formula on.
    """
    results: Iterator[Any] | None = None
    with _unless_damaged():
        for line, cells in enumerate(sheet.iter_rows(), 1):
            if line > limits.MAX_SHEET_ROWS:
                raise ValueError("Excel has no more rows")
            if results is None and any(cell.data_type == "f" for cell in cells):
                results = _open(data, results=True)[sheet.title].iter_rows(min_row=line)
            stored = cells if results is None else next(results)
            yield Row(line, list(map(cell_text, stored, cells)))
