"""Looks over a list's keys for signs that they will miss other parties' spellings.

A sample tells what kind of list it is, and then all its keys are searched for odd ones. An option
that may not fit is advised only after it has been tried on those and on the sample.
"""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import islice
from typing import Any

from mpyc_tpsi.core.items.packed import Packed, in_batches
from mpyc_tpsi.files.faults import Log, Remedy
from mpyc_tpsi.files.keys import damage, indicator, ip, placeholders

from .collector import Collector
from .comments import KEPT, MARKS
from .options import ReadOptions
from .patterns import is_indicator, is_word, mostly

RECIPES = {  # docs/input.md explains these. They are tried in this order.
    "RPZ": r"(?i)^(?:\*\.)?([\w.-]+\.[\w-]+)\.?\s[\s\dIN]*(?:CNAME|A|AAAA)\s+(?!\s|rpz-passthru)",
    "dnsmasq": r"^server=.*/#$|(?<=[=\w])/\*?\.?([\w-]+(?:\.[\w-]+)+)\.?(?=/)",
    "dnsmasq log": r"(?i)query\[\w+\] (\S+)",
    "sshd": r"(?i)sshd\S*: (?:message repeated.*?)?(?:Failed|Invalid user) .*from (\S+)(?: port|$)",
    "Suricata": r'^.*?"rrname": ?"([^"]+)"',
    "checksums": r"(?i)(?:^\\?|\) ?= )([\da-f]{32,128})(?: [ *]|$)",
    "several items": r"\S+//\S+|[^\s,;|]+",
    "first word": r"^(?:\S+//\S+|[^\s,;|#]+)",
}

EMPTY = "there are no items, so this party holds no match"

_SAMPLE = 200  # keys from all over the list
_BLOCK = 2**14  # keys that are searched at once
_MOST_ODD = 5000  # keys that get a closer look
_PLAIN = b"abcdefghijklmnopqrstuvwxyz0123456789._-@+\n"  # what a usual host, mailbox or hash has
_ODD_HOST = r"\.\n", r"0(?<=[.\n]0)[0-9]+(?:\.[0-9]|\n)", r"-[0-9]+\.[0-9]"  # faster apart
_ODD_NUMBER = r"\.", r"-(?<!\n\d{4}-)(?<!\n\d{4}-\d\d-)"
_TOKEN = re.compile(r"""[^\s,;|^"'()=#<>/]+""")
_NUMBER = re.compile(
    r"(?i)(?P<standard>\d{4}-\d\d-\d\d|'?\+?\d{7,}|[a-z]{2}\d\d[\da-z]{11,30})"
    r"|(?P<date>\d{1,4}([-./])\d\d?\3(?:\d\d?|\d{4})(?:[ t][\d:.]+z?)?"
    r"|(?:\d\d?[ -][a-z]{3,9}|[a-z]{3,9} \d\d?,)[ -]\d{4})"
    r"|(?P<phone>'?(?:\+|tel:|\(\d+\))[\d ()./-]{7,}|0\d{1,4}[ /-]+\d[\d -]{4,9}"
    r"|\d{3}([ .-])\d{3}\5\d{4})"
    r"|(?P<account>[a-z]{2}\d\d[\da-z -]{11,40}|\d[\d -]{7,30})"
)
_VARIED = "vary in form, but are compared as text, and will miss other spellings"
_ALL = "let all parties give {}"


