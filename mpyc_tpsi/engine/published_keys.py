"""Which keys the command accepts in a peer's announcement."""

import contextlib
import itertools
from collections.abc import Sequence
from typing import Any

from mpyc_tpsi.engine.settings import Settings
from mpyc_tpsi.files.faults import Fault
from mpyc_tpsi.files.keys.domain import domain_key
from mpyc_tpsi.files.keys.ip import ip_key
from mpyc_tpsi.files.limits import MAX_ITEM_LENGTH
from mpyc_tpsi.protocols.call.publish import KeyCheck

_LONGEST_PART = 16 * MAX_ITEM_LENGTH  # bytes; a URL's key can have 12 for each character


def key_check(settings: Settings) -> KeyCheck:
    """Return a test of published keys that those from an honest party's file pass."""
    columns, how = settings.key_columns, settings.reading.normalize

    def are_keys(keys: Sequence[Any]) -> bool:
        if columns == 1:
            return all(keys) and tuple not in map(type, keys) and _are_parts(keys, how)
        shaped = all(isinstance(key, tuple) and len(key) == columns and any(key) for key in keys)
        return shaped and _are_parts(list(filter(None, itertools.chain(*keys))), how)

    return are_keys


def _are_parts(parts: Sequence[bytes], how: str) -> bool:
    """Only addresses and domains have a form that is the same in every version of Unicode."""
    with contextlib.suppress(UnicodeDecodeError, Fault):
        if max(map(len, parts), default=0) <= _LONGEST_PART:
            texts = map(bytes.decode, parts)
            key_of = {"ip": ip_key, "domain": domain_key}.get(how)
            return all(texts if key_of is None else (t.isascii() and key_of(t) == t for t in texts))
    return False
