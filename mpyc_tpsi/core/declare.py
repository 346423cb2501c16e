"""Each option is declared once, as a field of the frozen value that it belongs to.

The field's name is the keyword. Its flags, help, key in a job file, check and place among the terms
all follow from the declaration.
"""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple

from mpyc_tpsi.core import checks
from mpyc_tpsi.core.params import MAX_PARTIES


class Type(NamedTuple):
    """The values that an option takes."""

    check: Callable[[Any, str, int], Any]  # given a value, its name, and the number of parties
    flag: Mapping[str, Any] = {}  # what argparse has to know


TEXT = Type(lambda value, name, _: checks.text(value, name))
NUMBER = Type(lambda value, *_: value, {"type": int})  # any that argparse takes
SWITCH = Type(lambda value, name, _: checks.switch(value, name), {"action": "store_true"})
SECONDS = Type(lambda value, name, _: checks.timeout(value, name), {"type": float})


def integer(low: int, high: int) -> Type:
    return Type(lambda value, name, _: checks.integer(value, name, low, high), {"type": int})


def parties(low: int, spared: int = 0) -> Type:
    """A number of parties, up to all but so many."""
    return Type(lambda value, name, n: checks.integer(value, name, low, n - spared), {"type": int})


def choice(names: Collection[str]) -> Type:
    return Type(lambda value, name, _: checks.choice(value, name, names), {"choices": names})


@dataclass(frozen=True)
class Option:
    group: str  # its heading in the help
    usage: str  # its flags, and then any name for its value, as in "-t --min-holders T"
    type: Type
    help: str
    default: Any = None  # dataclasses.MISSING if it is required
    term: str | None = None  # what messages call it, if all parties must have it alike
    job: int | None = None  # the first version of job files that can set it

    @property
    def flags(self) -> list[str]:
        return [word for word in self.usage.split() if word.startswith("-")]

    @property
    def key(self) -> str:
        return self.flags[-1].lstrip("-")


def option(group: str, usage: str, type: Type, help: str, default: Any = None, **more: Any) -> Any:
    declaration = Option(group, usage, type, help, default, **more)
    return field(default=default, metadata={Option: declaration})


def declared(*classes: Any) -> dict[str, Option]:
    """Return the options of some dataclasses, by keyword."""
    return {f.name: f.metadata[Option] for c in classes for f in fields(c) if Option in f.metadata}


def checked(
    cls: type, given: Mapping[str, Any], parties: int = MAX_PARTIES, as_flags: bool = False
) -> dict[str, Any]:
    """Return those of the given values that are options of a class, each in its plain form."""
    values = {}
    for keyword, each in declared(cls).items():
        if keyword in given and not (given[keyword] is None and each.default is None):
            name = f"the {each.term}" if each.term else each.flags[-1] if as_flags else keyword
            values[keyword] = each.type.check(given[keyword], name, parties)
    return values


def terms(*values: Any, by_key: bool = False) -> dict[str, object]:
    """Return the values of those options that all parties must have alike."""
    found = {}
    for owner in values:
        for keyword, each in declared(owner).items():
            if isinstance(value := getattr(owner, keyword), tuple):
                value = ",".join(map(str, value))
            if each.term:
                found[each.key if by_key else each.term] = value
    return found
