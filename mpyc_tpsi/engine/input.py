"""A party's list as the command reads it: one file in this process, or parts on a cluster."""

import functools
import os
import shlex
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import PurePath
from typing import Any

from mpyc_tpsi.core.params import PROCESS_SIZE
from mpyc_tpsi.engine import exclusions, resources
from mpyc_tpsi.engine.explain import view
from mpyc_tpsi.engine.lists import Hashed, InProcess, ListPart, OwnList
from mpyc_tpsi.engine.options import Options
from mpyc_tpsi.engine.settings import Settings
from mpyc_tpsi.errors import InputError
from mpyc_tpsi.files.currencies import ONE_CURRENCY
from mpyc_tpsi.files.faults import Fault, Log, Remedy, TooManyItems
from mpyc_tpsi.files.keys.exclusions import Exclusions
from mpyc_tpsi.files.reading import ItemList, ReadOptions, folders, read_list
from mpyc_tpsi.files.reading.advice import EMPTY
from mpyc_tpsi.files.reading.options import Layout
from mpyc_tpsi.files.reading.rows import NoColumn, bare, column_names
from mpyc_tpsi.files.reading.shapes import Shapes, count_shapes
from mpyc_tpsi.messages import Message, Text, counted

KEYS_SHOWN = 5
_HEADERS = "give every part the same header, or none"


@dataclass(frozen=True, repr=False)
class Input:
    own: OwnList
    size: int
    summary: str
    warnings: Sequence[Text]
    layout: Layout  # of its first part
    keys: Collection[Any]  # at least the first KEYS_SHOWN
    shapes: Shapes  # empty unless they were asked for
    excluded: Exclusions | None = None

    def check_size(self, options: Options) -> int:
        """Return the size to show, unless it is too much for the options or this process."""
        size = options.public_size(self.size)
        if isinstance(self.own, InProcess):
            self.own.check_size(size)
            resources.check_memory(size)
        return size


@dataclass(frozen=True, repr=False)
class _Note:
    """What a worker tells the party's process of a part."""

    path: str
    keys: Sequence[Any]  # the first KEYS_SHOWN
    layout: Layout
    log: Log
    added: int  # keys, duplicates included
    shapes: Shapes
    currency: str  # of its amounts, if they name one


def read_input(settings: Settings, path: str, leading: bool, with_shapes: bool = False) -> Input:
    """Only a leader needs more of its list than the keys."""
    source, rows = source_name(path), leading and settings.output.rows
    excluded, doubts = exclusions.read(settings)
    options = replace(settings.reading, keep_spellings=leading, keep_rows=rows, excluded=excluded)
    if settings.cluster is not None:
        found = _on_cluster(settings, options, path, with_shapes)
    elif path != "-" and os.path.isdir(path):
        lines = Remedy("add {} to compare the lines in its files", cluster="local")
        listing = f"find {shlex.quote(path)} -type f -print0 | xargs -0r sha256sum > hashes.txt"
        how = f"to compare the files' hashes, run `{listing}` and read hashes.txt with {{}}"
        hashes = Remedy(how, extract=r"^\W?(\w+)")
        raise InputError(Fault("it is a folder", "name a file", lines, hashes).within(source))
    else:
        items = _read_file(options, path)
        hashed = Hashed.of_distinct(items.hashes)
        own = InProcess(items.keys, items.spellings, items.rows, hashed, items.extras)
        warnings = [warning.within(source) for warning in items.warnings]
        size = len(items.keys)
        shapes = count_shapes(items.keys if with_shapes else (), options.declared)
        found = Input(own, size, items.summary, warnings, items.layout, items.keys, shapes)
    if found.size < settings.min_items:
        problem = f"it has {counted(found.size, 'item')}, fewer than {settings.min_items:,}"
        fault = Fault(problem, "check its source", Remedy("lower {}", min_items=...))
        raise InputError(fault.within(source))
    if settings.output.explain is not None and found.size > view.MOST_ITEMS:
        problem = f"it has {found.size:,} items, and --explain shows at most {view.MOST_ITEMS}"
        raise InputError(Fault(problem, "use a shorter list, or leave that out").within(source))
    summary = f"{source}: {found.summary}"
    return replace(found, summary=summary, warnings=[*doubts, *found.warnings], excluded=excluded)


