"""From a party's matches to the result that the command writes."""

import itertools
from collections.abc import Mapping, Sequence

from mpyc_tpsi.core.items.elements import Encoding
from mpyc_tpsi.core.items.heap import without_cycle_collection
from mpyc_tpsi.engine.input import source_name
from mpyc_tpsi.engine.lists import ListPart, OwnList
from mpyc_tpsi.engine.matches import Findings, PublishedList
from mpyc_tpsi.engine.settings import Settings
from mpyc_tpsi.files.keys.declared import described
from mpyc_tpsi.files.reading import ReadOptions
from mpyc_tpsi.files.reading.spool import Holders
from mpyc_tpsi.files.writing import PeerText, Result, Table
from mpyc_tpsi.files.writing.result import aligned


def result(
    settings: Settings, size: int, found: Findings | PublishedList, missing: Sequence[int] = ()
) -> Result:
    """Return the result of a party with so many items, whose labels are their spellings."""
    elements, holders = found.read() if isinstance(found, Findings) else found.read(_peer_text)
    options, rows = settings.call, None
    if settings.output.rows:
        keys = (found.by_key() if isinstance(found, Findings) else found.listed).keys
        matches = dict(zip(keys, holders, strict=True))
        several = len(options.leaders) > 1 and not options.publish
        rows = _rows(found.own, matches, ["count", "holders", *["leader"] * several])
    colluders = {} if options.colluders is None else {"Colluders": f"at most {options.colluders}"}
    run = found.party, settings.parties, options.threshold, options.protocol
    return Result(
        *run,
        size=size,
        key_columns=settings.key_columns,
        elements=elements,
        holders=holders,
        rows=rows,
        missing=tuple(sorted(missing)),
        leaders=tuple(options.leaders),
        published=options.publish,
        source=source_name(settings.files[found.party]),
        terms=colluders | _comparison(settings.reading),
        named_keys=len(settings.reading.declared) > 1,
    )


def _comparison(reading: ReadOptions) -> dict[str, str]:
    if reading.declared:
        return {"Keys": described(reading.declared)}
    pattern = {"Pattern": reading.pattern} if reading.pattern else {}
    return {"Normalisation": reading.normalize, **pattern}


def _rows(own: OwnList, matches: Mapping[Encoding, Holders], reserved: Sequence[str]) -> Table:
    with without_cycle_collection():
        tables = own.each_part(_rows_of, matches)
    tables = [table.with_unique_headings(reserved) for table in tables]
    tables = aligned([table for table in tables if table.holders] or tables[:1])
    columns = zip(*(table.columns for table in tables), strict=True)
    holders = [group for table in tables for group in table.holders]
    return Table(tables[0].headings, [list(itertools.chain(*parts)) for parts in columns], holders)


def _rows_of(part: ListPart, matches: Mapping[Encoding, Holders]) -> Table:
    return Table(*part.rows.matching(matches))


def _peer_text(key: Encoding) -> object:
    if isinstance(key, tuple):
        return tuple(map(_peer_text, key))
    return PeerText(key.decode())
