"""Works out from the first lines whether text is a table, and what separates its cells.

`csv.Sniffer` is no help here: a title misleads it, and it splits a single column at letters.
"""

import csv
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress

from mpyc_tpsi.files.faults import Fault, Remedy

from ..patterns import is_address, is_indicator, is_usual_heading
from ..rows import Row, bare, column_names

_DELIMITERS = "\x01\t;,|"  # the first, which is Hive's, wins a tie


def find_delimiter(lines: Sequence[str], columns: Sequence[str], default: str) -> str:
    """The delimiter that yields the named columns, and splits the most rows equally."""
    names, scores = column_names(columns), {}
    for delimiter in _DELIMITERS:
        rows, split, even = _split(lines, delimiter)
        named = bool(names) and any(names <= set(map(bare, row.cells)) for row in split)
        if split and (named or rows[0] is split[0] or 2 * len(split) >= len(rows)):
            scores[delimiter] = named, even
    best = [delimiter for delimiter in scores if scores[delimiter] == max(scores.values())]
    rows, split, even = _split(lines, " ")
    named = bool(names and split) and names < set(map(bare, split[0].cells))
    if named and split[0].extent > 2 and 2 * even > len(rows) and not (best and scores[best[0]][0]):
        return " "
    if not best:
        return " " if columns and is_spaced_table(lines, even == len(rows)) else default
    # Commas are text if each is a decimal comma, or has a space after it.
    commas = any(re.search(r"(?<!\d),(?! )|,(?![\d ])", line) for line in lines)
    if best[:2] == [";", ","] and commas:
        either = Remedy(delimiter="comma"), Remedy("{}", delimiter="semicolon")
        raise Fault("both commas and semicolons could separate the cells", *either)
    return "|" if best == [",", "|"] and not commas else best[0]


def is_evidently_table(lines: Sequence[str]) -> bool:
    """Whether the trimmed lines of a supposed list are rows of cells, or values in quotes."""
    for delimiter in _DELIMITERS:
        rows, split, even = _split(lines, delimiter)
        if 2 * len(split) > len(rows):
            # Names such as `Example, Inc.` have one comma and a space after it.
            prose = delimiter == "," and all(re.fullmatch("[^,]*(, [^,]*)?", s) for s in lines)
            headed = any(is_usual_heading(cell) for row in split[:2] for cell in row.cells)
            if headed or (not prose and even >= 0.8 * (len(rows) - rows.index(split[0]))):
                return True
    return bool(lines) and all(re.fullmatch(r'"[^"]*(?:""[^"]*)*",?', line) for line in lines)


def is_spaced_table(lines: Sequence[str], anywhere: bool = False) -> bool:
    """Whether the lines are an address and more, or an indicator and numbers, as from `uniq -c`."""

    def is_row(cells: list[str]) -> bool:
        others = [cell for cell in cells if not cell.isdigit()]
        counted = len(others) == 1 and is_indicator(others[0])
        return len(cells) > 1 and (
            counted or any(map(is_address, cells[: None if anywhere else 1]))
        )

    rows = [is_row(line.split()) and not is_indicator(line) for line in lines]
    return any(rows) and sum(rows[1:] or rows) >= 0.8 * len(rows[1:] or rows)


def parse(lines: Mapping[int, str], delimiter: str, quoted: bool = True) -> list[Row]:
    """The filled rows of numbered lines, split leniently. A space stands for any white space."""
    if delimiter == " " or not quoted:
        rows = [Row(n, line.split(delimiter.strip(" ") or None)) for n, line in lines.items()]
    else:
        rows, numbers, taken = [], list(lines), 0
        records = csv.reader(lines.values(), delimiter=delimiter, skipinitialspace=True)
        with suppress(csv.Error):  # reported with its line when the table is read
            for cells in records:
                rows.append(Row(numbers[taken], cells))
                taken = records.line_num
    return [row for row in rows if row.extent]


def _split(lines: Sequence[str], delimiter: str) -> tuple[list[Row], list[Row], int]:
    """The rows, those with several cells, and how many of those are equally long at most."""
    rows = parse(dict(enumerate(lines)), delimiter)
    split = [row for row in rows if len(row.cells) > 1]
    return rows, split, max(Counter(len(row.cells) for row in split).values(), default=0)
