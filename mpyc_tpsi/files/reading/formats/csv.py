"""CSV, TSV and their relatives, among them our own results and columns set apart by spaces."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import chain, islice
from typing import Any

from mpyc_tpsi.core.items.packed import in_batches
from mpyc_tpsi.files.faults import Fault, Log, Remedy
from mpyc_tpsi.files.keys.text import fold, trim

from ..collector import Collector
from ..comments import FENCE, Comments, any_of, standing_alone
from ..options import DELIMITER_NAMES, Layout, ReadOptions
from ..rows import Record, Row
from ..table import read_table
from ..text import Text

# Exports write ="00417" or '00417 so that a spreadsheet keeps the zeros.
_GUARDED_TEXT = re.compile(r"""\s*(?:="([^"]*)"|'(\d+))\s*""")
# The apostrophes that `writing.formats.csv` adds, in a file that has its header.
_OUR_GUARD = re.compile(r"""(^|[;\t\r\n])'(?=['\t\r\n]|["\s]*[-=+@＝＋－＠])""")
_ODD_START = re.compile(r'\n(?:"?[Ss][Ee][Pp]=|(?![\w",+]))')  # of a line that may be no record
_UNQUOTED = Remedy("if quotes are mere text here, give {}", input_format="unquoted")
_QUOTE = "quote the whole cell and double the quotes in it"
_BACKSLASH = "a quote has a backslash before it, which is no escape in CSV"
_DOUBLED = "export it with quotes doubled (in Spark, set the option escape to a quote)"
_BATCH_LINES = 256
HASHDEEP_HEADER = re.compile(r"%%%% (size,[\w,-]+,filename)\s*")


def read(text: Text, layout: Layout, collector: Collector) -> None:
    delimiter, marks, log = layout.delimiter or ",", layout.comment or (), collector.log
    log.notes.append(f"{DELIMITER_NAMES.get(delimiter, repr(delimiter))}-separated")
    lines = text.lines(layout.header_row or 1)
    written = list(islice(lines, bool(layout.header_row)))
    first = [(n, without_mark(line, marks)) for n, line in written]
    rows: Iterator[Record]
    if written and (names := HASHDEEP_HEADER.fullmatch(written[0][1])):
        rows = _hashdeep_rows(names[1], chain([(written[0][0], names[1])], lines), log)
    elif delimiter == " ":
        comments = Comments(marks, collector)
        items = chain(first, ((n, comments.item(line, n)) for n, line in lines))
        rows = ((n, item.split()) for n, item in items if item is not None)
    else:
        rows = _Records(layout, collector.options, log).rows(chain(first, lines))
    header = next(map(Row._make, rows), None) if first else None
    read_table(header, rows, layout, collector)


def _hashdeep_rows(names: str, lines: Iterable[tuple[int, str]], log: Log) -> Iterator[Record]:
    """hashdeep quotes nothing, and the file's name is the rest of the line."""
    for number, line in lines:
        if (header := HASHDEEP_HEADER.fullmatch(line)) and header[1] != names:
            raise Fault("the columns change here", "read each list alone", line=number)
        if line.startswith(("#", "%%%%")):
            log.skip_comment()
        else:
            yield number, line.split(",", names.count(","))


def declared_delimiter(line: str) -> str | None:
    """The delimiter in a line such as Excel's `sep=;`, which may be quoted or padded."""
    match = re.fullmatch(r' *"?sep=([^\w"])"?[\s,;]*', line, re.IGNORECASE)
    return match[1] if match else None


def without_mark(header: str, marks: Sequence[str]) -> str:
    """A header without the mark that comments it out. `#` and `# of items` are names, and stay."""
    start = rf"(?:{any_of(marks)})+(?![,;|]| of )\s*(?:(?:fields|columns)(?::\s*|[\t,;|]))?"
    return re.sub(rf"(?i)^\s*{start}", "", header)


def is_prose(line: str) -> bool:
    """Whether no delimiter in a line has a value right behind it."""
    return not re.search(r"[,;|]\S|\t", trim(line).rstrip(",;"))


