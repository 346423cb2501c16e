"""The job file: the terms and the parties, which all of them share. docs/cli.md has its format.

It is a stored format. A file that one release opens must mean the same to every later one, so a
key is never removed or changed, and a new key comes with a new VERSION.

It comes from others, so it can set only the options that are declared with `job`. None is a path.
"""

import base64
import codecs
import difflib
import hashlib
import json
import re
import sys
from collections.abc import Callable
from typing import Any

from mpyc_tpsi.cli.flags import OPTIONS
from mpyc_tpsi.core import checks
from mpyc_tpsi.core.declare import SWITCH
from mpyc_tpsi.core.params import MAX_PARTIES
from mpyc_tpsi.engine.options import read_leaders, takes_colluders
from mpyc_tpsi.errors import InputError
from mpyc_tpsi.files.keys import declared
from mpyc_tpsi.net.links.relay import NO_ADDRESS, Relay

VERSION = 3
ADDITIONS = "sum", "attach", "sign"  # to a published list

_KEYWORDS = {option.key: keyword for keyword, option in OPTIONS.items()}
# The keys, and the version that each came with
KEYS = {option.key: option.job for option in OPTIONS.values() if option.job}
KEYS |= {"name": 2, "version": 1, "party": 1}
KEYS |= dict.fromkeys(["keys", "field", "sum", "attach", "sign", "relay"], 3)
_PARTY_KEYS = {"name": 1, "address": 1, "retired": 2, "certificate": 3}
_NOWHERE = "retired.invalid:1"  # for a retired party without an address, which nobody dials
_TOML_HINTS = {  # by the parser's words
    "Invalid value": "text goes in straight quotes",
    "overwrite a value": "a key stands twice, perhaps because a line [[party]] is missing",
    "Illegal character '\\n'": "a quoted text, such as a certificate, must be on one line",
}
_MAX_BYTES = 2**20


