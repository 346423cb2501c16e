"""Which keys the command accepts in a peer's announcement."""

import contextlib
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from mpyc_tpsi.engine.settings import Settings
from mpyc_tpsi.files.faults import Fault
from mpyc_tpsi.files.keys.declared import DeclaredKey, Field, name_of
from mpyc_tpsi.files.keys.domain import domain_key
from mpyc_tpsi.files.keys.ip import ip_key
from mpyc_tpsi.files.keys.pattern import Pattern
from mpyc_tpsi.files.limits import MAX_ITEM_LENGTH
from mpyc_tpsi.protocols.call.publish import KeyCheck

_LONGEST_PART = 16 * MAX_ITEM_LENGTH  # bytes; a URL's key can have 12 for each character


def key_check(settings: Settings) -> KeyCheck:
    """Return a test of published keys that those from an honest party's file pass."""
    reading = settings.reading
    plain = (Field("", reading.normalize, reading.pattern),) * settings.key_columns
    named = {name_of(key).encode(): key for key in reading.declared}
    is_filled = all if named else any  # only a key of plain columns can have an empty part

    def are_of(key: DeclaredKey, items: Sequence[Any]) -> bool:
        if not all(isinstance(x, tuple) and len(x) == len(key) and is_filled(x) for x in items):
            return False
        parts = (list(filter(None, column)) for column in zip(*items, strict=True))
        return all(map(_are_parts, parts, key))

    def are_keys(items: Sequence[Any]) -> bool:
        if reading.named_keys:
            by_name = defaultdict(list)
            for item in items:
                by_name[item[0] if isinstance(item, tuple) and item else None].append(item[1:])
            return all(name in named and are_of(named[name], x) for name, x in by_name.items())
        if len(key := next(iter(named.values()), plain)) > 1:
            return are_of(key, items)
        return all(items) and tuple not in map(type, items) and _are_parts(items, key[0])

    return are_keys


def _are_parts(parts: Sequence[bytes], field: Field) -> bool:
    """Only addresses and domains have a form that is the same in every version of Unicode."""
    with contextlib.suppress(UnicodeDecodeError, Fault):
        if max(map(len, parts), default=0) <= _LONGEST_PART:
            texts = map(bytes.decode, parts)
            key_of = {"ip": ip_key, "domain": domain_key}.get(field.normalize)
            own = texts if key_of is None else (t.isascii() and key_of(t) == t for t in texts)
            return all(own) and (field.pattern is None or Pattern(field.pattern).all_fit(parts))
    return False
