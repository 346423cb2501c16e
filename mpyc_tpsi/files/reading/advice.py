"""Looks over a list's keys for signs that they will miss other parties' spellings.

A sample tells what kind of list it is, and then all its keys are searched for odd ones. An option
that may not fit is advised only after it has been tried on those and on the sample.
"""

import re
import string
from collections import Counter
from collections.abc import Callable, Collection, Sequence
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
from .shapes import as_texts

RECIPES = {  # docs/input.md explains these. They are tried in this order, and take linear time.
    "RPZ": r"(?i)^(?:\*\.)?([\w.-]+\.[\w-]+)\.?\s[\s\dIN]*(?:CNAME|A|AAAA)\s+(?!\s|rpz-passthru)",
    "dnsmasq": r"^server=.*/#$|(?<=[=\w])/\*?\.?([\w-]+(?:\.[\w-]+)+)\.?(?=/)",
    "dnsmasq log": r"(?i)query\[\w+\] (\S+)",
    # What gives no item is matched too, so that it is not searched again.
    "sshd": r"(?i)sshd\S*: (?:message repeated.*?)?(?:Failed|Invalid user) "
    r"(?:.*from (\S+)(?: port|$)|.*)|sshd\S*(?:(?<=:) message repeated.*)?",
    "Suricata": r'^.*?"rrname": ?"([^"]+)"',
    "checksums": r"(?i)(?:^\\?|^\d+\s+|\) ?= )([\da-f]{32,128})(?: [ *]|\t|$)",
    "several items": r"(?<!\S)\S+//\S+|[^\s,;|]+",
    "first word": r"^(?:\S+//\S+|[^\s,;|#]+)",
    "indicators": r"(?i)(?<!\w)\w+[]:[]{1,3}//[^\s\x22{}]+"
    r"|(?<!\w)(?=[\da-f:]{0,30}::|(?:\w{1,4}:){7})[\da-f:]{3,39}(?!\w)(?:[./]\d+)*"
    r"|(?<![\w+-])[\w+-]+(?:\x27\w+)?(?:(?:[.@]|[([]\S{1,3}[])])[\w+-]+)+(?:/\S*)?"
    r"|(?<![\da-f])[\da-f]{32,128}(?!\w)",
}

EMPTY = "there are no items, so this party holds no match"

_SAMPLE = 200  # keys from all over the list
_BLOCK = 2**14  # keys that are searched at once
_MOST_ODD = 5000  # keys that get a closer look
_PLAIN = b"abcdefghijklmnopqrstuvwxyz0123456789._-@+\n"  # what a usual host, mailbox or hash has
_ODD_HOST = r"\.\n", r"0(?<=[.\n]0)[0-9]+(?:\.[0-9]|\n)", r"-[0-9]+\.[0-9]"  # faster apart
_ALPHANUMERIC = (string.ascii_letters + string.digits).encode()
_ALL_BUT_DOTS = bytes(set(range(256)) - set(b".\n"))
_SHORTEST_HASH = 32
_ODD_NUMBER = r"\.", r"-(?<!\n\d{4}-)(?<!\n\d{4}-\d\d-)"
_TOKEN = re.compile(r"""[^\s,;|^"'()=#<>/]+""")
_NUMBER = re.compile(
    r"(?i)(?P<standard>\d{4}-\d\d-\d\d|'?\+?\d{7,}|[a-z]{2}\d\d[\da-z]{11,30})"
    r"|(?P<date>\d{1,4}([-./])\d\d?\3(?:\d\d?|\d{4})(?:[ t][\d:.]+z?)?"
    r"|(?:\d\d?[ -][a-z]{3,9}|[a-z]{3,9} \d\d?,)[ -](?:\d\d){1,2})"
    r"|(?P<formatted>\d{4,}[.,]0+|\d{1,3}(?:(?:,\d{3})+|(?:[.']\d{3}){2,})(?:[.,]0+)?)"
    r"|(?P<phone>'?(?:\+|tel:|\(\d+\))[\d ()./-]{7,}|0\d{1,4}[ /-]+\d[\d -]{4,9}"
    r"|\d{3}([ .-])\d{3}\6\d{4})"
    r"|(?P<account>[a-z]{2}\d\d[\da-z -]{11,40}|\d[\d -]{7,30})"
)
_VARIED = "vary in form, but are compared as text, and will miss other spellings"
_ALL = "let all parties give {}"
_ALLOW = Remedy("if they are right, allow them with {}", pattern=...)
_FIELDS = "declare fields in the job file, each with its own normalisation and pattern"


