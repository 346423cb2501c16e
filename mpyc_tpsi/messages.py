"""What a failure or a warning says, kept as data until it is shown.

The console adds the parties' names, the summary leaves out what comes from a user's file, and an
exception spells options as keywords. Each has a `Style`, and none rewrites a finished text.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NoReturn, TypeAlias

MOST_NAMES_LISTED = 50
LONGEST_NAME_SHOWN = 60

# Spells options for the user, or returns None if the user has no way to give them.
Speller: TypeAlias = Callable[[Mapping[str, object]], str | None]


def as_keywords(options: Mapping[str, object]) -> str:
    """Spell options as a function's arguments. A value of `...` is left to the user."""

    def literal(value: object) -> str:
        plain = isinstance(value, str) and value.isalnum()
        return "" if value is ... else f'"{value}"' if plain else repr(value)

    return ", ".join(f"{name}={literal(value)}" for name, value in options.items())


@dataclass(frozen=True)
class Style:
    spell: Speller = as_keywords
    names: Sequence[str] = ()  # of the parties
    hides_quotes: bool = False


class Phrase:
    """Text whose wording depends on the style."""

    def worded(self, style: Style) -> str:
        raise NotImplementedError

    def __str__(self) -> str:
        return self.worded(Style())

    def __format__(self, _: str) -> NoReturn:
        raise TypeError("an f-string would lose the parties and quotes: use Message")


Text: TypeAlias = str | Phrase


def worded(text: object, style: Style) -> str:
    return text.worded(style) if isinstance(text, Phrase) else str(text)


@dataclass(frozen=True)
class Party(Phrase):
    index: int

    def worded(self, style: Style) -> str:
        name = dict(enumerate(style.names)).get(self.index)
        return f"party {self.index}" + (f" ({name})" if name else "")


@dataclass(frozen=True)
class Quote(Phrase):
    """Text from a user's file, such as the name of a column. It could be an item."""

    text: str

    def worded(self, style: Style) -> str:
        text = self.text.strip()
        ellipsis = "..." if len(text) > LONGEST_NAME_SHOWN else ""
        return '"..."' if style.hides_quotes else f'"{text[:LONGEST_NAME_SHOWN]}{ellipsis}"'


@dataclass(frozen=True, init=False)
class Message(Phrase):
    """Our own words, with a `{}` for each value. Any other text has to be a value."""

    template: str
    values: tuple[object, ...]

    def __init__(self, template: str, *values: object) -> None:
        vars(self).update(template=template, values=values)

    def worded(self, style: Style) -> str:
        return self.template.format(*(worded(value, style) for value in self.values))


def joined(separator: str, texts: Iterable[Text]) -> Message:
    texts = list(texts)
    return Message(separator.join(["{}"] * len(texts)), *texts)


def listed(parties: Iterable[int]) -> Phrase:
    """`party 0, party 2 and party 3`."""
    *others, last = map(Party, parties)
    return Message("{} and {}", joined(", ", others), last) if others else last


def listing(names: Sequence[str]) -> Message:
    """Names with the numbers that also select them: `1 "id", 2 "email"`."""
    entries = [Message("{} {}", k, Quote(name)) for k, name in enumerate(names, 1) if name.strip()]
    more = len(entries) - MOST_NAMES_LISTED
    shown = joined(", ", entries[:MOST_NAMES_LISTED])
    return Message("{} and {} more", shown, more) if more > 0 else shown


def counted(number: int, noun: str) -> str:
    """`1 item`, `2,000 items`."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def printable(text: str) -> str:
    """Escape whatever would break the line or steer a terminal."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)
