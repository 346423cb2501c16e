"""Results as aligned columns, for a person to read."""

import unicodedata
from collections.abc import Sequence
from functools import cache

from ..result import Result
from ..visible import for_file, visible

# A longer item is shown in full, but shifts only its own row. Otherwise one long item would
# make every row wrap.
_MAX_COLUMN_WIDTH = 64


def render_table(results: Sequence[Result], names: Sequence[str] | None) -> str:
    """Return a table and a summary line, under a heading for each leader if there are several."""
    if len(results) == 1:
        return _section(results[0], names)
    return "\n".join(f"Leader {r.labels(names)[r.leader]}\n\n{_section(r, names)}" for r in results)


def _section(result: Result, names: Sequence[str] | None) -> str:
    closing = "".join(f"{line}\n" for line in (result.summary(), result.absence(names)) if line)
    if not result.elements:
        return closing
    labels, table = result.labels(names), result.table()
    endings = {
        group: f"{len(group):5}  {', '.join([labels[party] for party in group])}"
        for group in set(table.holders)
    }
    columns = list(map(_aligned, table.headings, table.columns))
    columns.append(["count  holders", "-----  -------", *map(endings.__getitem__, table.holders)])
    rows = "\n".join(map("  ".join, zip(*columns, strict=True)))
    return f"{rows}\n\n{closing}"


def _aligned(heading: str, column: Sequence[str]) -> list[str]:
    """Return the heading, a rule and the cells, padded to one width."""
    cells = list(map(visible, map(for_file, [heading, *column])))
    widths = [len(cell) if cell.isascii() else sum(map(_width, cell)) for cell in cells]
    width = max((w for w in set(widths) if w <= _MAX_COLUMN_WIDTH), default=_MAX_COLUMN_WIDTH)
    padded = [cell + " " * (width - w) for cell, w in zip(cells, widths, strict=True)]
    return [padded[0], "-" * width, *padded[1:]]


@cache
def _width(character: str) -> int:
    """Return the number of terminal cells that a printable character takes."""
    is_accent = unicodedata.category(character) in ("Mn", "Me")
    continues_hangul_syllable = "\u1160" <= character <= "\u11ff"
    if is_accent or continues_hangul_syllable:
        return 0
    return 2 if unicodedata.east_asian_width(character) in ("W", "F") else 1
