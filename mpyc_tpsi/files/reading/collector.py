"""Gathers the distinct keys of a file."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import cached_property
from itertools import chain, compress, repeat
from typing import Any, NamedTuple

from mpyc_tpsi.core.items.distinct import Distinct
from mpyc_tpsi.core.items.packed import in_batches
from mpyc_tpsi.files.cells import Several, Unusable
from mpyc_tpsi.files.faults import Fault, Log, Remedy, TooManyItems
from mpyc_tpsi.files.keys import PARSED, ItemKey, Normalizer, Spelling, ip
from mpyc_tpsi.messages import Message, counted

from .extras import Extras
from .matching import Matcher
from .options import ReadOptions
from .spool import Cells, Spool

Pair = tuple[ItemKey, Spelling]


class Part(NamedTuple):
    """Keys that were normalised alike, and where to warn of them."""

    name: str  # of their field, if the job declares several
    keys: Collection[Any]
    options: ReadOptions
    log: Log


class Collector:
    """What has been read so far. Every format's reader fills one."""

    def __init__(self, options: ReadOptions) -> None:
        self.options, self.log = options, Log()
        self.spool = Spool(self.log, options.named_keys) if options.keep_rows else None
        self.extras = Extras(options, self.log) if options.extra_columns else None
        self.keys = Distinct()
        self.added = 0  # duplicates included
        how = options.normalize, options.region
        self.normalizer = Normalizer(*how, self.log, options.networks is not None, options.pattern)
        self._silent = Normalizer(*how, Log(), pattern=options.pattern)

    def name_columns(self, headings: Sequence[str]) -> None:
        self.log.headings = list(headings)

    def accepts(self, parts: Sequence[str]) -> bool:
        """Whether the normalisation takes these cells. This adds and counts nothing."""
        try:
            self._silent.convert_row(parts if self.options.extract is None else [""])
        except Fault as fault:
            return isinstance(fault, ip.IsNetwork)
        return True

    def add(
        self,
        columns: Sequence[Sequence[str]],
        lines: Iterable[int],
        rows: Iterable[Cells] | None = None,
        indices: Sequence[int] = (),
    ) -> None:
        """Add a key for each line. `columns` has its parts, which stand at `indices` of `rows`."""
        if self.options.extract is not None:
            columns = [list(self._extracted(columns[0]))]
        rows = zip(*columns, strict=True) if rows is None else rows
        if not self._add_at_once(columns, rows):
            each = map(self._pairs_of_row, zip(*columns, strict=True), lines, rows, repeat(indices))
            for batch in in_batches(chain.from_iterable(self._by_row(each))):
                self._store(*zip(*batch, strict=True))

    def _by_row(self, pairs: Iterable[Iterable[Any]]) -> Iterable[Iterable[Any]]:
        return self.extras.watching(pairs) if self.extras else pairs

    @cached_property
    def _matcher(self) -> Matcher:
        return Matcher(self.options.extract or "")

    def _extracted(self, cells: Sequence[str]) -> Iterator[str]:
        for cell, found in zip(cells, self._matcher.in_cells(cells), strict=True):
            if isinstance(cell, Unusable) or not cell.strip():
                yield cell
                continue
            if not found:
                self.log.count("line", "without a match")
            yield Several(cell, found)

    def _add_at_once(self, columns: Sequence[Sequence[str]], rows: Iterable[Cells]) -> bool:
        """Convert whole columns. Return False, having added nothing, if a cell is unusual."""
        if len(columns) > 1 and self.options.normalize == "indicator":
            return False  # it counts as it converts, which must not happen twice
        converted = [pair for pair in map(self.normalizer.convert_all, columns) if pair]
        if len(converted) < len(columns):
            return False
        keys: Sequence[Any] = converted[0][0]
        spellings: Sequence[Any] = converted[0][1]
        if len(columns) > 1:
            if not all(all(parts) for parts, _ in converted):
                return False
            keys, spellings = (list(zip(*p, strict=True)) for p in zip(*converted, strict=True))
        if self.spool:
            self.spool.add(list(filter(None, keys)), list(compress(rows, keys)))
        if self.extras:
            self.extras.add(keys)
        if not all(keys):
            keys, spellings = list(filter(None, keys)), list(compress(spellings, keys))
        self.log.drop_empty(len(columns[0]) - len(keys))
        self._store(keys, spellings)
        return True

    def _pairs_of_row(
        self, parts: Sequence[str], line: int, row: Cells, indices: Sequence[int]
    ) -> Iterable[Pair]:
        if len(parts) == 1 and isinstance(parts[0], Several):
            members = (self.pairs([member], line, indices) for member in parts[0].members)
            pairs: Iterable[Pair] = chain.from_iterable(members)
        else:
            pairs = self.pairs(parts, line, indices)
        if self.spool and (pairs := list(pairs)):
            self.spool.add(list(dict(pairs)), [row])
        return pairs

    def pairs(self, parts: Sequence[str], line: int, indices: Sequence[int]) -> Iterable[Pair]:
        """The key that these cells make and its spelling, or those of a network's addresses."""
        try:
            convert = self.normalizer
            pair = convert.convert(parts[0]) if len(parts) == 1 else convert.convert_row(parts)
        except Fault as fault:
            fault.line, fault.column = line, indices[fault.column or 0] + 1 if indices else None
            return self._after_refusal(fault, compound=len(parts) > 1)
        if pair and not pair[0]:
            self.log.drop_empty()
        elif pair and len(parts) > 1 and not all(pair[0]):
            self.log.count("key", "with an empty part")
            problem = "a key has an empty part, and matches any with the same gap and the same rest"
            self.log.warn(problem, "if that is too little, fill it in or delete the row", line=line)
        return [pair] if pair and pair[0] else ()

    def _after_refusal(self, fault: Fault, compound: bool) -> Iterable[Pair]:
        """Go on as the options say for an item that is refused, or raise its fault."""
        if isinstance(fault, ip.IsNetwork):
            if self.options.networks == "skip":
                self.log.count("network", "skipped")
                return ()
            if compound:
                fault.remedies = [Remedy(networks="skip")]
            elif self.options.networks == "expand":
                return self._expanded(fault)
        if not self.options.skip_invalid:
            if compound and self.options.normalize in PARSED:
                fault.remedies.append(Remedy("declare fields in the job file, if the parts differ"))
            if fault.line == 1 and self.options.pattern and not self.options.columns:
                fault.remedies.append(Remedy("if it is a header, give {}", header_row=1))
            fault.remedies.append(Remedy("drop such items with {}", skip_invalid=True))
            raise fault
        self.log.count("invalid item", "skipped")
        self.log.warn(Message("an item is skipped, as {}", fault.problem), line=fault.line)
        return ()

    def _expanded(self, network: ip.IsNetwork) -> Iterator[Pair]:
        if not network.aligned:
            problem = "a network is written with an address from its middle, and is compared whole"
            self.log.warn(problem, "if one host is meant, remove the slash", line=network.line)
        self.log.count("network", "expanded")
        self.check_size(sum(block.num_addresses for block in network.blocks), network.line)
        keys = (key for block in network.blocks for key in ip.addresses(block))
        if self.options.pattern:
            return (pair for key in keys for pair in self.pairs([key], network.line or 0, ()))
        return ((key, key) for key in keys)

    def _store(self, keys: Sequence[ItemKey], spellings: Sequence[Spelling]) -> None:
        if self.options.excluded and not all(kept := self.options.excluded.kept(keys)):
            self.log.count("item", "excluded", kept.count(False))
            keys, spellings = list(compress(keys, kept)), list(compress(spellings, kept))
        self.keys.add(keys, spellings if self.options.keep_spellings else keys)
        self.added += len(keys)
        if len(self.keys) > self.options.max_size + self.options.max_size // 8:
            self.keys.settle()  # which is too slow to do at every batch near the limit
            self.check_size(len(self.keys))

    def parts(self) -> Iterator[Part]:
        yield Part("", self.keys.items, self.options, self.log)

    def finish(self) -> None:
        """Complete the log, once the parts have been looked over."""

    def check_size(self, size: int, line: int | None = None) -> None:
        if size > self.options.max_size:
            raise TooManyItems(
                f"there are more than {counted(self.options.max_size, 'distinct item')}",
                Remedy(networks="skip") if self.options.networks == "expand" else "leave some out",
                Remedy("raise {} at every party", max_size=...),
                line=line,
            )
