"""Recognises keys that were spoilt before they got here, and so would match nothing."""

import re
from contextlib import suppress

from mpyc_tpsi.files import limits
from mpyc_tpsi.files.cells import Unusable
from mpyc_tpsi.files.faults import Fault, Remedy

# A hexadecimal key such as 12e345 has neither the point nor the plus sign.
_SCIENTIFIC = r"-?[0-9](?:[.,][0-9]+[eE][+-]?|[eE]\+)[0-9]{1,3}"
_THROUGH_FLOAT = r"[0-9]{4,}\.0"  # shorter ones are versions and diagnosis codes
_SPREADSHEET_ERROR = r"\#(?:N/A|NAME\?|(?:REF|VALUE|DIV/0|NUM|NULL|SPILL)!|\#{4,})"
_DAMAGED = re.compile(
    f"(?P<scientific>{_SCIENTIFIC})|(?P<float>{_THROUGH_FLOAT})|(?P<error>{_SPREADSHEET_ERROR})"
)
_DAMAGED_LINE = re.compile(
    f"\n(?=[-#0-9])(?:{_SCIENTIFIC}|{_THROUGH_FLOAT}|{_SPREADSHEET_ERROR})\n"
)
_PROBLEMS = {
    "scientific": "is a number in scientific notation, which has lost digits",
    "float": "is a whole number with .0 added, as when keys are stored as floating point",
    "error": "is a spreadsheet's error value",
}
_UNDECODED = re.compile("[\ud800-\udfff]")
_GARBLED_LEAD = re.compile("[ÂÃÄÅÐÑ][^\0-\x7f]|â€")  # how UTF-8 looks when read as cp1252


def check_readable(cell: str) -> None:
    """Refuse a cell that no normalisation can use."""
    if isinstance(cell, Unusable):
        raise Fault(cell.problem, cell.remedy)
    if len(cell) > limits.MAX_ITEM_LENGTH:
        problem = f"the item is longer than the limit of {limits.MAX_ITEM_LENGTH:,} characters"
        raise Fault(problem, "check that this is the right file and column")
    if has_undecoded_bytes(cell):
        own = Remedy("name the file's own with {} (cp1252 for Western Windows)", encoding=...)
        raise Fault(
            "the item is not valid text in the encoding assumed", own, "convert it to UTF-8"
        )


def find_damage(text: str) -> Fault | None:
    """What a spreadsheet or a wrong encoding has done to trimmed text, if anything."""
    if match := _DAMAGED.fullmatch(text):
        problem = _PROBLEMS[str(match.lastgroup)]
        return Fault(f"the item {problem}", "export it again from the source, as text")
    if "\0" in text:
        return Fault("the item has a zero byte", "export it without padding")
    if not text.isascii() and ("\ufffd" in text or _is_garbled(text)):
        check = Remedy("check {}", encoding=...)
        return Fault("the item has letters garbled by a wrong encoding", check, "export it again")
    return None


def has_undecoded_bytes(text: str) -> bool:
    return not text.isascii() and _UNDECODED.search(text) is not None


def has_damaged_line(block: str) -> bool:
    """Whether any of these trimmed lines is a number or a value that a spreadsheet has changed."""
    possible = any(sign in block for sign in "eE#") or ".0\n" in block or block.endswith(".0")
    return possible and _DAMAGED_LINE.search(f"\n{block}\n") is not None


def may_be_damaged(block: str) -> bool:
    """False if `find_damage` finds nothing in any of these trimmed lines."""
    garbled = not block.isascii() and ("\ufffd" in block or _GARBLED_LEAD.search(block))
    return bool(garbled) or "\0" in block or has_damaged_line(block)


def _is_garbled(text: str) -> bool:
    for encoding in ("cp1252", "latin-1") if _GARBLED_LEAD.search(text) else ():
        with suppress(UnicodeError):
            return bool(text.encode(encoding).decode("utf-8"))
    return False
