"""The libraries that make a run's keys. Under another version, an item can have another key."""

import unicodedata
from collections.abc import Iterable
from typing import Any

from mpyc_tpsi.core.items.packed import in_batches
from mpyc_tpsi.engine.settings import Settings
from mpyc_tpsi.messages import Message, listed

UNICODE = "Unicode"  # Python's data, for case and composition

_USED_BY = {
    "text": [UNICODE],
    "account": [UNICODE],
    "name": [UNICODE],
    "domain": ["idna"],
    "indicator": ["idna", "ada-url", UNICODE],
    "phone": ["phonenumbers"],
}


def versions(settings: Settings) -> dict[str, str]:
    names = {name for how in settings.reading.normalizations for name in _USED_BY.get(how, ())}
    return {name: _version(name) for name in sorted(names)}


def _version(name: str) -> str:
    if name == UNICODE:
        return unicodedata.unidata_version
    from importlib import metadata  # slow to import

    try:
        return metadata.version(name)
    except metadata.PackageNotFoundError:  # as in a bundled program
        return "unknown"


def has_recent_letters(keys: Iterable[Any]) -> bool:
    """Whether a key has a letter or mark added since Unicode 3.2, or a character unknown here.

    The case and composition of all others are the same in every Python that we allow.
    """
    characters: set[str] = set()
    for batch in in_batches(keys):
        parts = (part for key in batch for part in (key if isinstance(key, tuple) else [key]))
        if not (text := "".join(part for part in parts if isinstance(part, str))).isascii():
            characters.update(text)
    recent = (c for c in characters if unicodedata.ucd_3_2_0.category(c) == "Cn")
    return any(unicodedata.category(c).startswith(("L", "M", "Cn")) for c in recent)


def warning(name: str, own: str, theirs: str, peers: list[int]) -> Message:
    template = (
        "{} is version {} at {}, and {} here, so {} may not match; let all install the same {}"
    )
    items, what = "a few equal items", "version"
    if name == UNICODE:
        items, what = "items with letters that are new to Unicode", "version of Python"
    return Message(template, name, theirs, listed(peers), own, items, what)
