"""The job file: the terms and the parties, which all of them share. docs/cli.md has its format.

It is a stored format. A file that one release opens must mean the same to every later one, so a
key is never removed or changed, and a new key comes with a new VERSION.

It comes from others, so only the keys listed here have any effect. None is a path.
"""

import codecs
import difflib
import re
import sys
from collections.abc import Callable, Collection
from typing import Any

from mpyc_tpsi.core.params import MAX_PARTIES, MAX_SIZE
from mpyc_tpsi.engine import options
from mpyc_tpsi.errors import InputError
from mpyc_tpsi.files.keys import NORMALIZATIONS
from mpyc_tpsi.protocols import PROTOCOLS

VERSION = 2

# The version that each key came with, if not 1.
_SINCE = {"publish": 2, "name": 2, "deadline": 2, "retired": 2}
_NOWHERE = "retired.invalid:1"  # for a retired party without an address, which nobody dials
_MAX_BYTES = 2**20
_HOST = r"[\w.-]+|\[[0-9A-Fa-f:.]+(?:%[\w.-]+)?\]"


def split_address(text: object, name: str, host_needed: bool = True) -> tuple[str, int]:
    form = rf"({_HOST}{'' if host_needed else '|'}):([0-9]{{1,5}})"
    match = re.fullmatch(form, text) if isinstance(text, str) else None
    if match is None or not 1 <= int(match[2]) <= 65535:
        raise InputError(
            f"{name} must be HOST:PORT, such as 192.0.2.10:11365 or [2001:db8::1]:11365, "
            f"not {text!r}"
        )
    return match[1], int(match[2])


class JobFile:
    """`command_line` has the options of `run`, so that one of them is told apart from a slip."""

    def __init__(self, path: str, command_line: Collection[str] = ()) -> None:
        self._path, self._command_line = path, command_line
        self._text = self._read()
        self._document = self._parse()

    def addresses(self) -> list[str]:
        addresses = self._of_parties("address", _address)
        for party in self.retired():
            addresses[party] = addresses[party] or _NOWHERE
        if None in addresses:
            party = addresses.index(None)
            raise self._error(f"party {party} needs an address", "", party)
        return addresses

    def names(self) -> list[str]:
        names = self._of_parties("name", _name)
        if any(names) and None in names:
            party = names.index(None)
            raise self._error(f"party {party} needs a name, as others have one", "", party)
        return names if any(names) else []

    def retired(self) -> list[int]:
        marks = (table.get("retired", False) for table in self._tables())
        return [i for i, mark in enumerate(marks) if self._value(_switch, "retired", mark, i)]

    def index(self, party: int | str) -> int:
        """Return the index of a party that is given by its index or its name."""
        if isinstance(party, int):
            return party
        if party not in (names := self.names()):
            known = f"its parties are {', '.join(names)}" if names else "give -I an index"
            raise InputError(f"{self._path} has no party named {party!r}: {known}")
        return names.index(party)

    def uses_ssl(self) -> bool:
        return self._document.get("ssl") is True

    def defaults(self) -> dict[str, Any]:
        """Check the whole file. Return its options, named and typed as the command line's."""
        version = self._document.get("version", 1)
        if not options.is_integer(version) or version < 1:
            raise self._error(f"version must be a whole number, such as {VERSION}", "version")
        if version > VERSION:
            problem = (
                f"version {version} needs a later mpyc-tpsi, as this one reads up to {VERSION}"
            )
            raise self._error(problem, "version")
        for party, table in enumerate(self._tables()):
            for key in table:
                if key not in ("name", "address", "retired"):
                    problem = f"a [[party]] takes only name, address and retired, not {key!r}"
                    raise self._error(f"{problem}; terms go above the first one", key, party)
            if "retired" in table and version < _SINCE["retired"]:
                raise self._error("retired needs version = 2 at the top", "retired", party)
        readers, found = _readers(len(self.addresses()) or MAX_PARTIES), {}
        for key, value in self._document.items():
            if _SINCE.get(key, 1) > version:
                raise self._error(f"{key} needs version = {_SINCE[key]} at the top", key)
            if key in readers:
                found[key.replace("-", "_")] = self._value(readers[key], key, value)
            elif key not in ("version", "party"):
                raise self._error(self._unknown(key, [*readers, "version", "party"]), key)
        if found.get("min_parties", MAX_PARTIES) < found.get("min_holders", 0):
            raise self._error("min-parties must be at least min-holders", "min-parties")
        if "colluders" in found and found.get("protocol", "lean") != "lean":
            raise self._error("only the protocol lean takes colluders", "colluders")
        # These are compared only among parties that have a job file, or one with names.
        found["job_terms"] = {"name of the job": found.pop("name", "none")}
        if names := self.names():
            found["names"] = found["job_terms"]["names of the parties"] = ",".join(names)
        return found | {"retired": self.retired()}

    def _read(self) -> str:
        try:
            with open(self._path, "rb") as file:
                data = file.read(_MAX_BYTES + 1)
        except OSError as error:
            raise InputError(f"cannot read the job file {self._path}: {error.strerror}") from None
        if len(data) > _MAX_BYTES:
            raise InputError(f"{self._path} is too long for a job file")
        wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))  # as PowerShell writes
        try:
            return data.decode("utf-16" if wide else "utf-8-sig")
        except UnicodeDecodeError as error:
            line = data.count(b"\n", 0, error.start) + 1
            raise InputError(f"{self._path}, line {line}: save the job file as UTF-8") from None

    def _parse(self) -> dict[str, Any]:
        if sys.version_info >= (3, 11):
            import tomllib
        else:
            import tomli as tomllib
        try:
            return tomllib.loads(self._text)
        except (ValueError, RecursionError) as error:
            hint = "; text goes in straight quotes" if "Invalid value" in str(error) else ""
            raise InputError(f"{self._path} is not valid TOML: {error}{hint}") from None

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
        self, read: Callable[[Any, str], Any], key: str, value: object, party: int | None = None
    ) -> Any:
        try:
            return read(value, key if party is None else f"the {key} of party {party}")
        except InputError as error:
            raise self._error(str(error), key, party) from None

    def _unknown(self, key: str, keys: list[str]) -> str:
        if f"--{key}" in self._command_line:
            return f"a job file cannot set {key}: each party gives --{key} on its own command line"
        close = difflib.get_close_matches(key.lower(), keys, 1)
        hint = f"did you mean {close[0]}?" if close else f"the keys are {', '.join(keys)}"
        return f"unknown key {key!r}; {hint}"

    def _error(self, problem: str, key: str, party: int | None = None) -> InputError:
        """The parser keeps no places, so look for the key's line, or else that of its table."""
        lines = list(enumerate(self._text.split("\n"), 1))
        tables = [n for n, line in lines if re.match(r"\s*\[\[\s*[\"']?party\b", line)]
        start = tables[party] if party is not None and party < len(tables) else 0
        pattern = rf"[\s\[]*[\"']?{re.escape(key)}[\"']?\s*[=.\]]"
        found = (n for n, line in lines[start:] if key and re.match(pattern, line))
        number = next(found, start)
        return InputError(f"{self._path}{f', line {number}' if number else ''}: {problem}")