def look_over(keys: Collection[Any], options: ReadOptions, log: Log) -> None:
    if not keys:
        log.warn(EMPTY)
    elif isinstance(first := next(iter(keys)), tuple):
        for part in range(len(first)):
            look_over(Packed(key[part] for key in keys), options, log)
    elif options.normalize not in ("ip", "phone"):
        sample = list(filter(None, _texts(list(islice(keys, 0, None, len(keys) // _SAMPLE + 1)))))
        hosts = (
            3 * sum(map(_has_indicator, sample)) >= len(sample) and options.normalize != "domain"
        )
        numbers = 3 * sum(bool(_NUMBER.fullmatch(text)) for text in sample) >= len(sample)
        words = not mostly(lambda t: not is_word(t), list(set(sample) - placeholders.DOUBTFUL))
        odd: list[str] = []
        for texts in map(_texts, in_batches(keys, _BLOCK)):
            block = "\n".join(["", *texts, ""])
            _doubt_values(texts, block, words, options.exact, log)
            if len(odd) < _MOST_ODD and (hosts or numbers) and _is_odd(block, numbers):
                odd += islice((t for t in texts if _is_odd(f"\n{t}\n", numbers)), _MOST_ODD)
        if hosts:
            _doubt_indicators(odd, sample, options, log)
        elif numbers and options.normalize in ("text", "exact"):
            _doubt_numbers(odd, sample, options, log)


def _texts(keys: Sequence[Any]) -> Sequence[str]:
    return list(map(bytes.decode, keys)) if isinstance(keys[0], bytes) else keys


def _is_odd(block: str, numbers: bool) -> bool:
    """Whether any of these lines may have another spelling."""
    signs = block.encode().translate(None, _PLAIN)
    return bool(signs) or any(re.search(p, block) for p in (_ODD_NUMBER if numbers else _ODD_HOST))


def _has_indicator(text: str) -> bool:
    return is_indicator(text) or any(map(is_indicator, _TOKEN.findall(text[:1000])))


def _doubt_values(texts: Sequence[str], block: str, words: bool, exact: bool, log: Log) -> None:
    if "'" in block and re.search(r"\n'[-+=@][^'\n]*\n", block):
        log.warn("some items start with a spreadsheet's guard", "remove the apostrophe")
    if "'" in block and re.search(r"\n\[[a-z0-9-]+:\S+ *= *'", block):
        log.warn("STIX patterns match no bare value", Remedy("read bundles without {}", select=...))
    if exact and damage.has_damaged_line(block):
        log.warn(
            "some items look like numbers that a spreadsheet has changed", "export them as text"
        )
    if not exact and not (placeholders.LIKELY if words else placeholders.DOUBTFUL).isdisjoint(
        texts
    ):
        log.warn("a word such as NULL, None or END is kept", "if it stands for no value, delete it")


def _doubt_numbers(odd: list[str], sample: list[str], options: ReadOptions, log: Log) -> None:
    kinds = {match.lastgroup for match in map(_NUMBER.fullmatch, odd) if match}
    if "date" in kinds:
        log.warn(f"dates {_VARIED}", "let all write them as 1980-01-31, as workbooks give them")
    elif "phone" in kinds:
        local = {} if _takes("phone", sample, options) else {"region": ...}
        log.warn(f"telephone numbers {_VARIED}", Remedy(_ALL, normalize="phone", **local))
    elif "account" in kinds:
        log.warn(f"numbers with spaces or hyphens {_VARIED}", Remedy(_ALL, normalize="account"))


def _doubt_indicators(odd: list[str], sample: list[str], options: ReadOptions, log: Log) -> None:
    varied, networks, embedded = list[str](), list[str](), list[str]()
    for text in odd:
        try:
            key = indicator.indicator_key(text.strip())
        except ip.IsNetwork:
            networks.append(text)
            continue
        if key is None and text.startswith(MARKS):
            if options.comment is None:
                log.warn(KEPT, "if it is a comment, put # before it")
        elif not is_indicator(text.strip()) and _has_indicator(text) and (not key or " " in text):
            embedded.append(text)
        elif key != text and (key or is_indicator(text)):
            varied.append(text)

    tried = [*sample, *varied, *networks]
    how = next((how for how in ("ip", "domain") if _takes(how, tried, options)), "indicator")
    if networks:
        remedy = Remedy(_ALL, normalize=how, networks="expand")
        log.warn("the list has networks, and as text they match no address in them", remedy)
    if varied and options.normalize != "indicator":
        log.warn(f"indicators {_VARIED}", Remedy(_ALL, normalize=how))
    if embedded and options.input_format not in ("misp", "stix"):  # which have file names
        pick = Remedy("pick them out with {}", extract=_recipe(embedded[:_SAMPLE], sample) or ...)
        problem = "some items have indicators and more text, and will not match them alone"
        can_pick = len(options.columns) < 2 and options.input_format not in ("hosts", "adblock")
        log.warn(problem, "remove the rest", *[pick] * can_pick)


def _takes(how: str, texts: Sequence[str], options: ReadOptions) -> bool:
    collector = Collector(
        replace(options, normalize=how, networks=None, extract=None, keep_rows=False)
    )
    return all(collector.accepts([text]) for text in texts)


def _recipe(embedded: Sequence[str], sample: Sequence[str]) -> str | None:
    """The first recipe that finds indicators here, and loses none that stands alone."""
    for recipe in RECIPES.values():
        found = [item for text in embedded for item in re.findall(recipe, text) if item]
        whole = all(re.findall(recipe, text) == [text] for text in filter(is_indicator, sample))
        if whole and 10 * sum(map(is_indicator, found)) > 9 * len(found):
            return recipe
    return None
