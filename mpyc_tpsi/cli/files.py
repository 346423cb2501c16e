"""A party's own file and output on the command line: their options, and what they lead to."""

import argparse
from collections.abc import Callable, Sequence

from mpyc_tpsi.api.matches import Findings, PublishedList
from mpyc_tpsi.api.options import Options
from mpyc_tpsi.core.elements import Encoding
from mpyc_tpsi.files.reading import NETWORKS, ItemList, ReadOptions, read_list
from mpyc_tpsi.files.writing import FORMATS, Destination, PeerText, Result, Table


def add_options(run: argparse.ArgumentParser) -> None:
    add = run.add_argument_group("input").add_argument
    add("--column", action="append", metavar="NAME|NUMBER", help="the key column; can be repeated")
    add("--no-header", action="store_true", help="the table's first row is data")
    add("--sheet", metavar="NAME|NUMBER", help="the sheet of a workbook")
    add("--encoding", metavar="NAME", help="a legacy code page, such as cp1252")
    add("--select", metavar="EXPRESSION", help="JMESPath for the items or rows of nested JSON")
    add("--region", metavar="XX", help="the country of telephone numbers that have no code")
    add("--networks", choices=NETWORKS, help="under ip, what to do with networks; default: refuse")
    add = run.add_argument_group("output").add_argument
    add("--format", choices=FORMATS, help="default: a table on a terminal, otherwise CSV")
    add("--rows", action="store_true", help="write our own rows that match, with all columns")
    add("-o", "--output", metavar="FILE", help="write the result here")
    add("--report", metavar="FILE.html", help="also write a page of the result")


def read(args: argparse.Namespace, path: str, leading: bool) -> ItemList:
    """Read a party's list. Only a leader needs more of it than the keys."""
    options = ReadOptions(
        columns=tuple(args.column or ()),
        header=not args.no_header,
        sheet=args.sheet,
        encoding=args.encoding,
        select=args.select,
        normalize=args.normalize,
        region=args.region,
        networks=args.networks,
        max_size=args.max_size,
        keep_spellings=leading,
        keep_rows=leading and args.rows,
    )
    return read_list(path, options).packed()


def notes(items: ItemList, source: str) -> list[str]:
    """Return the line that says what was read, and any warnings."""
    empty = [] if items.keys else [f"warning: {source} has no items, so this party holds no match"]
    doubts = [f"warning: {source}: {warning}" for warning in items.warnings]
    return [f"{source}: {items.summary}", *doubts, *empty]


def terms(args: argparse.Namespace) -> dict[str, object]:
    """Return what all parties must agree on for their keys to be comparable."""
    return {"normalisation": args.normalize, "number of key columns": _key_columns(args)}


def key_check(args: argparse.Namespace) -> Callable[[Encoding], bool]:
    """Return a test of whether a published key has a part for each key column."""
    parts = None if _key_columns(args) == 1 else _key_columns(args)
    return lambda key: (len(key) if isinstance(key, tuple) else None) == parts


def destination(args: argparse.Namespace, names: tuple[str, ...] | None) -> Destination:
    return Destination(args.format, args.output, args.report, names)


def result(
    args: argparse.Namespace,
    path: str,
    items: ItemList,
    found: Findings | PublishedList,
    options: Options,
    parties: int,
    missing: Sequence[int] = (),
) -> Result:
    """Return a party's result, from findings whose labels are `items.spellings`."""
    elements, holders = found.read() if isinstance(found, Findings) else found.read(_peer_text)
    rows = None
    if items.rows is not None:
        pairs = zip(elements, holders, strict=True)
        matches = {element: group for element, group in pairs if not _is_peer_text(element)}
        spelt = zip(items.keys, items.spellings, strict=True)
        held = {key: matches[spelling] for key, spelling in spelt if spelling in matches}
        several = len(options.leaders) > 1 and not options.publish
        reserved = ["count", "holders", *["leader"] * several]
        rows = Table.of_rows(*items.rows.matching(held), reserved)
    colluders = {} if options.colluders is None else {"Colluders": f"at most {options.colluders}"}
    run = found.party, parties, options.threshold, options.protocol
    return Result(
        *run,
        size=len(items.keys),
        key_columns=_key_columns(args),
        elements=elements,
        holders=holders,
        rows=rows,
        missing=tuple(sorted(missing)),
        leaders=tuple(options.leaders),
        published=options.publish,
        source="standard input" if path == "-" else path,
        terms={**colluders, "Normalisation": args.normalize},
    )


def _peer_text(key: Encoding) -> object:
    if isinstance(key, tuple):
        return tuple(map(_peer_text, key))
    return PeerText(key.decode(errors="backslashreplace"))


def _is_peer_text(element: object) -> bool:
    return isinstance(element[0] if isinstance(element, tuple) else element, PeerText)


def _key_columns(args: argparse.Namespace) -> int:
    return max(1, len(args.column or ()))
