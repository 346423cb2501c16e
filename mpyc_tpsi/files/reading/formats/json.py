"""JSON and JSON Lines: values, objects or arrays, or whatever a selection picks from them."""

from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache
from itertools import chain, islice
from typing import Any

from mpyc_tpsi.core.items.packed import in_batches
from mpyc_tpsi.files import limits
from mpyc_tpsi.files.cells import as_cell
from mpyc_tpsi.files.faults import Fault, Remedy
from mpyc_tpsi.files.keys.text import fold

from ..collector import Collector
from ..options import Layout
from ..patterns import are_items
from ..rows import SAMPLE_ROWS, Row, bare, choose_columns, column_names
from ..table import announce, read_table
from ..text import Text
from .json_scanner import REPEATED, Element, Scanner
from .json_select import leaves, select, suggest


def read(text: Text, layout: Layout, collector: Collector) -> None:
    options, scanner = collector.options, Scanner(text.pieces)
    collector.log.notes.append("JSON")
    in_array = scanner.peek() == "["
    if options.select is not None:
        elements = _selected(options.select, scanner.documents(), options.columns)
    elif layout.format == "jsonl":
        elements = scanner.documents(limits.MAX_LINE_LENGTH)
    else:
        elements = scanner.documents() if scanner.peek() == "{" else scanner.array()
    try:
        elements = _same_kind(elements, collector)
        sample = list(islice(elements, SAMPLE_ROWS))
        if sample and isinstance(sample[0][1], dict):
            _read_objects(sample, elements, collector, in_array)
        elif sample and isinstance(sample[0][1], list):
            _read_arrays(sample, elements, layout, collector)
        elif sample and collector.extras:
            raise collector.extras.without_columns()
        elif sample and len(options.columns) > 1:
            raise Fault("a compound key needs objects or arrays", "export every part")
        else:
            for batch in in_batches(chain(sample, elements)):
                collector.add([[_cell(value) for _, value in batch]], (line for line, _ in batch))
    except RecursionError:
        raise Fault("the JSON is nested too deeply", "export one flat array of the keys") from None


def _selected(
    expression: str, documents: Iterable[Element], columns: tuple[str, ...]
) -> Iterator[Element]:
    found, sample, picked = False, list[Any](), []
    for line, document in documents:
        sample += [document] * (len(sample) < SAMPLE_ROWS and not found)
        picked = select(expression, document)
        found = found or any(value is not None for value in picked)
        yield from ((line, value) for value in picked)
    # An empty feed is no mistake, but an expression that finds nothing in a full one probably is.
    if not found and (picked or sample[1:] or any("[]" in path for path, _, _ in leaves(sample))):
        raise Fault("the selection picks nothing", suggest(sample, columns))


def _read_arrays(
    sample: list[Element], rest: Iterator[Element], layout: Layout, collector: Collector
) -> None:
    """Arrays are the rows of a table, which has a header only if a column is named."""
    options, lengths = collector.options, {len(value) for _, value in sample}
    if options.select and (len(lengths) > 1 or (lengths != {1} and not options.columns)):
        flatten = Remedy("for their elements give {}", select=f"{options.select} | []")
        raise Fault("the selection gives arrays", flatten, Remedy("{} for rows", column=...))
    rows = ((line, list(map(_cell, value))) for line, value in chain(sample, rest))
    names, header = column_names([*options.columns, *options.extra_columns.values()]), None
    if names and options.header:
        named = (i for i, (_, v) in enumerate(sample) if names <= {bare(str(cell)) for cell in v})
        *titles, header = map(Row._make, islice(rows, next(named, 0) + 1))
        if titles:
            collector.log.warn("the arrays above the header are skipped", line=titles[0].line)
    read_table(header, rows, layout, collector)


def _read_objects(
    sample: list[Element], rest: Iterator[Element], collector: Collector, in_array: bool
) -> None:
    """The fields of the first objects are the columns."""
    fields: dict[str, str] = {}
    for name in chain.from_iterable(value for _, value in sample):
        fields.setdefault(fold(name), name)
    header = Row(0, list(fields.values()))
    indices = _choose_fields(header, [value for _, value in sample], collector, in_array)
    announce(header, indices, len(fields), collector)
    if extras := collector.extras:
        extras.choose(header, [])
    folded = lru_cache(maxsize=4096)(fold)
    positions = {fold(header.cells[index]): position for position, index in enumerate(indices)}
    for batch in in_batches(chain(sample, rest), SAMPLE_ROWS):
        columns = [[""] * len(batch) for _ in indices]
        for number, (line, value) in enumerate(batch):
            for name, content in value.items():
                if (position := positions.get(folded(name))) is not None:
                    cells = columns[position]
                    cells[number] = REPEATED if cells[number] else _cell(content)
                elif not collector.options.columns:
                    choose = Remedy("choose the key with {}", column=header.cells[0])
                    raise Fault("a second field starts here", choose, line=line)
        if extras:
            names = [fold(header.cells[index]) for index in extras.indices.values()]
            cells_of = ([_field(row, name, folded) for _, row in batch] for name in names)
            extras.take(cells_of, [line for line, _ in batch])
        rows = ({fields.get(folded(k), k): _cell(v) for k, v in row.items()} for _, row in batch)
        collector.add(columns, (n for n, _ in batch), rows if collector.spool else None, indices)


def _field(row: dict[str, Any], name: str, folded: Callable[[str], str]) -> str:
    values = [value for key, value in row.items() if folded(key) == name]
    return REPEATED if values[1:] else _cell(values[0]) if values else ""


def _choose_fields(
    header: Row, objects: list[Any], collector: Collector, in_array: bool
) -> list[int]:
    names, columns = header.cells, collector.options.columns
    nested = {name for value in objects for name in value if isinstance(value[name], dict | list)}
    keyed = are_items(names) and sum(map(len, objects)) == len(names)  # no name recurs
    selecting = (nested or keyed) and collector.options.select is None
    remedies = [suggest(objects, columns, in_array)] if selecting else []
    if keyed and not column_names(columns) & set(map(bare, names)):
        raise Fault("the names of the fields look like data", *remedies or [Remedy(select=...)])
    try:
        indices = choose_columns(columns, header, [])
    except Fault as fault:
        fault.remedies += remedies
        raise
    if remedies and any(names[index] in nested for index in indices):
        raise Fault("the item is an array or an object", *remedies)
    inside = (name for path, name, _ in leaves(objects) if "[]." in path)
    if remedies and len(objects) == 1 and not {fold(names[i]) for i in indices}.isdisjoint(inside):
        collector.log.warn("the file is one object, and those inside it are not read", *remedies)
    return indices


def _same_kind(elements: Iterable[Element], collector: Collector) -> Iterator[Element]:
    """Drop nulls, and refuse a mixture of values, objects and arrays."""
    first_kind = None
    for line, value in elements:
        if value is None:
            collector.log.drop_empty()
            continue
        kind = type(value) if isinstance(value, dict | list) else str
        if kind is not (first_kind := first_kind or kind):
            raise Fault("values, objects and arrays are mixed", "export only one kind", line=line)
        yield line, value


def _cell(value: object) -> str:
    if isinstance(value, dict | list):
        return as_cell(value, Remedy("reach the keys in it with {}", select=...))
    return value if isinstance(value, str) else as_cell(value, "export the keys as strings")