class JobFile:
    def __init__(self, path: str) -> None:
        self.path = path
        self._text = self._read()
        self._document = self._parse()

    def addresses(self) -> list[str]:
        addresses = self._of_parties("address", _address)
        for party in self.retired():
            addresses[party] = addresses[party] or _NOWHERE
        if self.relay():
            return [address or "{}:{}".format(*NO_ADDRESS) for address in addresses]
        if None in addresses:
            party = addresses.index(None)
            raise self._error(f"party {party} needs an address, or the job a relay", "", party)
        return addresses

    def relay(self) -> Relay | None:
        if "relay" not in self._document:
            return None
        host, port = self._value(checks.address, "relay", self._document["relay"])
        return Relay(host, port, str(self._document.get("name", "")).strip())

    def names(self) -> list[str]:
        names = self._of_parties("name", party_name)
        if any(names) and None in names:
            party = names.index(None)
            raise self._error(f"party {party} needs a name, as others have one", "", party)
        return names if any(names) else []

    def retired(self) -> list[int]:
        marks = (table.get("retired", False) for table in self._tables())
        return [i for i, mark in enumerate(marks) if self._value(_switch, "retired", mark, i)]

    def pins(self) -> tuple[bytes, ...]:
        """Return every party's certificate in DER, with an empty one if it is retired, or none."""
        if not any(self._of_parties("certificate", _key_of)):
            return ()
        tables, retired = self._tables(), self.retired()
        for party, table in enumerate(tables):
            if "certificate" not in table and party not in retired:
                raise self._error(
                    f"party {party} needs a certificate, as others have one", "", party
                )
        texts = ("" if i in retired else table["certificate"] for i, table in enumerate(tables))
        return tuple(map(base64.b64decode, texts))

    def fingerprint(self) -> str:
        """Comments, spacing and the ends of lines do not count, as mail can change those."""
        text = json.dumps(self._document, sort_keys=True, default=str)
        return hashlib.sha256(text.encode()).digest().hex(" ", 2)

    def values(self, lenient: bool = False) -> dict[str, Any]:
        """Check the whole file, unless `lenient`. Return its options by keyword."""
        values: dict[str, Any] = {"retired": tuple(self.retired()), "pins": self.pins()}
        if lenient:
            return values | {"ssl": self._document.get("ssl") is True}
        self._check_keys()
        if self._document.keys() & {"keys", "field"}:  # first, as a term can stray into a field
            values["declared"] = self._keys()
        parties = len(self.addresses()) or MAX_PARTIES
        for key, value in self._document.items():
            if key == "leaders" and isinstance(value, str):
                value = read_leaders(value)
            if (keyword := _KEYWORDS.get(key)) and OPTIONS[keyword].job:
                kind = OPTIONS[keyword].type
                check = _switch if kind is SWITCH else kind.check
                self._value(check, key, value, None, parties)
                values[keyword] = value
        if values.get("min_parties", MAX_PARTIES) < values.get("threshold", 0):
            raise self._error("min-parties must be at least min-holders", "min-parties")
        if "colluders" in values and not takes_colluders(values.get("protocol", "lean")):
            raise self._error("only the protocol lean takes colluders", "colluders")
        asked = (key for key in ADDITIONS if key in self._document)
        values["additions"] = {
            key for key in asked if self._value(_switch, key, self._document[key])
        }
        # These are compared only among parties that have a job file, or one with names.
        labels = {
            "name of the job": self._value(_label, "name", self._document.get("name", "none"))
        }
        if names := self.names():
            values["names"] = labels["names of the parties"] = ",".join(names)
        return values | {"labels": labels}

    def _keys(self) -> Any:
        tables, fields = self._document.get("field", {}), {}
        if not isinstance(tables, dict):
            raise self._error("start each field with [field.NAME], in single brackets", "field")
        for key in self._document.keys() & {"normalize", "pattern"}:
            raise self._error(f"with keys, {key} goes into the table of each field", key)
        for name, table in tables.items():
            try:
                fields[name] = declared.read_field(name, table)
            except InputError as error:
                raise self._error(str(error), f"field.{name}") from None
        return self._value(
            lambda value, _: declared.read_keys(value, fields), "keys", self._document.get("keys")
        )

    def _check_keys(self) -> None:
        version = self._document.get("version", 1)
        if not checks.is_integer(version) or version < 1:
            raise self._error(f"version must be a whole number, such as {VERSION}", "version")
        if version > VERSION:
            later = f"needs a later mpyc-tpsi, as this one reads up to {VERSION}"
            raise self._error(f"version {version} {later}", "version")
        for party, table in [*enumerate(self._tables()), (None, self._document)]:
            known = KEYS if party is None else _PARTY_KEYS
            for key in table:
                if key not in known:
                    raise self._error(_unknown(key, party is not None), key, party)
                if known[key] > version:
                    raise self._error(f"{key} needs version = {known[key]} at the top", key, party)

    def _read(self) -> str:
        try:
            with open(self.path, "rb") as file:
                data = file.read(_MAX_BYTES + 1)
        except OSError as error:
            raise InputError(f"cannot read the job file {self.path}: {error.strerror}") from None
        if len(data) > _MAX_BYTES:
            raise InputError(f"{self.path} is too long for a job file")
        wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))  # as PowerShell writes
        try:
            return data.decode("utf-16" if wide else "utf-8-sig")
        except UnicodeDecodeError as error:
            line = data.count(b"\n", 0, error.start) + 1
            raise InputError(f"{self.path}, line {line}: save the job file as UTF-8") from None

    def _parse(self) -> dict[str, Any]:
        if sys.version_info >= (3, 11):
            import tomllib
        else:
            import tomli as tomllib
        try:
            return tomllib.loads(self._text)
        except (ValueError, RecursionError) as error:
            hint = next((f"; {fix}" for sign, fix in _TOML_HINTS.items() if sign in str(error)), "")
            raise InputError(f"{self.path} is not valid TOML: {error}{hint}") from None

    def _tables(self) -> list[dict[str, Any]]:
        tables = self._document.get("party", [])
        if not isinstance(tables, list) or not all(isinstance(table, dict) for table in tables):
            raise self._error("start each party with [[party]], in double brackets", "party")
        if len(tables) == 1 or len(tables) > MAX_PARTIES:
            raise self._error(f"a run has 2 to {MAX_PARTIES} parties, not {len(tables)}", "party")
        return tables

    def _of_parties(self, key: str, read: Callable[[Any, str], str]) -> list[Any]:
        """Return each party's value, or None if it has none. No two may be the same."""
        values: list[str | None] = []
        for party, table in enumerate(self._tables()):
            value = self._value(read, key, table[key], party) if key in table else None
            if value is not None and value in values:
                problem = f"party {party} has the same {key} as party {values.index(value)}"
                raise self._error(problem, key, party)
            values.append(value)
        return values

    def _value(
        self, read: Callable[..., Any], key: str, value: Any, party: int | None = None, *more: int
    ) -> Any:
        try:
            return read(value, key if party is None else f"the {key} of party {party}", *more)
        except InputError as error:
            raise self._error(str(error), key, party) from None

    def _error(self, problem: str, key: str, party: int | None = None) -> InputError:
        """The parser keeps no places, so look for the key's line, or else that of its table."""
        lines = list(enumerate(self._text.split("\n"), 1))
        tables = [n for n, line in lines if re.match(r"\s*\[\[\s*[\"']?party\b", line)]
        start = tables[party] if party is not None and party < len(tables) else 0
        pattern = rf"[\s\[]*[\"']?{re.escape(key)}[\"']?\s*[=.\]]"
        found = (n for n, line in lines[start:] if key and re.match(pattern, line))
        number = next(found, start)
        return InputError(f"{self.path}{f', line {number}' if number else ''}: {problem}")


