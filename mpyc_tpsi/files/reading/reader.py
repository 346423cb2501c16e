"""Takes a file through the steps of reading."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace

from mpyc_tpsi.core.arrays import Array
from mpyc_tpsi.core.items.heap import without_cycle_collection
from mpyc_tpsi.files.faults import Fault, Log, Remedy
from mpyc_tpsi.files.keys import ItemKey, Spelling
from mpyc_tpsi.files.keys.declared import fields_of

from . import advice, detection
from .collector import Collector
from .detection.header import find_header
from .extras import Extras
from .fields import FieldCollector, for_declared_keys
from .formats import csv, intelligence, json, lists, zeek
from .options import Layout, ReadOptions
from .rows import column_names
from .source import Source, opened
from .spool import Spool
from .text import Text

_READERS = {
    lists.read: ("list", "hosts", "adblock"),
    csv.read: ("csv", "unquoted"),
    json.read: ("json", "jsonl"),
    intelligence.read: ("misp", "stix"),
    zeek.read: ("zeek",),
}
_READER_OF = {name: read for read, names in _READERS.items() for name in names}


@dataclass(frozen=True)
class ItemList:
    """A file's distinct keys in order, the first spelling of each, and what there is to say.

    Keys are bytes under `exact` and text otherwise. A compound key is a tuple. If spellings were
    not to be kept, each key stands for its own.
    """

    keys: Collection[ItemKey] = field(repr=False)
    spellings: Collection[Spelling] = field(repr=False)
    hashes: Array = field(repr=False)  # of the keys, as `elements.group` gives them
    layout: Layout
    log: Log
    added: int  # keys, duplicates included
    rows: Spool | None = field(repr=False)
    extras: Extras | None = field(repr=False)

    @property
    def summary(self) -> str:
        return self.log.summary(len(self.keys), self.added - len(self.keys))

    @property
    def warnings(self) -> list[Fault]:
        return list(self.log.warnings.values())


def read_list(path: str, options: ReadOptions) -> ItemList:
    """Read the file at `path`, or standard input for "-". Raises `Fault`."""
    try:
        several = len(fields_of(options.declared)) > 1
        items = _read_list(path, options, (FieldCollector if several else Collector)(options))
    except Fault as fault:
        if options.declared:
            for_declared_keys(fault)
        raise
    for warning in items.warnings if options.declared else ():
        for_declared_keys(warning)
    return items


def _read_list(path: str, options: ReadOptions, collector: Collector) -> ItemList:
    log, extras, unit = collector.log, collector.extras, "line"
    try:
        with opened(path, log.notes) as source:
            unit = "row" if source.binary_format else "line"
            layout = _read(source, _for_detection(options), collector)
        if extras:
            extras.finish()
    except OSError as error:
        problem = f"cannot be read ({error.strerror or error})"
        raise Fault(problem, "check the path and its permissions") from None
    except Fault as fault:
        fault.unit = unit
        raise

    collector.keys.settle()
    keys, spellings, hashes = collector.keys.items, collector.keys.labels, collector.keys.hashes
    collector.check_size(len(keys))
    if options.select is not None and layout.format not in ("json", "jsonl"):
        log.notes.append("nothing to select from")
    for part in collector.parts():
        advice.look_over(part.keys, replace(part.options, input_format=layout.format), part.log)
    collector.finish()
    for warning in log.warnings.values():
        warning.unit = unit
    return ItemList(keys, spellings, hashes, layout, log, collector.added, collector.spool, extras)


def _for_detection(options: ReadOptions) -> ReadOptions:
    """If the key's columns are numbers, the name of another shows which row is the header."""
    names = sorted(column_names(list(options.extra_columns.values())))
    if not (names and options.columns) or column_names(options.columns) or options.input_format:
        return options
    return replace(options, columns=(*options.columns, *names), pattern=None, extract=None)


def _read(source: Source, options: ReadOptions, collector: Collector) -> Layout:
    binary, wanted = source.binary_format, options.input_format
    if wanted not in ((None, binary) if binary else (None, *_READER_OF)):
        raise Fault(f"the file is not {wanted}", Remedy("leave out {}", input_format=...))
    if binary == "parquet":
        try:
            from .formats import parquet
        except ImportError:
            raise Fault("Parquet needs pyarrow", 'pip install "mpyc_tpsi[parquet]"') from None
        parquet.read(source.whole(), collector)
        return Layout(binary)
    if binary == "xlsx":
        from .formats.xlsx import Sheet  # openpyxl is slow to import

        sheet = Sheet(source.whole(), options.sheet)
        layout = Layout(binary, header_row=find_header(sheet.sample, options, collector.log))
        sheet.read(layout, collector)
        return layout
    with without_cycle_collection():
        text = Text(source, options.encoding)
        layout = detection.text_layout(text, options, collector.log)
        if collector.extras and _READER_OF[layout.format] in (lists.read, intelligence.read):
            raise collector.extras.without_columns()
        _READER_OF[layout.format](text, layout, collector)
    collector.log.notes.append(f"encoding {layout.encoding}")
    return layout