def source_name(path: str) -> str:
    return "standard input" if path == "-" else path


def _read_file(options: ReadOptions, path: str, is_first: bool = True) -> ItemList:
    try:
        return read_list(path, options)
    except Fault as fault:
        if isinstance(fault, TooManyItems) and options.max_size >= PROCESS_SIZE:
            fault.remedies[-1] = Remedy("split it into a folder of files, and give {}", cluster=...)
        keys = {bare(name.partition("=")[0]) for name in PurePath(path).parts[:-1] if "=" in name}
        if isinstance(fault, NoColumn) and (keys := keys & column_names(options.columns)):
            fault.problem = f"{min(keys)}= is a folder's name, which makes no column"
            fault.remedies = [Remedy("export the table without partitioning it by that column")]
        elif not is_first and fault.line == 1 and options.columns:
            fault.remedies.insert(0, Remedy(_HEADERS))
        raise fault.error(fault.within(source_name(path))) from None


def _read_part(
    options: ReadOptions, with_shapes: bool, number: int, path: str
) -> tuple[ListPart, Hashed, _Note]:
    """At a worker, return a part, its hashes, and a note on it."""
    items = _read_file(options, path, is_first=not number)
    part = ListPart(items.keys, items.spellings, items.rows, items.extras)
    shapes = count_shapes(items.keys if with_shapes else (), options.declared)
    keys = list(islice(items.keys, KEYS_SHOWN))
    currency = items.extras.amounts.currency if items.extras else ""
    note = _Note(path, keys, items.layout, items.log, items.added, shapes, currency)
    return part, Hashed.of_distinct(items.hashes), note


def _on_cluster(settings: Settings, options: ReadOptions, path: str, with_shapes: bool) -> Input:
    from mpyc_tpsi.engine.dask import connect as clusters  # Dask is optional, and slow to import

    cluster, warnings = clusters.connect(settings)
    listing = folders.Listing(cluster, path)
    own = clusters.OnCluster(cluster, listing, functools.partial(_read_part, options, with_shapes))
    size = cluster.wait_for(own.load())
    notes: list[_Note] = [info.note for info in own.infos]
    shapes = sum((note.shapes for note in notes), Shapes())
    log, first = Log(), next((note for note in notes if note.keys), notes[0])
    log.notes = [f"{counted(len(notes), 'part')} on {counted(len(cluster.workers), 'worker')}"]
    log.notes += first.log.notes
    log.merges = first.log.merges
    places: dict[Text, list[Fault]] = {}
    currency = next((note.currency for note in notes if note.currency), "")
    for note in notes:
        if note.currency not in ("", currency):
            problem = "its amounts' currency is not that of an earlier part"
            raise InputError(Fault(problem, ONE_CURRENCY).within(note.path))
        log.counts += note.log.counts
        if note.keys and _form(note, options) != _form(first, options):
            problem = "its layout or header is not that of the first part, so a row may be misread"
            note.log.warn(problem, _HEADERS)
        for warning in note.log.warnings.values():
            if warning.problem != EMPTY or not size:
                places.setdefault(warning.problem, []).append(warning.within(note.path))
    for fault, *more in places.values():
        others = f" (and in {counted(len(more), 'more part')})" if more else ""
        warnings.append(Message("{}{}", fault, others))
    summary = log.summary(size, sum(note.added for note in notes) - size)
    return Input(
        own, size, summary, [*warnings, *listing.warnings], first.layout, first.keys, shapes
    )


def _form(note: _Note, options: ReadOptions) -> tuple[object, ...]:
    """What must be equal in all parts. Fields, as in Parquet, may move if the key's are named."""
    layout = note.layout
    by_position = len(column_names(options.columns)) < len(options.columns)
    headed = by_position if layout.header_row is None else layout.header_row
    return layout.format, layout.delimiter, note.log.headings if headed else None