def look_over(keys: Collection[Any], options: ReadOptions, log: Log) -> None:
    if not keys:
        log.warn(EMPTY)
    elif isinstance(first := next(iter(keys)), tuple):
        own = Log()
        own.counts = log.counts
        for part in range(len(first)):
            look_over(Packed(key[part] for key in keys), options, own)
        for fault in own.warnings.values():  # an option would apply to the other parts too
            plain = [remedy for remedy in fault.remedies if not remedy.options]
            log.warn(fault.problem, *plain, *[_FIELDS] * (plain != fault.remedies))
    elif options.normalize not in ("ip", "phone"):
        _look_over_part(keys, options, log)


def _look_over_part(keys: Collection[Any], options: ReadOptions, log: Log) -> None:
    sample = list(filter(None, as_texts(list(islice(keys, 0, None, len(keys) // _SAMPLE + 1)))))
    how, before = options.normalize, len(log.warnings)
    free = not options.pattern and options.input_format not in ("misp", "stix")
    indicators = how == "indicator" or 3 * sum(map(_has_indicator, sample)) >= len(sample)
    hosts = indicators and how != "domain"
    numbers = 3 * sum(bool(_NUMBER.fullmatch(text)) for text in sample) >= len(sample)
    words = not mostly(lambda t: not is_word(t), list(set(sample) - placeholders.DOUBTFUL))
    has_stray = _stray_test(sample, indicators) if free and how != "indicator" else None
    odd, stray = list[str](), False
    for texts in map(as_texts, in_batches(keys, _BLOCK)):
        block = "\n".join(["", *texts, ""])
        _doubt_values(texts, block, words, options.exact, log)
        stray = stray or bool(has_stray and has_stray(texts, block.encode()))
        if len(odd) < _MOST_ODD and (hosts or numbers) and _is_odd(block, numbers):
            odd += islice((t for t in texts if _is_odd(f"\n{t}\n", numbers)), _MOST_ODD)
    if hosts:
        _doubt_indicators(odd, sample, free, options, log)
    elif numbers and free:
        _doubt_numbers(odd, sample, options, log)
    if stray and len(log.warnings) == before:  # the other warnings say more
        problem = "a few keys are unlike the rest in shape, as `mpyc-tpsi check` shows"
        log.warn(problem, "correct or delete them", _ALLOW)


def _stray_test(
    sample: list[str], indicators: bool
) -> Callable[[Sequence[str], bytes], bool] | None:
    """A test for keys unlike the rest, in texts and their block. None if keys vary anyway.

    Nearly all must be indicators, or codes that have a digit and the same signs.
    """

    def nearly_all(number: int) -> bool:
        return number > 1 and len(sample) - number <= max(3, len(sample) // 20)

    if indicators:
        return _has_word if nearly_all(sum(map(_has_indicator, sample))) else None
    codes = Counter(
        _signs(text.encode()) for text in sample if re.fullmatch(r"[^\s\d]*\d\S*", text)
    )
    signs, number = codes.most_common(1)[0] if codes else (b"", 0)
    if not nearly_all(number):
        return None
    digits = nearly_all(sum(not any(map(str.isalpha, text)) for text in sample))

    def test(texts: Sequence[str], block: bytes) -> bool:
        usual = b"\n" + (signs + b"\n") * len(texts)
        if block.translate(None, string.digits.encode()) == usual:
            return False
        other = _signs(block) != usual and any(_signs(t.encode()) != signs for t in texts if t)
        return other or (digits and any(map(str.isalpha, texts)))

    return test


def _signs(text: bytes) -> bytes:
    return text.translate(None, _ALPHANUMERIC)


def _has_word(texts: Sequence[str], block: bytes) -> bool:
    """Whether a key has no dot, and is neither a hash nor an IPv6 address."""
    if (
        b"\n\n" not in block.translate(None, _ALL_BUT_DOTS)
        or min(map(len, texts)) >= _SHORTEST_HASH
    ):
        return False
    return any(
        text and "." not in text and len(text) < _SHORTEST_HASH and text.count(":") < 2
        for text in texts
    )


def _is_odd(block: str, numbers: bool) -> bool:
    """Whether any of these lines may have another spelling."""
    signs = block.encode().translate(None, _PLAIN)
    return bool(signs) or any(re.search(p, block) for p in (_ODD_NUMBER if numbers else _ODD_HOST))


def _has_indicator(text: str) -> bool:
    return is_indicator(text) or any(map(is_indicator, _TOKEN.findall(text[:1000])))


def _doubt_values(texts: Sequence[str], block: str, words: bool, exact: bool, log: Log) -> None:
    if "'" in block and re.search(r"\n'[-+=@][^'\n]*\n", block):
        log.warn("some items start with a spreadsheet's guard", "remove the apostrophe")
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
    elif "formatted" in kinds:
        log.warn(f"numbers with separators or decimals {_VARIED}", "export plain digits", _ALLOW)
    elif options.normalize not in ("text", "exact"):
        return
    elif "phone" in kinds:
        local = {} if _takes("phone", sample, options) else {"region": ...}
        log.warn(f"telephone numbers {_VARIED}", Remedy(_ALL, normalize="phone", **local))
    elif "account" in kinds:
        log.warn(f"numbers with spaces or hyphens {_VARIED}", Remedy(_ALL, normalize="account"))


def _doubt_indicators(
    odd: list[str], sample: list[str], free: bool, options: ReadOptions, log: Log
) -> None:
    varied, networks, embedded = list[str](), list[str](), list[str]()
    parsed = options.normalize == "indicator"
    for text in odd:
        try:
            key = indicator.indicator_key(text.strip())
        except ip.IsNetwork:
            networks.append(text)
            continue
        if key is None and parsed:
            embedded.append(text)
        elif key is None and text.startswith(MARKS):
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
    if varied and not parsed:
        log.warn(f"indicators {_VARIED}", Remedy(_ALL, normalize=how))
    as_text = parsed and not networks and log.counts["other item", "compared as text"]
    if free and (embedded or as_text):
        recipe = _recipe(embedded[:_SAMPLE], sample, parsed) or ...
        can_pick = options.input_format not in ("hosts", "adblock")
        pick = [Remedy("pick out the indicators with {}", extract=recipe)] * can_pick
        if parsed:
            problem = "some items are no indicators as they stand, and are compared as text"
            log.warn(problem, "correct them", _ALLOW, *pick)
        else:
            problem = "some items have indicators and more text, and will not match them alone"
            log.warn(problem, "remove the rest", *pick)


def _takes(how: str, texts: Sequence[str], options: ReadOptions) -> bool:
    collector = Collector(
        replace(options, normalize=how, networks=None, extract=None, keep_rows=False)
    )
    return all(collector.accepts([text]) for text in texts)


def _recipe(embedded: Sequence[str], sample: Sequence[str], parsed: bool) -> str | None:
    """The first recipe that finds indicators here, and loses none that stands alone."""
    for name, recipe in RECIPES.items():
        if parsed and name == "several items":  # it would take ports, which the keys have lost
            recipe = RECIPES["indicators"]
        found = [item for text in embedded for item in re.findall(recipe, text) if item]
        whole = all(re.findall(recipe, text) == [text] for text in filter(is_indicator, sample))
        only_drops = name == "indicators" and not found and any(map(is_indicator, sample))
        if whole and (only_drops or 10 * sum(map(is_indicator, found)) > 9 * len(found)):
            return recipe
    return None
