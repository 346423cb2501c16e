"""From a party's matches to the result that the command writes."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

from mpyc_tpsi.core.items.elements import Encoding
from mpyc_tpsi.core.items.heap import without_cycle_collection
from mpyc_tpsi.engine.input import source_name
from mpyc_tpsi.engine.lists import ListPart, OwnList
from mpyc_tpsi.engine.matches import Findings, PublishedList
from mpyc_tpsi.engine.settings import Settings
from mpyc_tpsi.files.keys.declared import described
from mpyc_tpsi.files.reading import ReadOptions
from mpyc_tpsi.files.writing import Notes, Number, PeerText, Result, Table
from mpyc_tpsi.files.writing.result import aligned, party_labels
from mpyc_tpsi.protocols.call.publish import KeyedMatches


def result(
    settings: Settings, size: int, found: Findings | PublishedList, missing: Sequence[int] = ()
) -> Result:
    """Return the result of a party with so many items, whose labels are their spellings."""
    options, output, rows = settings.call, settings.output, None
    if isinstance(found, PublishedList):
        elements, holders = found.read(_peer_text)
        keys, added = found.listed.keys, _added(found.listed, holders, settings)
    else:
        elements, holders = found.read()
        keys, added = found.by_key().keys if output.rows or output.format == "keys" else [], {}
    if output.rows:
        several = len(options.leaders) > 1 and not options.publish
        rows = _rows(found.own, keys, holders, added, ["count", "holders", *["leader"] * several])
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
        keys=keys,
        added=added,
        named_keys=settings.reading.named_keys,
    )


def _comparison(reading: ReadOptions) -> dict[str, str]:
    if reading.declared:
        return {"Keys": described(reading.declared)}
    pattern = {"Pattern": reading.pattern} if reading.pattern else {}
    return {"Normalisation": reading.normalize, **pattern}


def _added(
    listed: KeyedMatches, holders: Sequence[tuple[int, ...]], settings: Settings
) -> dict[str, Sequence[str]]:
    """Return the columns that follow the key."""
    labels = party_labels(settings.output.names, settings.parties)
    added: dict[str, Sequence[str]] = {}
    if listed.totals is not None:
        added["total"] = list(map(Number, listed.totals))
    if listed.notes is not None:
        with without_cycle_collection():
            added["notes"] = [
                Notes({labels[party]: note for party, note in zip(*row, strict=True) if note})
                for row in zip(holders, listed.notes, strict=True)
            ]
    return added


def _rows(
    own: OwnList,
    keys: Sequence[Encoding],
    holders: Sequence[tuple[int, ...]],
    added: Mapping[str, Sequence[str]],
    reserved: Sequence[str],
) -> Table:
    """Return our rows that have these keys, each with its key's holders and added cells."""
    with without_cycle_collection():
        found = own.each_part(_rows_of, dict(zip(keys, itertools.count(1), strict=False)))
    tables = []
    for headings, columns, numbers in found:
        groups = [holders[number - 1] for number in numbers]
        tables.append(Table(headings, columns, groups).with_unique_headings([*reserved, *added]))
    tables = aligned([table for table in tables if table.holders] or tables[:1])
    parts = zip(*(table.columns for table in tables), strict=True)
    joined = [list(itertools.chain(*column)) for column in parts]
    joined += ([cells[k - 1] for *_, numbers in found for k in numbers] for cells in added.values())
    groups = [group for table in tables for group in table.holders]
    return Table([*tables[0].headings, *added], joined, groups)


def _rows_of(part: ListPart, numbers: Mapping[Encoding, int]) -> Any:
    return part.rows.matching(numbers)


def _peer_text(key: Encoding) -> object:
    if isinstance(key, tuple):
        return tuple(map(_peer_text, key))
    return PeerText(key.decode())
