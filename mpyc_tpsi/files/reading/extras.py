"""What a file's rows hold beside their keys: the amounts to add up, and the notes to attach."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, compress
from typing import Any

from mpyc_tpsi.core.items.heap import without_cycle_collection
from mpyc_tpsi.core.items.kinds import Encoding, encode
from mpyc_tpsi.core.items.packed import Packed, in_batches
from mpyc_tpsi.files.amounts import MARK_NAMES, Amounts
from mpyc_tpsi.files.cells import Several
from mpyc_tpsi.files.faults import Fault, Log, Remedy
from mpyc_tpsi.files.keys.damage import has_undecoded_bytes
from mpyc_tpsi.files.keys.text import trim

from .options import ReadOptions
from .rows import Row, choose_columns

_SEVERAL = "gives several items, whose totals could show its amount"


class Extras:
    """A format's reader calls `choose` once, and `take` before it adds each batch of rows."""

    def __init__(self, options: ReadOptions, log: Log) -> None:
        self._wanted, self._log = options.extra_columns, log
        log.merges = True
        self.indices: dict[str, int] = {}  # of the columns, by their flags
        self.amounts, self._notes = Amounts(), Packed[Any]()
        self._keys = Packed[Any]()  # one for each amount and each note
        self._columns: dict[str, Sequence[str]] = {}  # of the batch
        self._lines: Sequence[int] = ()
        several = options.extract is not None or options.networks == "expand"
        if options.sum_column and (several or len(options.own_keys) > 1):
            remedy = "read one key a row, with no extraction or expanded networks"
            raise Fault(f"a row {_SEVERAL}", remedy, Remedy("drop {}", sum=...))

    def without_columns(self) -> Fault:
        table = Remedy("if it is a table, give {}", input_format="csv")
        drop = Remedy("drop {}", **dict.fromkeys(self._wanted, ...))
        return Fault("amounts and notes need columns, and this format has none", table, drop)

    def choose(self, header: Row | None, sample: Sequence[Row]) -> None:
        for option, name in self._wanted.items():
            try:
                (self.indices[option],) = choose_columns([name], header, sample)
            except Fault as fault:
                remedy = Remedy(fault.remedies[0].text, **{option: ...})
                raise Fault(fault.problem, remedy, line=fault.line) from None

    def take(self, columns: Iterable[Sequence[str]], lines: Sequence[int]) -> None:
        """Hold a batch's cells, in the order of `indices`, until its keys are known."""
        self._columns, self._lines = dict(zip(self.indices, columns, strict=True)), lines

    def add(self, keys: Sequence[Any]) -> None:
        """Keep the batch, given each row's key, which is empty if it has none."""
        self._keep(list(filter(None, keys)), list(compress(range(len(keys)), keys)))

    def watching(self, rows: Iterable[Iterable[Any]]) -> Iterator[list[Any]]:
        """Pass on each row's pairs of key and spelling, and then keep the batch."""
        keys, places = list[Any](), list[int]()
        for place, pairs in enumerate(map(list, rows)):
            own = dict.fromkeys(pair[0] for pair in pairs)
            if len(own) > 1 and "sum" in self._wanted:
                remedy = "give each item a row of its own"
                raise Fault(f"the row {_SEVERAL}", remedy, line=self._lines[place])
            keys += own
            places += [place] * len(own)
            yield pairs
        self._keep(keys, places)

    def _keep(self, keys: list[Any], places: list[int]) -> None:
        lines = [self._lines[place] for place in places]
        for option, column in self._columns.items():
            cells = [column[place] for place in places]
            try:
                if option == "attach":
                    self._keep_notes(cells, lines)
                else:
                    self._keep_amounts(cells, lines)
                    self._warn_of_others(column, places)
            except Fault as fault:
                fault.column = self.indices[option] + 1
                raise
        if keys:
            self._keys.extend(keys)

    def _keep_amounts(self, cells: list[str], lines: list[int]) -> None:
        if Several in (types := list(map(type, cells))):
            raise Fault("the amount is a set", "export one", line=lines[types.index(Several)])
        self.amounts.extend(cells, lines)

    def _keep_notes(self, cells: list[str], lines: list[int]) -> None:
        if has_undecoded_bytes("".join(cells)):
            line = next(compress(lines, map(has_undecoded_bytes, cells)))
            raise Fault("the note is not UTF-8", Remedy(encoding=...), line=line)
        if cells:
            self._notes.extend([str(trim(cell)) for cell in cells])

    def _warn_of_others(self, column: Sequence[str], kept: list[int]) -> None:
        for place in sorted({*range(len(column))} - {*kept}) if len(kept) < len(column) else ():
            if trim(column[place]):
                self._log.count("amount", "without a valid key left out")
                problem = "an amount is in no total, as its row has no valid key"
                self._log.warn(problem, "if it should count, correct it", line=self._lines[place])

    def finish(self) -> None:
        self._columns, self._lines = {}, ()
        self.amounts.settle()
        mark = MARK_NAMES.get(self.amounts.mark)
        how = f"with a decimal {mark}" if mark else "as plain numbers"
        self._log.count("amount", f"read {how}", len(self.amounts.values))
        self._log.count("note", "read", sum(map(bool, self._notes)))

    def _encoded(self) -> Iterator[Encoding]:
        return chain.from_iterable(map(encode, in_batches(self._keys)))

    def amounts_of(self, keys: Sequence[Encoding]) -> list[int]:
        totals = dict.fromkeys(keys, 0)
        for amount, key in zip(self.amounts.values, self._encoded(), strict=False):
            if (total := totals.get(key)) is not None:
                totals[key] = total + amount if total else amount
        return list(totals.values() if len(totals) == len(keys) else map(totals.__getitem__, keys))

    def notes_of(self, keys: Sequence[Encoding]) -> list[list[str]]:
        with without_cycle_collection():
            found: dict[Encoding, list[str]] = {key: [] for key in keys}
        for note, key in zip(self._notes, self._encoded(), strict=False):
            if note and (notes := found.get(key)) is not None:
                notes.append(note)
        each = found.values() if len(found) == len(keys) else map(found.__getitem__, keys)
        return [list(dict.fromkeys(notes)) if len(notes) > 1 else notes for notes in each]
