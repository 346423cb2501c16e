r"""Results as CSV that a spreadsheet will not run.

A spreadsheet takes a cell that starts with =, +, - or @ for a formula, even in quotes. We put an
apostrophe before it, and also before an apostrophe, so that this can be undone. A spreadsheet
that splits on semicolons or tabs starts cells in the middle of ours, so those places get the
same care. Stored results depend on this way back, which must never change:

    re.sub(r"(^|[;\t\r\n])'", r"\1", cell)
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain

from mpyc_tpsi.core.items.packed import in_batches

from ..result import Result, Table, aligned
from ..visible import Number, for_file, visible

_SIGNS = "=+-@＝＋－＠"
_CELL_START = r"(?:^|(?<=[;\t\r\n]))"
_PADDING = r'(?:"|[^\S\t\r\n])*'  # quotes and spaces, which an import may strip
_NEEDS_APOSTROPHE = re.compile(rf"{_CELL_START}(?=['\t\r]|{_PADDING}[{re.escape(_SIGNS)}])")
_NEEDS_QUOTES = re.compile(r'[",\r\n]')
_ODD_PART = re.compile(r"[;\t\r\n](?! ?\w)")
_ODD_START = re.compile(r",[^\w,]")
_BATCH_ROWS = 256


def render_csv(results: Sequence[Result], names: Sequence[str] | None, terminal: bool) -> str:
    """Return one CSV document, which starts with a column `leader` if there are several."""
    several, tables = len(results) > 1, aligned([result.table() for result in results])
    header = ["leader"] * several + [*tables[0].headings, "count", "holders"]
    lines = [",".join(map(cell, map(visible, header) if terminal else header))]
    for result, table in zip(results, tables, strict=True):
        labels = result.labels(names)
        rows = _rows(table, labels, labels[result.leader] if several else None, terminal)
        lines += map("\n".join, in_batches(rows, _BATCH_ROWS))
    return "\n".join([*lines, ""])


def _rows(table: Table, labels: Sequence[str], leader: str | None, terminal: bool) -> Iterator[str]:
    endings = {group: ending(group, labels) for group in set(table.holders)}
    columns = [chain.from_iterable(_batches(column, terminal)) for column in table.columns]
    if leader is not None:
        columns.insert(0, chain([cell(leader)] * len(table.holders)))
    return map(",".join, zip(*columns, map(endings.__getitem__, table.holders), strict=True))


def _batches(column: Sequence[str], terminal: bool) -> Iterator[Iterable[str]]:
    """Yield a column's cells. Most batches have nothing to escape, which one search shows."""
    for texts in in_batches(column, _BATCH_ROWS):
        block = "," + ",".join(texts)
        odd = block.count(",") > len(texts) or any(sign in block for sign in ('"', ";", "  "))
        if odd or not block.isprintable() or _ODD_START.search(block):
            yield map(cell, map(visible, map(for_file, texts)) if terminal else texts)
        else:
            yield texts


def ending(group: Sequence[int], labels: Sequence[str]) -> str:
    """Return the cells `count` and `holders`."""
    # A name follows a semicolon or starts the cell, so each can be defused on its own.
    return f"{len(group)},{_quote(';'.join([_defuse(labels[party]) for party in group]))}"


def cell(text: str) -> str:
    if type(text) is Number:
        return text
    text = for_file(text)
    if text[:1].isalnum() and not _ODD_PART.search(text):
        return _quote(text)  # nearly every item, and several times faster
    return _quote(_defuse(text))


def _defuse(text: str) -> str:
    return _NEEDS_APOSTROPHE.sub("'", text)


def _quote(text: str) -> str:
    """Quote as RFC 4180 does. The csv module of Python 3.10 would refuse a null character."""
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
