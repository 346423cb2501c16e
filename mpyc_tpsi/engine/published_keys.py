"""Which keys the command accepts in a peer's announcement."""

import contextlib
from collections.abc import Callable

from mpyc_tpsi.core.items.elements import Encoding
from mpyc_tpsi.engine.settings import Settings
from mpyc_tpsi.files.faults import Fault
from mpyc_tpsi.files.keys.domain import domain_key
from mpyc_tpsi.files.keys.ip import ip_key
from mpyc_tpsi.files.limits import MAX_ITEM_LENGTH

_LONGEST_PART = 16 * MAX_ITEM_LENGTH  # bytes; a URL's key can have 12 for each character


def key_check(settings: Settings) -> Callable[[Encoding], bool]:
    """Return a test of a published key that every key from an honest party's file passes."""
    columns = settings.key_columns

    def is_key(key: Encoding) -> bool:
        parts = key if isinstance(key, tuple) else (key,)
        if len(parts) != columns or isinstance(key, tuple) != (columns > 1) or not any(parts):
            return False
        return all(_is_part(part, settings.reading.normalize) for part in parts if part)

    return is_key


def _is_part(part: bytes, how: str) -> bool:
    """Only addresses and domains have a form that is the same in every version of Unicode."""
    with contextlib.suppress(UnicodeDecodeError, Fault):
        if len(part) <= _LONGEST_PART:
            text = part.decode()
            key_of = {"ip": ip_key, "domain": domain_key}.get(how)
            return key_of is None or (text.isascii() and key_of(text) == text)
    return False
