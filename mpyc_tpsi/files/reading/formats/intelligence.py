"""MISP events and STIX 2 bundles, in which indicators lie among much that only describes them."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import datetime
from typing import Any

from mpyc_tpsi.core.items.packed import in_batches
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
_STRING = re.compile(r"(?s)'((?:[^'\\]|\\.)*)('?)")
_COMPARISON = re.compile(  # in a pattern whose strings are filled with underscores
    r"(?<![\w-])[\w-]+:(?P<path>(?:[\w.*-]|\[[-\d*]+\]|'_*')+)\s*(?P<negation>NOT\s*)?"
    r"(?P<operator>[!=<>]+|[A-Z]+)\s*(?P<value>[bht]?'_*'|\([^()]*\)|[\w.+-]+)"
)
_CONSTANT = re.compile(r"([bht]?)'(_*)'|[^\s,()']+")
_DESCRIPTIVE = re.compile(  # properties that say what kind of thing is meant, or hold a sample
    r"(?:(?:^|[._])(?:type|port|size|protocols(?:\[[-\d*]+\])?|mimetype|request_method|x_misp_text"
    r"|values\[[-\d*]+\]\.(?:data|name)|payload_bin|encryption_algorithm|decryption_key)"
    r"|timestamp)$"
)
_TIME = re.compile(r"(.{10}).(.{8})(\.\d+)?(.*)")
_NO_ITEM = "some indicators are rules or ranges, which give no item"
_OBSERVABLES = "[objects, objects[].objects.*[]][].[value, hashes.*][][]"
_STIX_HEADINGS = "type", "pattern", "id", "name"
_STIX_FIELDS = *_STIX_HEADINGS, "pattern_type", "modified", "revoked", "value", "hashes", "objects"

Node = dict[str, Any]


def read(text: Text, layout: Layout, collector: Collector) -> None:
    documents = Scanner(text.pieces).documents()
    nodes = ((line, node) for line, document in documents for node in _nodes(document))
    if layout.format == "misp":
        headings, values_of = ("type", "value", "category", "comment"), _attribute_values
    else:
        headings, values_of = _STIX_HEADINGS, _pattern_values
    collector.log.notes.append(layout.format.upper())
    collector.name_columns(headings)
    for batch in in_batches(nodes if layout.format == "misp" else _revoke_outdated(nodes)):
        cells, rows = [], []
        for _, node in batch:
            rows.append([as_cell(node.get(name), "export it as text") for name in headings])
            withdrawn = _is_set(node, "deleted") or _is_set(node, "revoked")
            values = [None] if withdrawn else list(values_of(node, collector.log))
            collector.log.count("other value", "not compared", values.count(None))
            cells.append(Several("-", [value for value in values if value is not None]))
        collector.add([cells], (line for line, _ in batch), rows)


def _is_set(node: Node, flag: str) -> bool:
    return node.get(flag) in (True, "1")


def _revoke_outdated(nodes: Iterable[tuple[int, Node]]) -> Iterator[tuple[int, Node]]:
    """STIX objects with one `id` are versions, of which the last `modified` counts."""
    held = [(line, {k: node[k] for k in _STIX_FIELDS if k in node}) for line, node in nodes]
    versions = ((str(node["id"]), _version(node)) for _, node in held if "id" in node)
    latest = dict(sorted((name, version) for name, version in versions if version))
    for line, node in held:
        own, last = _version(node), latest.get(str(node.get("id")))
        outdated = last and (own < last if own else last[-1])
        yield line, node | {"revoked": True} if outdated else node


def _version(node: Node) -> tuple[float, float, bool] | None:
    """Seconds, their fraction, and whether it is revoked. A revocation without a time is last."""
    revoked = _is_set(node, "revoked")
    with suppress(ValueError):
        if match := _TIME.fullmatch(str(node.get("modified"))):
            day, clock, fraction, zone = match.groups()
            time = datetime.strptime(f"{day} {clock}{zone or 'Z'}", "%Y-%m-%d %H:%M:%S%z")
            return time.timestamp(), float(fraction or 0), revoked
    return (float("inf"), 0, True) if revoked else None


def _nodes(document: Any) -> Iterator[Node]:
    """Yield a bundle's objects, or an event's attributes, but no proposals or related events."""
    waiting = [document]
    while waiting:
        node = waiting.pop()
        if isinstance(node, list):
            waiting += reversed(node)
        elif isinstance(node, dict) and node.get("type", "bundle") != "bundle":
            yield node
        elif isinstance(node, dict) and "value" in node:  # an attribute that has lost its type
            yield node | {"type": "unknown"}
        elif isinstance(node, dict) and not _is_set(node, "deleted"):
            waiting += map(node.get, ("objects", "Object", "Attribute", "Event", "response"))


def _attribute_values(node: Node, log: Log) -> Iterable[str | None]:
    """Yield None for what is no indicator. A type such as `filename|sha1` has two values."""
    kinds = str(node["type"]).replace("malware-sample", "filename|md5").split("|")
    value = as_cell(node.get("value"), "export it as text")
    split = value.split if kinds[0] == "regkey" else value.rsplit
    for kind, part in zip(kinds, split("|", len(kinds) - 1), strict=False):
        context = _CONTEXT.fullmatch(kind) or _is_set(node, "disable_correlation")
        yield None if (context and not _is_set(node, "to_ids")) or _NEVER.fullmatch(kind) else part


def _pattern_values(node: Node, log: Log) -> Iterable[str | None]:
    """The values that an indicator's pattern compares for equality, and None for each other."""
    values: list[str | None] = []
    is_pattern = "pattern" in node and node.get("pattern_type", "stix") == "stix"
    pattern = str(node["pattern"]) if is_pattern else ""
    masked = _STRING.sub(lambda string: f"'{'_' * len(string[1])}{string[2]}", pattern)
    for match in _COMPARISON.finditer(masked):
        equal = match["operator"] in (("!=", "<>") if match["negation"] else ("=", "==", "IN"))
        if match["operator"] in ("LIKE", "MATCHES", "ISSUBSET") and not match["negation"]:
            log.warn(_NO_ITEM)
        path = pattern[slice(*match.span("path"))].replace("'", "")
        wanted = equal and not _DESCRIPTIVE.search(path)
        for constant in _CONSTANT.finditer(masked, *match.span("value")):
            string = re.sub(r"\\(['\\])", r"\1", pattern[slice(*constant.span(2))])
            values.append(string if wanted and constant[1] in ("", "b", "h") else None)
    if ("pattern" in node or node["type"] == "indicator") and not any(values):
        log.warn(_NO_ITEM)
    elif "value" in node or "hashes" in node or node.get("objects"):  # the last as in STIX 2.0
        remedy = Remedy("for the observables give {}", select=_OBSERVABLES)
        log.warn("the bundle has observables, but only its indicators are compared", remedy)
    return values or [None]
