"""From a sample of a text file to its `Layout`. Whatever the options fix is taken as it is."""

from dataclasses import replace
from itertools import takewhile

from mpyc_tpsi.files.faults import Fault, Log, Remedy
from mpyc_tpsi.files.keys.text import trim

from ..comments import FENCE, MARKS, standing_alone
from ..formats.csv import HASHDEEP_HEADER, declared_delimiter, is_prose, without_mark
from ..options import Layout, ReadOptions
from ..patterns import is_indicator, is_usual_heading, is_word
from ..rows import SAMPLE_ROWS, suggest_columns
from ..text import Text
from .delimiter import find_delimiter, is_evidently_table, is_spaced_table, parse
from .format import AS_LIST, TABLE_EXTENSIONS, find_format, items_of
from .header import commented_header, find_header, heads, is_data


def text_layout(text: Text, options: ReadOptions, log: Log) -> Layout:
    layout = Layout(options.input_format or find_format(text, options), text.encoding)
    if layout.format in ("list", "hosts"):
        layout = _list_layout(text, layout, options, log)
    elif layout.format in ("csv", "unquoted"):
        layout = _table_layout(text, layout, options, log)
    if layout.comment is None or options.comment is None:
        return layout
    return replace(layout, comment=tuple(options.comment.split()))


def _list_layout(text: Text, layout: Layout, options: ReadOptions, log: Log) -> Layout:
    items = items_of(text, False)[options.header_row is not None :]
    if items and is_usual_heading(items[0]):
        log.notes.append("first line kept as an item although it looks like a header")
    plain = layout.format == "list" and options.input_format is None and options.extract is None
    if plain and (is_evidently_table(items) or is_spaced_table(items)):
        rows = parse(dict(enumerate(items)), " " if is_spaced_table(items) else ",")
        has_header = not is_data(rows[0], rows)
        remedies = suggest_columns(rows[has_header:], has_header) or [Remedy(column=...)]
        log.warn("the lines look like rows of a table, but are compared whole", *remedies)
    return replace(layout, header_row=options.header_row, comment=("#",))


def _table_layout(text: Text, layout: Layout, options: ReadOptions, log: Log) -> Layout:
    for number, line in text.sample.items() if options.header and not options.header_row else ():
        if HASHDEEP_HEADER.fullmatch(line):
            return replace(layout, delimiter=",", header_row=number, comment=("#", "%"))
        if not line.startswith(MARKS):
            break
    lines = {n: line for n, line in text.sample.items() if not FENCE.fullmatch(trim(line))}
    alone = standing_alone(MARKS)
    notes = {n for n, line in lines.items() if alone.match(trim(line)) and is_prose(line[1:])}
    sample = [line for n, line in lines.items() if n not in notes]
    delimiter = options.separator or declared_delimiter("".join(sample[:1]))
    default = TABLE_EXTENSIONS.get(text.extension, ",")
    unmarked = [line for line in sample if not trim(line).startswith("#")]
    sample = (unmarked if len(unmarked) > 1 else sample)[:SAMPLE_ROWS]
    delimiter = delimiter or find_delimiter(sample, options.columns, default)
    layout, quoted = replace(layout, delimiter=delimiter, comment=("#",)), layout.format == "csv"

    lines = {n: line for n, line in lines.items() if not declared_delimiter(line)}
    opening = dict(takewhile(lambda entry: trim(entry[1]).startswith(MARKS), lines.items()))
    kept = {n: line for n, line in lines.items() if n not in notes or line[0] == delimiter}
    rows = parse(kept, delimiter, quoted)
    body = [row for row in rows if row.line not in opening]
    if options.header_row is None and (options.header or options.comment is None):
        given = MARKS if options.comment is None else options.comment.split()
        each = (parse({n: without_mark(s, given)}, delimiter, quoted) for n, s in opening.items())
        if number := commented_header([row for rows in each for row in rows], body, options):
            marks = (mark for mark in MARKS if trim(lines[number]).startswith(mark) or mark == "#")
            return replace(layout, header_row=number, comment=tuple(marks))
    try:
        header = find_header(body if body and heads(body[0], options) else rows, options, log)
    except Fault as fault:
        if not options.columns and all(is_word(s) or is_indicator(s) for s in lines.values()):
            fault.remedies.append(AS_LIST)  # `Doe,Jane` or a URL can be one item
        raise
    named = lines.get(header or 0, "").startswith("#\t")  # `#` is the name of a column
    return replace(layout, header_row=header, comment=() if named else ("#",))
