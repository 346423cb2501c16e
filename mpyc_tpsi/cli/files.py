"""A party's own file and output on the command line: their options, and what they lead to."""

import argparse
import contextlib
import itertools
import shlex
import sys
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from mpyc_tpsi.core.items.elements import Encoding
from mpyc_tpsi.files.faults import Fault
from mpyc_tpsi.files.keys.domain import domain_key
from mpyc_tpsi.files.keys.ip import ip_key
from mpyc_tpsi.files.limits import MAX_ITEM_LENGTH
from mpyc_tpsi.files.reading import INPUT_FORMATS, NETWORKS
from mpyc_tpsi.files.writing import FORMATS, Destination

_LONGEST_PART = 16 * MAX_ITEM_LENGTH  # bytes; a URL's key can have 12 for each character


def add_options(run: argparse.ArgumentParser) -> None:
    add = run.add_argument_group("input").add_argument
    add(
        "--column",
        action="append",
        metavar="NAME|NUMBER",
        help="to compare, from 1; repeatable",
    )
    add("--sheet", metavar="NAME|NUMBER", help="the sheet of a workbook")
    add("--select", metavar="EXPRESSION", help="JMESPath for the items or rows of nested JSON")
    add("--extract", metavar="REGEX", help="the items are its matches in each line or key cell")
    add("--region", metavar="XX", help="the country of telephone numbers that have no code")
    add("--networks", choices=NETWORKS, help="what to do with IP networks; default: refuse")
    add("--skip-invalid", action="store_true", help="drop items that would stop the run, and warn")
    add("--min-items", type=int, default=0, metavar="N", help="fail if the file has fewer items")
    add("--cluster", metavar="ADDRESS|local", help="work on Dask; FILE can then be a folder")
    add = run.add_argument_group(
        "the file's layout; default: detected, as check shows"
    ).add_argument
    add("--input-format", choices=INPUT_FORMATS, metavar="NAME", help=", ".join(INPUT_FORMATS))
    add("--encoding", metavar="NAME", help="a legacy code page, such as cp1252")
    add("--delimiter", metavar="C", help="what separates the cells: a character, or tab")
    add("--header-row", type=int, metavar="N", help="the header's line; those above are skipped")
    add("--no-header", action="store_true", help="the table's first row is data")
    add("--comment", action="append", metavar="MARK", help="what starts a comment; '' for none")
    add = run.add_argument_group("output").add_argument
    add("--format", choices=FORMATS, help="default: by -o; else a table on a terminal, or CSV")
    add("--rows", action="store_true", help="write our own rows that match, with all columns")
    add("-o", "--output", metavar="FILE", help="write to a .csv, .json, .xlsx or .html file")
    add("--report", metavar="FILE.html", help="also write a page of the result")


def source_name(path: str) -> str:
    return "standard input" if path == "-" else path


def as_flags(options: Mapping[str, object]) -> str:
    """Spell the options of `read_items` as the command's, quoted for this system's shell."""
    words = []
    for name, value in options.items():
        flag = f"--{'no-' * (value is False)}{name.replace('_', '-')}"
        for each in value if isinstance(value, list) else [value]:
            words += [flag] if isinstance(each, bool) or each is ... else [flag, _quoted(str(each))]
    return " ".join(words)


def _quoted(word: str) -> str:
    quoted = shlex.quote(word)
    if sys.platform == "win32" and quoted != word:  # where cmd knows only double quotes
        quoted = '"{}"'.format(word.replace('"', r"\""))
    return quoted


def terms(args: argparse.Namespace) -> dict[str, object]:
    """Return what all parties must agree on for their keys to be comparable."""
    return {"normalisation": args.normalize, "number of key columns": _key_columns(args)}


def key_check(args: argparse.Namespace) -> Callable[[Sequence[Encoding]], bool]:
    """Return a test of published keys that those from an honest party's file pass."""
    columns = _key_columns(args)

    def are_keys(keys: Sequence[Any]) -> bool:
        if columns == 1:
            return all(keys) and tuple not in map(type, keys) and _are_parts(keys, args.normalize)
        shaped = all(isinstance(key, tuple) and len(key) == columns and any(key) for key in keys)
        return shaped and _are_parts(list(filter(None, itertools.chain(*keys))), args.normalize)

    return are_keys


def _are_parts(parts: Sequence[bytes], how: str) -> bool:
    """Only addresses and domains have a form that is the same in every version of Unicode."""
    with contextlib.suppress(UnicodeDecodeError, Fault):
        if max(map(len, parts), default=0) <= _LONGEST_PART:
            texts = map(bytes.decode, parts)
            key_of = {"ip": ip_key, "domain": domain_key}.get(how)
            return all(texts if key_of is None else (t.isascii() and key_of(t) == t for t in texts))
    return False


def destination(args: argparse.Namespace, names: tuple[str, ...] | None) -> Destination:
    return Destination(args.format, args.output, args.report, names)


def _key_columns(args: argparse.Namespace) -> int:
    return max(1, len(args.column or ()))
