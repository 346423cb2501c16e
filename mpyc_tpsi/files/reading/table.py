"""Takes the keys from the rows of a table, whatever its format."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice

from mpyc_tpsi.core.items.packed import in_batches
from mpyc_tpsi.files.faults import Fault, Remedy
from mpyc_tpsi.files.keys import PARSED
from mpyc_tpsi.files.keys.text import trim
from mpyc_tpsi.messages import Quote

from .collector import Collector
from .comments import MARKS
from .options import Layout
from .patterns import is_indicator
from .rows import SAMPLE_ROWS, Record, Row, cells_at, choose_columns, usual_extent

_BATCH_ROWS = 256
_TOTAL_STEMS = "tota", "sum", "somme", "gesamt", " row", "итого", "計", "计"  # each label has one
_TOTAL = re.compile(
    r"(?is)(?:grand |sub[ -]?|gesamt|zwischen)?(?:total[set]?|totaal|sum|summ[ae]|somme|gesamt"
    r"|итого|合[計计]|总计)(?: ?[:(].*| (?:[\d.,]+|rows|records|count|amount|accounts)\b.*"
    r"|ergebnis| g[ée]n[ée]ral)?|\(\d+ rows?(?: affected)?\)"
)
_MARKED = re.compile(rf"\n[^!-~\n]*(?:{'|'.join(map(re.escape, MARKS))})")


def read_table(
    header: Row | None, rows: Iterable[Record], layout: Layout, collector: Collector
) -> None:
    """Read the rows that are below the header, if there is one."""
    options, log, rows = collector.options, collector.log, _filled(rows, collector)
    if header and not header.extent:
        raise Fault("the header is empty", Remedy("correct {}", header_row=...), line=header.line)
    sample = list(map(Row._make, islice(rows, SAMPLE_ROWS)))
    header = header if options.header else None
    if not (header or sample):
        return
    indices = choose_columns(options.columns, header, sample)
    width = len(header.cells) if header else max(len(sample[0].cells), usual_extent(sample))
    announce(header, indices, width, collector)
    if extras := collector.extras:
        extras.choose(header, sample)
    # Only where a stray delimiter shifts the cells can a long row have a wrong key.
    most = None if layout.delimiter in (None, " ") else width
    if layout.delimiter and options.sum_column:  # a space may be a thousands mark
        most = width
    # Joined exports have a header each.
    repeatable = header.cells if header and width > 1 and not options.exact else None

    for batch in in_batches(chain(sample, rows), _BATCH_ROWS):
        cells = [row[1] for row in batch]
        if repeatable in cells:
            batch = [row for row in batch if row[1] != repeatable]
            log.count("repeated header", "skipped", len(cells) - len(batch))
            cells = [row[1] for row in batch]
        labels = "\n".join(chain([""], *(cells_at(cells, i) for i in {0, *indices}))).lower()
        if any(stem in labels for stem in _TOTAL_STEMS) or _MARKED.search(labels):
            batch = [row for row in batch if _is_data(Row(*row), indices, most, layout, collector)]
            cells = [row[1] for row in batch]
        if max(map(len, cells), default=0) > ((most or math.inf) if options.columns else 1):
            for row in map(Row._make, batch):
                _check_width(row, most, None if options.columns else indices[0])
        columns = [cells_at(cells, index) for index in indices]
        if extras:
            others = (cells_at(cells, index) for index in extras.indices.values())
            extras.take(others, [line for line, _ in batch])
        collector.add(columns, (line for line, _ in batch), cells, indices)


def announce(header: Row | None, indices: Sequence[int], width: int, collector: Collector) -> None:
    """Note which columns are the key, and name them all for the rows that are kept."""
    named = header if header and not any(map(is_indicator, filter(None, header.cells))) else None
    names = (f"{i + 1} {Quote(named.cell(i))!s}" if named else str(i + 1) for i in indices)
    collector.log.notes.append("column " + " + ".join(names))
    if header is None or header.line:
        collector.log.notes.append(f"header in row {header.line}" if header else "no header")
    collector.name_columns(header.cells if header else [""] * width)


def _filled(rows: Iterable[Record], collector: Collector) -> Iterator[Record]:
    for row in rows:
        if (cells := row[1]) and (cells[0][:1].isalnum() or any(map(trim, filter(None, cells)))):
            yield row
        else:
            collector.log.drop_empty()


def _check_width(row: Row, most: int | None, only: int | None) -> None:
    """Refuse a row with more than `most` cells, or with any beside the `only` column."""
    line, cells = row
    if most and len(cells) > most and row.extent > most:
        problem = f"the row has {row.extent} cells, and the table only {most}"
        raise Fault(problem, "put quotes around cells with the delimiter", line=line)
    if only is not None and len(cells) > 1 and row.filled.keys() - {only}:
        choose = Remedy("choose the key with {}", column=only + 1)
        raise Fault("a second column starts here", choose, line=line)


def _is_data(
    row: Row, indices: Sequence[int], most: int | None, layout: Layout, collector: Collector
) -> bool:
    """A row that looks like a comment or a total is left out only if it has no valid key."""
    options, log, first = collector.options, collector.log, row.cell(0)
    parts = [cells_at([row.cells], index)[0] for index in indices]
    no_value = re.fullmatch(r"#[A-Z/\d]+[A!?]|-+", first)  # such as #N/A
    if layout.comment and first.startswith(MARKS) and not no_value:
        kind, own, doubt = "comment line", 0 in indices, options.comment is None
        remedies = [Remedy("if it is data, give {}", comment="")]
    elif layout.header_row is not None and any(_TOTAL.fullmatch(trim(c)) for c in [first, *parts]):
        kind, own = "total row", any(_TOTAL.fullmatch(trim(part)) for part in parts)
        doubt, remedies = not options.exact and (own or options.normalize not in PARSED), []
    else:
        return True
    if row.extent <= (most or row.extent) and collector.accepts(parts):
        if doubt and any(map(trim, parts)) and not re.fullmatch(r"#\d+", first):
            problem = f"what may be a {kind} is kept"
            log.warn(problem, "if it is one, delete it", *remedies, line=row.line)
        return True
    log.count(kind, "skipped")
    if not (own and options.normalize in PARSED):
        problem = f"a row without a valid key is skipped as a {kind}"
        log.warn(problem, "if it is data, correct it", line=row.line)
    return False
