r"""Zeek's logs and intelligence files: cells without quotes, named by a line `#fields`.

Other lines that start with `#` say what separates the cells and what stands for no value. A
character that would be mistaken for any of those is written as \xNN. Logs that were joined have
these lines once each, and may differ in their fields.
"""

import re
from collections.abc import Iterator
from itertools import groupby

from mpyc_tpsi.core.items.packed import in_batches
from mpyc_tpsi.files.cells import Several
from mpyc_tpsi.files.faults import Fault, Log
from mpyc_tpsi.files.keys.text import trim

from ..collector import Collector
from ..options import Layout
from ..rows import SAMPLE_ROWS, Row, choose_columns
from ..table import announce
from ..text import Text

_DIRECTIVE = re.compile(r"#(separator|set_separator|empty_field|unset_field|fields|types)\W(.*)")
_DEFAULTS = {"separator": "\t", "set_separator": ",", "empty_field": "(empty)", "unset_field": "-"}


def read(text: Text, layout: Layout, collector: Collector) -> None:
    collector.log.notes.append("Zeek")
    directives: dict[str, str] = dict(_DEFAULTS)
    names: list[str] = []  # of the key's fields
    extras, others = collector.extras, list[str]()
    for is_header, lines in groupby(text.lines(), lambda line: trim(line[1])[:1] in "#"):
        if is_header:
            for _, line in lines:
                _obey(trim(line), directives, collector.log)
            continue
        if "fields" not in directives:
            raise Fault("the Zeek log has no line #fields", "copy it again with its header")
        fields = list(map(trim, directives["fields"].split(directives["separator"])))
        for batch in in_batches(_rows(lines, len(fields), directives), SAMPLE_ROWS):
            if not names:
                indices = choose_columns(collector.options.columns, Row(0, fields), batch)
                announce(Row(0, fields), indices, len(fields), collector)
                names = [fields[index] for index in indices]
                if extras:
                    extras.choose(Row(0, fields), batch)
                    others = [fields[index] for index in extras.indices.values()]
            if not {*names, *others} <= set(fields):
                lacking = "a field to sum or attach" if {*names} <= {*fields} else "the key's field"
                problem = f"the log from here lacks {lacking}"
                raise Fault(problem, "read each log alone", line=batch[0].line)
            indices = list(map(fields.index, names))
            columns = [[row.cells[index] for row in batch] for index in indices]
            named = (dict(zip(fields, row.cells, strict=True)) for row in batch)
            if extras:
                cells = ([row.cells[i] for row in batch] for i in map(fields.index, others))
                extras.take(cells, [row.line for row in batch])
            collector.add(columns, (row.line for row in batch), named, indices)


def _obey(line: str, directives: dict[str, str], log: Log) -> None:
    name, value = match.groups() if (match := _DIRECTIVE.fullmatch(line)) else ("", "")
    if name == "fields":
        directives.pop("types", None)
    elif line:
        log.skip_comment()
    if value:
        directives[name] = _unescaped(value, False) if name in _DEFAULTS else value


def _rows(
    lines: Iterator[tuple[int, str]], width: int, directives: dict[str, str]
) -> Iterator[Row]:
    separator = directives["separator"]
    blank = directives["unset_field"], directives["empty_field"]
    typed = "types" in directives  # a log is, and an intelligence file is not
    types = directives.get("types", "").split(separator)[:width]
    sets = [index for index, kind in enumerate(types) if kind.endswith("]")]
    for number, line in lines:
        raw = line.split(separator)
        # People write intelligence files, and leave out the last cells; a short log is cut off.
        if len(raw) < (width if typed else min(width, 2)) or any(map(trim, raw[width:])):
            problem = f"#fields names {width} cells, and the row has {len(raw)}"
            raise Fault(problem, "separate them with single tabs", "delete the row", line=number)
        cells = ["" if cell in blank else cell for cell in raw[:width]] + [""] * (width - len(raw))
        if "\\" in line:
            cells = [_unescaped(cell, typed) for cell in cells]
        for index in sets:
            if len(members := raw[index].split(directives["set_separator"])) > 1:
                members = ["" if text in blank else _unescaped(text, typed) for text in members]
                cells[index] = Several(cells[index], members)
        yield Row(number, cells)


def _unescaped(cell: str, typed: bool) -> str:
    r"""Undo \xNN, which stands for a byte. Only logs also double a backslash."""
    escape = rb"\\x([0-9a-fA-F]{2})" + rb"|\\\\" * typed
    data = cell.encode(errors="surrogateescape")
    data = re.sub(escape, lambda match: bytes([int(match[1] or "5c", 16)]), data)
    return data.decode(errors="surrogateescape")
