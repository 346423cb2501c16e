"""MISP events and STIX 2 bundles, in which indicators lie among much that only describes them."""

import re
from collections.abc import Iterable, Iterator
from typing import Any

from mpyc_tpsi.files.cells import Several, as_cell
from mpyc_tpsi.files.faults import Log, Remedy

from ..collector import Collector
from ..options import Layout
from ..text import Text
from .json_scanner import Scanner

# Types of MISP that describe an event. They count only where an analyst has set `to_ids`.
_CONTEXT = re.compile(
    r"text|comment|other|link|attachment|anonymised|cortex|email-(?:body|header)|vulnerability"
    r"|weakness|cpe|threat-actor|malware-type|(?:campaign|target)-.*"
)
# These never do: measures, rules, and the data in `regkey|value`. Any other type is an indicator.
_NEVER = re.compile(
    r"port|size-in-bytes|counter|integer|float|boolean|datetime|whois-creation-date|mime-type"
    r"|http-method|process-state|value|yara|sigma|snort|suricata|bro|zeek|stix2-pattern|kusto-query"
)
# Only the comparisons in a STIX pattern matter here, and their grammar is regular. The standard's
# own parser takes a millisecond for each pattern, and rejects paths such as `hashes.SHA-256`.
_STRING = r"'(?:[^'\\]|\\.)*'"
_COMPARISON = re.compile(
    rf"(?s)(?<![\w-])[\w-]+:(?P<path>(?:[\w.*-]|\[[-\d*]+\]|{_STRING})+)\s*(?P<negation>NOT\s*)?"
    rf"(?P<operator>[!=<>]+|[A-Z]+)\s*(?P<value>[bht]?{_STRING}|\((?:{_STRING}|[^')])*\)|[\w.+-]+)"
)
_DESCRIPTIVE = re.compile(  # properties that say what kind of thing is meant, and not which
    r"(?:^|[._])(?:type|port|size|protocols(?:\[.*)?|mimetype|request_method|x_misp_text"
    r"|\w*timestamp|values\[.*\]\.(?:data|name))$"
)
_NO_ITEM = "some indicators are rules or ranges, which give no item"


def read(text: Text, layout: Layout, collector: Collector) -> None:
    if layout.format == "misp":
        headings, values_of = ("type", "value", "category", "comment"), _attribute_values
    else:
        headings, values_of = ("type", "pattern", "id", "name"), _pattern_values
    collector.log.notes.append(layout.format.upper())
    collector.name_columns(headings)
    for line, document in Scanner(text.pieces).documents():
        cells, rows = [], []
        for node in _nodes(document):
            rows.append([as_cell(node.get(name), "export it as text") for name in headings])
            withdrawn = node.get("deleted", node.get("revoked")) in (True, "1")
            values = [None] if withdrawn else list(values_of(node, collector.log))
            collector.log.count("other value", "not compared", values.count(None))
            cells.append(Several("-", [value for value in values if value is not None]))
        collector.add([cells], [line] * len(cells), rows)


def _nodes(document: Any) -> Iterator[dict[str, Any]]:
    """Yield a bundle's objects, or an event's attributes, but no proposals or related events."""
    waiting = [document]
    while waiting:
        node = waiting.pop()
        if isinstance(node, list):
            waiting += reversed(node)
        elif isinstance(node, dict) and node.get("type", "bundle") != "bundle":
            yield node
        elif isinstance(node, dict) and node.get("deleted") not in (True, "1"):
            waiting += map(node.get, ("objects", "Object", "Attribute", "Event", "response"))


def _attribute_values(node: dict[str, Any], log: Log) -> Iterable[str | None]:
    """Yield None for what is no indicator. A type such as `filename|sha1` has two values."""
    kinds = str(node["type"]).replace("malware-sample", "filename|md5").split("|")
    value = as_cell(node.get("value"), "export it as text")
    split = value.split if kinds[0] == "regkey" else value.rsplit
    for kind, part in zip(kinds, split("|", len(kinds) - 1), strict=False):
        context = _CONTEXT.fullmatch(kind) and node.get("to_ids") not in (True, "1")
        yield None if context or _NEVER.fullmatch(kind) else part


def _pattern_values(node: dict[str, Any], log: Log) -> Iterable[str | None]:
    """The values that an indicator's pattern compares for equality, and None for each other."""
    values: list[str | None] = []
    is_pattern = "pattern" in node and node.get("pattern_type", "stix") == "stix"
    for match in _COMPARISON.finditer(str(node.get("pattern")) if is_pattern else ""):
        equal = match["operator"] in (("!=", "<>") if match["negation"] else ("=", "==", "IN"))
        if match["operator"] in ("LIKE", "MATCHES", "ISSUBSET") and not match["negation"]:
            log.warn(_NO_ITEM)
        for prefix, string in re.findall(rf"(?s)([bht]?)({_STRING})|[^\s,()']+", match["value"]):
            wanted = equal and string and prefix != "t" and not _DESCRIPTIVE.search(match["path"])
            values.append(re.sub(r"\\(['\\])", r"\1", string[1:-1]) if wanted else None)
    if ("pattern" in node or node["type"] == "indicator") and not any(values):
        log.warn(_NO_ITEM)
    elif "value" in node or "hashes" in node:
        remedy = Remedy("for the observables give {}", select="objects[].[value, hashes.*][][]")
        log.warn("the bundle has observables, but only its indicators are compared", remedy)
    return values or [None]
