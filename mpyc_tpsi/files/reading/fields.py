"""Gathers the items of a job's declared keys. A row gives one for each key whose fields it has."""

import itertools
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

from mpyc_tpsi.core.items.packed import Packed, in_batches
from mpyc_tpsi.files.cells import Several
from mpyc_tpsi.files.faults import Fault, Remedy
from mpyc_tpsi.files.keys.declared import Field, name_of
from mpyc_tpsi.messages import Message

from .collector import Collector, Pair, Part
from .options import ReadOptions
from .spool import Cells


class FieldCollector(Collector):
    """Each field has a plain collector, which converts its cells and keeps none."""

    def __init__(self, options: ReadOptions) -> None:
        super().__init__(replace(options, region=None))
        self.options, own = options, options.own_keys
        self._fields = {field: Collector(options.of_field(field)) for field in options.own_fields}
        self._places = [options.columns.index(c.options.columns[0]) for c in self._fields.values()]
        self._keys = {name_of(key): list(map(options.own_fields.index, key)) for key in own}
        self._named, self._found = options.named_keys, Counter[str]()
        self._values = [Packed[Any]() for _ in self._fields]
        self._in_compounds = {field for key in own if len(key) > 1 for field in key}
        for key in options.declared:
            if lacking := [field.name for field in key if field.name not in dict(options.fields)]:
                remedy = Remedy("if the file has it, give {}", field=f"{lacking[0]}=COLUMN")
                self.log.warn(f"the key {name_of(key)} is left out, for lack of a field", remedy)

    def accepts(self, parts: Sequence[str]) -> bool:
        pairs = zip(self._fields.values(), self._places, strict=True)
        return all(each.accepts([parts[place]]) for each, place in pairs)

    def add(
        self,
        columns: Sequence[Sequence[str]],
        lines: Iterable[int],
        rows: Iterable[Cells] | None = None,
        indices: Sequence[int] = (),
    ) -> None:
        lines = list(lines)
        converted = [
            self._converted(field, columns[place], lines, indices[place : place + 1])
            for field, place in zip(self._fields, self._places, strict=True)
        ]
        for values, cells in zip(self._values, converted, strict=True):
            values.extend([key for pairs in cells for key, _ in pairs])
        rows = zip(*columns, strict=True) if rows is None else rows
        each = map(self._items, zip(*converted, strict=True), rows)
        for batch in in_batches(itertools.chain.from_iterable(self._by_row(each))):
            keys, spellings, sources = zip(*batch, strict=True)
            if self.spool:
                self.spool.add(keys, list(sources))
            self._store(keys, spellings)

    def _converted(
        self, field: Field, cells: Sequence[str], lines: list[int], index: Sequence[int]
    ) -> list[Sequence[Pair]]:
        """Return the keys and spellings in each cell. Only a set or a network has several."""
        own = self._fields[field]
        if at_once := own.normalizer.convert_all(cells):
            return [(pair,) if pair[0] else () for pair in zip(*at_once, strict=True)]
        found: list[Sequence[Pair]] = []
        for cell, line in zip(cells, lines, strict=True):
            members = cell.members if isinstance(cell, Several) else [cell]
            found.append([pair for text in members for pair in own.pairs([text], line, index)])
            if len(found[-1]) > 1 and field in self._in_compounds:
                problem = f"the field {field.name} has several values, and is part of a key"
                raise Fault(problem, "give each value a row of its own", line=line)
            if len(found[-1]) > 1 and self.spool:
                self.spool.ambiguous = True
        return found

    def _items(
        self, cells: Sequence[Sequence[Pair]], row: Cells
    ) -> Iterator[tuple[Any, Any, Cells]]:
        empty = True
        for name, places in self._keys.items():
            start = [(name, name)] * self._named
            for parts in itertools.product(*[cells[place] for place in places]):
                key, spelling = zip(*start, *parts, strict=True)
                empty, self._found[name] = False, self._found[name] + 1
                yield key, spelling, row
        self.log.count("row", "without a key", empty)

    def parts(self) -> Iterator[Part]:
        if not self.added:
            yield from super().parts()
        for (field, own), values in zip(self._fields.items(), self._values, strict=True):
            if values:
                yield Part(field.name, values, own.options, own.log)

    def finish(self) -> None:
        for name in self._keys:
            self.log.count("value", f"for {name}", self._found[name])
            if self.added and not self._found[name]:
                self.log.warn(f"no row has a valid key {name}", "check its columns")
        for field, own in self._fields.items():
            own.log.counts.pop(("empty row", "dropped"), None)
            self.log.counts += own.log.counts
            for fault in own.log.warnings.values():
                problem = Message("in the field {}, {}", field.name, fault.problem)
                remedies = (remedy for remedy in fault.remedies if "extract" not in remedy.options)
                self.log.warn(problem, *remedies, line=fault.line)


def for_declared_keys(fault: Fault) -> None:
    """Change a fault's remedies into those that work in a job with declared keys."""
    for position, remedy in enumerate(fault.remedies):
        options = dict(remedy.options)
        terms = {name: options.pop(name) for name in ("normalize", "pattern") if name in options}
        if terms:
            how = terms.get("normalize")
            wish = f'normalize = "{how}"' if isinstance(how, str) else f"a fitting {min(terms)}"
            text = f"let the job file give the field {wish}" + ", and give {}" * bool(options)
            fault.remedies[position] = Remedy(text, **options)
        elif "column" in options:
            del options["column"]
            fault.remedies[position] = Remedy(remedy.text, **options, field="NAME=COLUMN")
