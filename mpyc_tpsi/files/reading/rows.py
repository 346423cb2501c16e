"""The rows of a table, whatever its format, and which of their columns the user means."""

import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from itertools import compress, count
from typing import NamedTuple

from mpyc_tpsi.files.faults import Fault, Remedy
from mpyc_tpsi.files.keys.damage import has_undecoded_bytes
from mpyc_tpsi.files.keys.text import fold, trim
from mpyc_tpsi.messages import Message, Quote, Text, counted, listing

from .patterns import has_heading_word, is_address, is_domain, mostly

SAMPLE_ROWS = 100  # the rows that decide a file's layout

Record = tuple[int, list[str]]  # a `Row` as a plain tuple, which is far quicker to make


class Row(NamedTuple):
    line: int
    cells: list[str]

    def cell(self, index: int) -> str:
        return trim(self.cells[index]) if index < len(self.cells) else ""

    @property
    def filled(self) -> dict[int, str]:
        """The filled cells by position. A workbook's row can have thousands of empty ones."""
        return {i: self.cells[i] for i in compress(count(), self.cells) if trim(self.cells[i])}

    @property
    def extent(self) -> int:
        """The number of cells up to the last one that is filled."""
        return max(self.filled, default=-1) + 1


class NoColumn(Fault):
    """The table lacks a column that the options name."""


def usual_extent(rows: Sequence[Row]) -> int:
    """The commonest extent, and of several the largest."""
    counts = Counter(row.extent for row in rows)
    return max(counts, key=lambda extent: (counts[extent], extent))


def cells_at(rows: Sequence[list[str]], index: int) -> list[str]:
    """Each row's cell at this position, as it is. Cells beyond a row's end are empty."""
    with suppress(IndexError):
        return [cells[index] for cells in rows]
    return [cells[index] if index < len(cells) else "" for cells in rows]


def column(rows: Sequence[Row], index: int) -> list[str]:
    """The filled cells at this position, trimmed."""
    return [cell for row in rows if (cell := row.cell(index))]


def column_number(column: str) -> int | None:
    """The number that a column or a sheet is given by, or None if it is a name."""
    return int(column) if re.fullmatch(r"\s*[0-9]{1,9}\s*", column) else None


def column_names(columns: Sequence[str]) -> set[str]:
    """Those of `columns` that are not numbers, in the form in which names are compared."""
    return {bare(column) for column in columns if column_number(column) is None}


def bare(name: str) -> str:
    """A folded name without the mark of a commented header, so that `#ip` is `ip`."""
    return fold(name).lstrip("# ") or fold(name)


def choose_columns(columns: Sequence[str], header: Row | None, sample: Sequence[Row]) -> list[int]:
    """The positions from 0 of the key columns. A table with one filled column needs none given."""
    rows = [header, *sample] if header else sample
    filled = {index for row in rows for index in row.filled}
    if not columns and len(filled) == 1:
        return list(filled)
    width = max(filled, default=0) + 1
    headings = [*(header.cells if header else ()), *[""] * width][:width]

    def fault(problem: Text, remedy: str, kind: type[Fault] = Fault) -> Fault:
        available: Text = f"the table has {counted(width, 'column')}"
        if any(map(str.strip, headings)) and (width > 1 or has_heading_word(headings[0])):
            available = Message("the columns are {}", listing(headings))  # one could be an item
        remedies = [Remedy(remedy, column=...), *suggest_columns(sample, header is not None)]
        if any(map(has_undecoded_bytes, headings)):
            remedies.append(Remedy("give {} to read the names that are not UTF-8", encoding=...))
        return kind(Message("{}{}", problem, available), *remedies, line=rows[0].line)

    if not columns:
        raise fault("", "choose the key with {}")
    indices = []
    for name in columns:
        number = column_number(name)
        named = [index for index, heading in enumerate(headings) if fold(heading) == fold(name)]
        named = named or [i for i, text in enumerate(headings) if bare(text) == bare(name) != ""]
        if number is not None and 1 <= number <= width:
            indices.append(number - 1)
        elif len(named) == 1:
            indices.append(named[0])
        elif named:
            raise fault(Message("several columns are named {}: ", Quote(name)), "give {} a number")
        else:
            kinds = "a name, or a number" if header else "a number"
            problem = Message("there is no column {}: ", Quote(name))
            raise fault(problem, f"give {{}} {kinds} from 1", NoColumn)
    if len(set(indices)) < len(indices):
        raise fault("the same column is given twice: ", "give {} once for each")
    return indices


def suggest_columns(sample: Sequence[Row], has_header: bool) -> list[Remedy]:
    """Point to the first column of addresses and the first of domains, if there are any."""
    columns = {i: column(sample[:10], i) for i in {i for row in sample[:10] for i in row.filled}}
    options, remedies = {} if has_header else {"header": False}, []
    for kind, test in ("addresses", is_address), ("domains", is_domain):
        numbers = sorted(i + 1 for i, cells in columns.items() if mostly(test, cells))
        remedies += [Remedy(f"for the {kind} give {{}}", **options, column=n) for n in numbers[:1]]
    return remedies
