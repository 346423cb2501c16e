"""Lists with an item on each line, and the two forms in which blocklists wrap their domains.

A hosts file has entries as in hosts(5), whose names are the items: `0.0.0.0 a.example`. An Adblock
list has rules such as `||a.example^`. Blocklists mix the two, and bare names with either.
"""

import re

from mpyc_tpsi.files.faults import Log, Remedy
from mpyc_tpsi.files.keys.text import trim

from ..collector import Collector
from ..comments import Comments
from ..options import Layout
from ..patterns import is_address, is_indicator
from ..text import Text

SINK = re.compile(r"0\.0\.0\.0|127\.\d+\.\d+\.\d+|::[01]?")  # where blocklists send their names
# Every system's own entries, which blocklists repeat so that they can replace its file.
LOCAL_NAME = re.compile(
    r"(?i)localhost[46]?(?:\.localdomain[46]?)?\.?|local|broadcasthost|0\.0\.0\.0"
    r"|ip6-(?:localhost|loopback|localnet|mcastprefix|allnodes|allrouters|allhosts)"
)
ADBLOCK_TITLE = re.compile(r"(?i)\[(?:adblock|adguard|ublock)[^\]]*\]")
DOMAIN_RULE = re.compile(r"\|\|([\w.-]+)\^\|?(?:\$(\S*))?(\s+[!#].*)?")

_NAMES = {"list": "plain list", "hosts": "hosts file", "adblock": "Adblock list"}
_NAME = re.compile(r"[\w.*\[\]-]+")
# Modifiers that leave a rule about the whole domain. Others narrow it, or switch it off.
_WHOLE = {"", "important", "all", "document", "doc", "popup", "third-party", "3p"}
# A rule for part of a URL that only looks like a domain. No top-level domain is among these.
PART_OF_URL = re.compile(
    r"(?i)^[-_]|\.(?:aspx?|cgi|css|gif|html?|ico|jpe?g|js|json|jsp|mp[34]|php|png|svg|swf|txt"
    r"|wasm|web[mp]|xml)$"
)


def read(text: Text, layout: Layout, collector: Collector) -> None:
    kind, comments = layout.format, Comments(layout.comment or (), collector)
    unused = " (it has no columns)" if collector.options.columns else ""
    collector.log.notes.append(_NAMES[kind] + unused)
    for numbers, lines in text.batches((layout.header_row or 0) + 1):
        if kind == "list" and not comments.any_in(lines):
            collector.add([lines], numbers)
            continue
        numbered = zip(numbers, lines, strict=True)
        found = [(n, x) for n, s in numbered for x in _items(s, n, kind, comments, collector)]
        collector.add([[item for _, item in found]], (number for number, _ in found))


def hosts_entry(line: str) -> list[str]:
    """The address and the names on a line, or nothing if it has another form."""
    fields = re.split(r"#|\s;", line)[0].split()
    if len(fields) > 1 and (SINK.fullmatch(fields[0]) or is_address(fields[0])):
        return fields if all(map(_NAME.fullmatch, fields[1:])) and fields[1] != "-" else []
    return []


def _items(line: str, number: int, kind: str, rules: Comments, collector: Collector) -> list[str]:
    """A line that has no meaning of its own in the format is read as in a plain list."""
    if kind != "list" and (names := _blocked_names(trim(line), collector)) is not None:
        return names
    if kind == "adblock" and _is_other_rule(trim(line), number, collector.log):
        return []
    item = rules.item(line, number)
    return [] if item is None else [item]


def _is_other_rule(line: str, number: int, log: Log) -> bool:
    """Exceptions, and rules for paths or parts of a page, say something else about a domain."""
    # In `##.banner` the mark starts a selector, and not a comment.
    if re.match(r"!|#(?![@?$%]*#\S)|###+(?:\s|$)", line) or ADBLOCK_TITLE.fullmatch(line):
        log.skip_comment()
        return True
    name = re.split(r"\s#", line)[0].rstrip()
    if not name or (is_indicator(name) and "/" not in name and not PART_OF_URL.search(name)):
        return False
    log.count("other rule", "skipped")
    problem = "exceptions, and rules that do not block one whole domain, give no item"
    log.warn(problem, "to compare such a domain, add it as ||domain^", line=number)
    return True


def _blocked_names(line: str, collector: Collector) -> list[str] | None:
    """The names in an entry or a rule for a whole domain, or None for any other line."""
    rule, options, log = DOMAIN_RULE.fullmatch(line), collector.options, collector.log
    if rule and _WHOLE.issuperset((rule[2] or "").lower().split(",")):
        names, remark = [rule[1]], bool(rule[3])
    elif entry := hosts_entry(line):
        names, remark = entry[1:], "#" in line or ";" in line
        meant = options.input_format or options.normalize == "domain"
        if not meant and not (SINK.fullmatch(entry[0]) or LOCAL_NAME.fullmatch(entry[1])):
            confirm = Remedy("if only names are meant, give {}", input_format="hosts")
            log.warn("as in a hosts file, an address before a name is skipped", confirm)
    else:
        return None
    log.count("remark", "removed", remark)
    kept = [name for name in names if not LOCAL_NAME.fullmatch(name)]
    log.count("local name", "skipped", len(names) - len(kept))
    return kept