def _readers(parties: int) -> dict[str, Callable[[Any, str], object]]:
    """Return a function for each key, which takes its value and what to call it in an error."""
    return {
        "min-holders": lambda value, key: options.integer(value, key, 2, parties),
        "protocol": lambda value, key: _choice(value, key, PROTOCOLS),
        "colluders": lambda value, key: options.integer(value, key, 1, parties - 1),
        "leaders": lambda value, _: _leaders(value, parties),
        "publish": _switch,
        "normalize": lambda value, key: _choice(value, key, NORMALIZATIONS),
        "min-parties": lambda value, key: options.integer(value, key, 2, parties),
        "pad-to": lambda value, key: options.integer(value, key, 0, MAX_SIZE),
        "max-size": lambda value, key: options.integer(value, key, 0, MAX_SIZE),
        "timeout": lambda value, _: options.timeout(value),
        "deadline": options.timeout,
        "name": _label,
        "ssl": _switch,
    }


def _choice(value: object, key: str, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{key} must be one of {', '.join(choices)}, not {value!r}")
    return value


def _switch(value: object, key: str) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"{key} must be true or false, without quotes")
    return value


def _leaders(value: Any, parties: int) -> str:
    if isinstance(value, str) and value.strip().lower() == "all":
        return "all"
    if isinstance(value, str) and re.fullmatch(r" *[0-9]{1,9} *(, *[0-9]{1,9} *)*", value):
        value = [int(index) for index in value.split(",")]
    indices = value if isinstance(value, list) else [value]
    if not indices or not all(map(options.is_integer, indices)):
        raise InputError('leaders must be "all", an index, or a list of them, such as [0, 2]')
    return ",".join(str(options.party_index(index, "a leader", parties)) for index in indices)


def _address(value: object, what: str) -> str:
    return "{}:{}".format(*split_address(value, what))


def _label(value: object, what: str) -> str:
    if not isinstance(value, str) or not value.strip() or not value.isprintable():
        raise InputError(f"{what} must be text that prints, in quotes")
    return value.strip()


def _name(value: object, what: str) -> str:
    name = _label(value, what)
    if "," in name or ";" in name:
        raise InputError(f"{what} cannot have ',' or ';', which separate holders")
    return name