class _Records:
    """Quoting is strict: a lenient parser lets one stray quote swallow the rows after it."""

    def __init__(self, layout: Layout, options: ReadOptions, log: Log) -> None:
        self._delimiter = delimiter = layout.delimiter or ","
        self._log, self._exact, self._header_row = log, options.exact, layout.header_row
        quoting: Any = csv.QUOTE_NONE if layout.format == "unquoted" else csv.QUOTE_MINIMAL
        parse = partial(csv.reader, delimiter=delimiter, quoting=quoting, strict=True)
        self._parse = partial(parse, skipinitialspace=not options.exact)
        self._marks = tuple(mark for mark in layout.comment or () if mark != delimiter)
        self._mark = standing_alone(self._marks)
        self._doubts = options.comment is None
        escaped = re.escape(delimiter)
        self._padded_quote = re.compile(f'"[^\\S\n{escaped}]+(?={escaped}|$)')
        self._width = 0  # of the header
        self._ours = False  # whether that is the header of a result
        self._record: list[str] = []  # the lines that the parser has taken for the current row
        self._first_line = 0

    def rows(self, lines: Iterator[tuple[int, str]]) -> Iterator[Record]:
        """Yield each record with the number of its first line."""
        for number, header in self._one_by_one(lines, self._header_row) if self._header_row else ():
            names = set(map(fold, header))  # someone may have added columns, or lost some
            self._ours = {"count", "holders"} <= names or bool(names & {"element", "element_1"})
            self._width = len(header)
            yield number, header
        for batch in in_batches(lines, _BATCH_LINES):
            yield from self._at_once(batch) or self._one_by_one(chain(batch, lines), batch[-1][0])

    def _at_once(self, batch: list[tuple[int, str]]) -> Iterator[Record] | None:
        """The rows, if each line is a whole record and none may be a comment."""
        numbers, lines = zip(*batch, strict=True)
        block = "\n" + "\n".join(lines)
        marked = any(not _ODD_START.match(f"\n{mark}") and mark in block for mark in self._marks)
        marked = marked or '\\"' in block
        try:
            records = [] if marked or _ODD_START.search(block) else list(self._parse(lines))
        except csv.Error:
            return None
        if len(records) < len(lines):
            return None
        if "'" in block or '="' in block:
            for line, cells in zip(lines, records, strict=True):
                if "'" in line or '="' in line:
                    cells[:] = map(self._unguarded, cells)
        return zip(numbers, records, strict=True)

    def _one_by_one(self, lines: Iterable[tuple[int, str]], last: int) -> Iterator[Record]:
        """Yield the records up to the one that line `last` belongs to."""
        record, source = self._record, self._feed(lines, last)
        records = self._parse(source)
        while True:
            record.clear()
            try:
                cells = next(records, None)
            except csv.Error:
                cells = self._parse_again(source)
            if cells is None:
                return
            # Two stray quotes make one valid cell of all the rows between them.
            spare = [s.count(self._delimiter) + 1 - (self._width or len(cells)) for s in record]
            if len(record) > 1 and (not any(spare) or max(spare[1:-1], default=-1) >= 0):
                problem = "a quoted cell runs over lines that look like rows of their own"
                self._log.warn(problem, *self._remedies() or [_QUOTE], line=self._first_line)
            if len(cells) > self._width > 0 and self._fits_with_escapes():
                raise Fault(_BACKSLASH, _DOUBLED, line=self._first_line)
            if "=" in record[0] or "'" in record[0] or len(record) > 1:
                cells = list(map(self._unguarded, cells))
            yield self._first_line, cells

    def _feed(self, lines: Iterable[tuple[int, str]], last: int) -> Iterator[str]:
        for number, line in lines:
            if not self._record:
                self._first_line = number
            if self._record or number == self._header_row or not self._is_skipped(line, number):
                self._record.append(line + "\n")
                yield self._record[-1]
            if number >= last and not self._record:
                return

    def _is_skipped(self, line: str, number: int) -> bool:
        """In a table `#417` is a value, and so is `# 417` in a row with all its cells."""
        if "=" in line[:8] and declared_delimiter(line):
            return True
        text = trim(line)
        if not FENCE.fullmatch(text.rstrip(",;")):
            if not self._mark.match(text):
                return False
            if self._delimiter in text.rstrip(self._delimiter + " "):  # a second cell is filled
                if line.count(self._delimiter) + 1 == self._width or not is_prose(text):
                    return False
                if self._doubts and not self._width:
                    keep = Remedy("if it is a row, give {}", comment="")
                    self._log.warn("a line with cells is skipped as a comment", keep, line=number)
        self._log.skip_comment()
        return True

    def _parse_again(self, source: Iterator[str]) -> list[str]:
        """Try the record without spaces after its closing quotes."""
        tidied = (self._padded_quote.sub('"', line) for line in chain(self._record.copy(), source))
        try:
            return next(self._parse(tidied))
        except csv.Error as error:
            problem = "a quote is not closed, or has text after it"
            remedies = [_QUOTE, *self._remedies()]
            if _DOUBLED in remedies:
                problem, remedies = _BACKSLASH, [_DOUBLED]
            if "field limit" in str(error) and len(self._record) == 1:
                problem = (
                    f"a cell is longer than the limit of {csv.field_size_limit():,} characters"
                )
                remedies = ["export the table without that column"]
            raise Fault(problem, *remedies, line=self._first_line) from None

    def _fits_with_escapes(self) -> bool:
        r"""Whether the record is as wide as the header if \" is a quote, as Spark writes it."""
        lines = [re.sub(r'\\\\|\\"', "_", line) for line in self._record]
        with suppress(csv.Error):
            escaped = any('\\"' in line for line in self._record)
            return escaped and self._width in (0, len(next(self._parse(lines))))
        return False

    def _remedies(self) -> list[Remedy | str]:
        """What would make rows of the record, if its quotes are not those of CSV."""
        if self._fits_with_escapes():
            return [_DOUBLED]
        cells = self._record[0].rstrip(self._delimiter + "\n").count(self._delimiter) + 1
        return [] if cells > self._width > 0 else [_UNQUOTED]

    def _unguarded(self, cell: str) -> str:
        text = cell
        if self._ours:
            text = _OUR_GUARD.sub(r"\1", cell)
        if text == cell and not self._exact and (match := _GUARDED_TEXT.fullmatch(cell)):
            text = match[1] or match[2] or ""
        if text != cell:
            self._log.count("spreadsheet guard", "removed")
        return text