def index_of(party: int | str, job: JobFile | None) -> int:
    """Return the index of a party that is given by its index or its name."""
    if isinstance(party, int):
        return party
    if job is None:
        raise InputError(f"-I takes an index, or with --job a party's name, not {party!r}")
    if party not in (names := job.names()):
        known = f"its parties are {', '.join(names)}" if names else "give -I an index"
        raise InputError(f"{job.path} has no party named {party!r}: {known}")
    return names.index(party)


def _unknown(key: str, in_table: bool) -> str:
    if in_table:
        known = ", ".join(_PARTY_KEYS)
        return f"a [[party]] takes only {known}, and not {key!r}; terms go above the first one"
    if key in (*_KEYWORDS, "no-publish", "no-ssl", "connect", "help"):
        return f"a job file cannot set {key}: each party gives --{key} on its own command line"
    close = difflib.get_close_matches(key.lower(), KEYS, 1)
    hint = f"did you mean {close[0]}?" if close else f"the keys are {', '.join(KEYS)}"
    return f"unknown key {key!r}; {hint}"


def _switch(value: object, key: str, *_: int) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"{key} must be true or false, without quotes")
    return value


def _address(value: object, what: str) -> str:
    return "{}:{}".format(*checks.address(value, what))


def _key_of(value: Any, what: str) -> str:
    """Return a certificate's public key, in one spelling."""
    from cryptography import exceptions, x509  # slow to import
    from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat

    try:
        key = x509.load_der_x509_certificate(base64.b64decode(value)).public_key()
    except (ValueError, TypeError, x509.InvalidVersion, exceptions.UnsupportedAlgorithm):
        raise InputError(f"{what} is damaged: copy it whole from `mpyc-tpsi identity`") from None
    return key.public_bytes(Encoding.DER, PublicFormat.SubjectPublicKeyInfo).hex()


def _label(value: object, what: str) -> str:
    if not isinstance(value, str) or not value.strip() or not value.isprintable():
        raise InputError(f"{what} must be text that prints, in quotes")
    return value.strip()


def party_name(value: object, what: str) -> str:
    name = _label(value, what)
    if "," in name or ";" in name:
        raise InputError(f"{what} cannot have ',' or ';', which separate holders")
    return name
