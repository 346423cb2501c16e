"""Making text safe to look at.

An item may come from an adversary: a domain in a log, say. Shown as it is, a control character
could rewrite the terminal, and a bidirectional override could make it read as another item.
"""

import re
import unicodedata
from collections.abc import Callable

_SEMICOLON = re.compile("[;\u037e\u061b\u204f\ufe14\ufe54\uff1b]")  # and what looks like one


class PeerText(str):
    """An item that another party has published. Only JSON keeps what does not print in it."""

    __slots__ = ()


def _python_escape(character: str) -> str:
    return character.encode("unicode_escape").decode("ascii")


def visible(text: str, escape: Callable[[str], str] = _python_escape) -> str:
    r"""Replace each character that neither prints nor is a space by an escape such as \x1b."""
    if text.isprintable():
        return text
    return "".join(
        c if c.isprintable() or unicodedata.category(c) == "Zs" else escape(c) for c in text
    )


def for_file(text: str) -> str:
    """Return a party's own text as it is, and a peer's made visible: a file gets printed too."""
    if not isinstance(text, PeerText):
        return text
    if text.isprintable() and "  " not in text:  # which is nearly all, and much quicker
        return text
    return re.sub(r"\s(?=\s)", r"\\x20", visible(text))  # padding could wrap into a forged row


class Number(str):
    """A decimal number that we have written ourselves. No format takes it for text."""

    __slots__ = ()


class Notes(PeerText):
    """The holders' notes on an item, as one text. Only we put a semicolon between them."""

    __slots__ = ("by_party",)
    by_party: dict[str, str]

    def __new__(cls, by_party: dict[str, str]) -> "Notes":
        texts = list(map(": ".join, by_party.items()))
        if _SEMICOLON.search("".join(texts)):
            texts = [_SEMICOLON.sub(",", text) for text in texts]
        notes = super().__new__(cls, "; ".join(texts))
        notes.by_party = by_party
        return notes

    def __getnewargs__(self) -> tuple[dict[str, str]]:  # type: ignore[override]
        return (self.by_party,)
