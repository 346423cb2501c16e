"""The keys that a job declares: each is one or more fields, with their own normalisations.

With several keys, an item is a tuple that starts with its key's name, so no two keys' items match.
"""

import re
from typing import Any, NamedTuple, TypeAlias

from mpyc_tpsi.core import checks
from mpyc_tpsi.errors import InputError

from . import pattern
from .normalizer import NORMALIZATIONS

_MOST = 32  # keys, and fields


class Field(NamedTuple):
    name: str
    normalize: str = "text"
    pattern: str | None = None

    def __str__(self) -> str:
        return f"{self.name} ({self.normalize}{f', pattern {self.pattern}' * bool(self.pattern)})"


DeclaredKey: TypeAlias = tuple[Field, ...]
Keys: TypeAlias = tuple[DeclaredKey, ...]


def name_of(key: DeclaredKey) -> str:
    return "+".join(field.name for field in key)


def fields_of(keys: Keys) -> list[Field]:
    return list(dict.fromkeys(field for key in keys for field in key))


def described(keys: Keys) -> str:
    """Return all that parties must have alike, in which the order of the keys has no part.

    Records have this text, so it must never change.
    """
    return "; ".join(sorted(" + ".join(map(str, key)) for key in keys)) or "none"


def read_field(name: str, table: Any) -> Field:
    """Check a job file's table [field.NAME]."""
    if not re.fullmatch(r"\w[\w-]{0,39}", name):
        raise InputError("a field's name has up to 40 letters, digits, '_' and '-'")
    if not isinstance(table, dict):
        raise InputError(f"start the field {name} with [field.{name}]")
    if unknown := sorted(table.keys() - {"normalize", "pattern"}):
        raise InputError(
            f"a field takes only normalize and pattern, and not {unknown[0]!r}: terms go above "
            "the first field, and each party names its own column with --field"
        )
    how = checks.choice(table.get("normalize", "text"), f"{name}'s normalize", NORMALIZATIONS)
    fit = pattern.checked(table["pattern"], f"{name}'s pattern") if "pattern" in table else None
    return Field(name, how, fit)


def read_keys(value: Any, fields: dict[str, Field]) -> Keys:
    """Check a job file's list of keys."""
    keys = [key if isinstance(key, list) else [key] for key in checks.as_list(value)]
    names = [name for key in keys for name in key]
    if not (isinstance(value, list) and keys and all(keys) and all(type(n) is str for n in names)):
        raise InputError('keys must list fields or lists of them, as in ["iban", ["last", "born"]]')
    if max(len(keys), len(fields)) > _MOST:
        raise InputError(f"a job has at most {_MOST} keys and {_MOST} fields")
    if unknown := [name for name in names if name not in fields]:
        raise InputError(f"keys has {unknown[0]!r}, which needs a table [field.NAME] below")
    if unused := [name for name in fields if name not in names]:
        raise InputError(f"keys does not have the field {unused[0]}: add it, or remove its table")
    if len(set(map(frozenset, keys))) < len(keys) or any(len(set(k)) < len(k) for k in keys):
        raise InputError("keys has a key twice, or a field twice in one key")
    return tuple(tuple(fields[name] for name in key) for key in keys)
