"""Tells the format of a text file from its name and its first lines."""

import json
import re
from collections.abc import Sequence
from contextlib import suppress

from mpyc_tpsi.files.faults import Fault, Remedy
from mpyc_tpsi.files.keys import PARSED
from mpyc_tpsi.files.keys.text import fold, trim

from ..comments import MARKS
from ..formats import lists
from ..formats.csv import declared_delimiter
from ..options import ReadOptions
from ..patterns import is_domain, is_indicator, is_usual_heading, is_word, mostly
from ..rows import column_names, column_number
from ..text import Text
from .delimiter import is_evidently_table

AS_LIST = Remedy("for whole lines give {}", input_format="list")
TABLE_EXTENSIONS = {".csv": ",", ".tsv": "\t", ".tab": "\t", ".psv": "|"}
_LIST_EXTENSIONS = ".list", ".lst"  # never a table or JSON, whatever the lines look like
_LINES_EXTENSIONS = ".jsonl", ".ndjson"
_MARKUP_EXTENSIONS = ".htm", ".html", ".toml", ".xml", ".yaml", ".yml"
_MARKUP = re.compile(r"(?i)\s*<(\?xml|!doctype|html\b)")
_JSON = re.compile(r'\s*(?:\{\s*"|\[\s*(?:["{\[]|\]\s*\Z|(?:null|-?[\d.]+)\s*(?:,|\]\s*\Z)))')
_ZEEK = re.compile(r"(?:\s*#.*\n)*?\s*(?:#fields\t|#separator (?:\\x\w\w|\S)\s*\n)")
_OUR_TABLE = re.compile(r"  count  holders\n[- ]+\n")


def find_format(text: Text, options: ReadOptions) -> str:
    extension, head = text.extension, text.head
    whole_lines = options.extract is not None and not options.columns and options.select is None
    if extension not in _LIST_EXTENSIONS:
        if extension in (".json", *_LINES_EXTENSIONS) or _JSON.match(head):
            one_a_line = extension in _LINES_EXTENSIONS and not re.match(r"\s*\[\s*\{", head)
            kind = "list" if whole_lines else "jsonl" if one_a_line else "json"
            return _intelligence_format(head, options) or kind
        if (extension in _MARKUP_EXTENSIONS or _MARKUP.match(head)) and not whole_lines:
            raise Fault("markup cannot be read", "save the list as text, CSV or xlsx", AS_LIST)
        if extension in (".xlsx", ".xlsm", ".parquet"):
            raise Fault(f"this is not {extension[1:]}", "save it again", "correct its extension")
        if _OUR_TABLE.search(head):
            raise Fault("this is a result laid out for people", "write it again with --format csv")
    items = items_of(text, options.normalize in PARSED)
    if _ZEEK.match("\n".join(map(trim, text.sample.values())) + "\n"):
        return "zeek"
    if whole_lines or options.delimiter is not None:
        return "list" if options.delimiter is None else "csv"
    declared = declared_delimiter("".join(items[:1]))
    if extension in TABLE_EXTENSIONS or len(options.columns) > 1 or declared:
        return "csv"
    if blocklist := _blocklist_format(items, text.name, options):
        return "list" if options.exact else blocklist
    return "csv" if _is_table(items, extension, options) else "list"


def items_of(text: Text, parsed: bool) -> list[str]:
    """The lines of the sample, less whatever may be a comment or a remark."""
    lines = [line for line in map(trim, text.sample.values()) if not line.startswith(MARKS)]
    if any(re.search("[;\t]", line) and is_word(line) for line in lines[:1]):
        return lines  # below a header, what follows ` ; ` is a cell
    starts = (re.split(r"\s(?:#|;|//|!|--\s)|#(?![@?$%]*#)", line)[0].strip() for line in lines)
    return [a if parsed or is_indicator(a) else b for a, b in zip(starts, lines, strict=True)]


def _intelligence_format(head: str, options: ReadOptions) -> str | None:
    """MISP or STIX, unless the user has said what to take from this JSON."""
    kind, names = None, column_names(options.columns)
    if re.search(r'"Attribute"\s*:\s*\[', head) and re.search('"(?:Event|to_ids)"', head):
        kind = "misp"
    elif re.search(r'"objects"\s*:\s*\[', head) and re.search('"(bundle"|indicator--)', head):
        kind = "stix"
    with suppress(ValueError, RecursionError, TypeError):  # a column may be meant for other files
        first = json.JSONDecoder().raw_decode(head.lstrip("[ \t\n"))[0] if kind and names else ()
        kind = None if names and names <= set(map(fold, first)) else kind
    return kind if options.select is None and len(options.columns) == len(names) < 2 else None


def _blocklist_format(lines: Sequence[str], name: str, options: ReadOptions) -> str | None:
    """Little hangs on `hosts`, as that reads any other line as a plain list does."""
    rules = [line for line in lines if re.match(r"\||@@|\S*(?:#[@?$%]*#|\^|\*)|/.*/", line)]
    named = [s for s in lines if is_domain(s) and not lists.PART_OF_URL.search(s)]
    entries = [entry for entry in map(lists.hosts_entry, lines) if entry]
    if any(map(lists.ADBLOCK_TITLE.fullmatch, lines)):
        return "adblock"
    if any(lists.DOMAIN_RULE.fullmatch(rule.removeprefix("@@")) for rule in rules):
        return "adblock" if 2 * len(rules) > len(lines) - len(named) - len(entries) else "hosts"
    if not entries or (options.columns and (options.exact or not options.header)):
        return None
    if not (lists.hosts_entry(lines[0]) or is_indicator(lines[0])):
        return None  # the first line may be a header
    addresses, names = [entry[0] for entry in entries], [n for e in entries for n in e[1:]]
    local = any(lists.SINK.fullmatch(e[0]) and lists.LOCAL_NAME.fullmatch(e[1]) for e in entries)
    blocks = local or (mostly(is_domain, names) and any(map(lists.SINK.fullmatch, addresses)))
    if options.normalize == "ip":
        if blocks and 2 * len(entries) > len(lines):
            names_only = Remedy("let all parties give {}", normalize="domain")
            first = Remedy("take its addresses with {}", header=False, column=1)
            raise Fault("this is a hosts file, whose items are its names", names_only, first)
        return None
    # With real addresses, either column could be meant.
    named_so = "hosts" in name or len(entries) > len(set(addresses)) == 1
    meant = options.normalize == "domain" or (named_so and 2 * len(entries) > len(lines))
    return (
        "hosts" if blocks or (meant and mostly(is_domain, names) and not options.columns) else None
    )


def _is_table(items: Sequence[str], extension: str, options: ReadOptions) -> bool:
    if not options.columns:
        return extension not in _LIST_EXTENSIONS and is_evidently_table(items)
    # One column may be given for several files, of which this one is a bare list. That takes lines
    # with nothing that could separate cells, and none that is a header.
    return (
        column_number(options.columns[0]) not in (None, 1)
        or not column_names(options.columns).isdisjoint(map(fold, items))
        or (options.header and any(map(is_usual_heading, items[:1])))
        or any(re.search(r'[\s,;|"\x01]', item) for item in items)
    )
