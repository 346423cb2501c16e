"""Pieces of messages: names, lists and counts, made safe for a terminal."""

from collections.abc import Sequence

MOST_NAMES_LISTED = 50
LONGEST_NAME_SHOWN = 60


def printable(text: str) -> str:
    """Escape whatever would break the line or steer a terminal."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def quoted(name: str) -> str:
    """The name of a column or a sheet, as messages show it."""
    name = name.strip()
    ellipsis = "..." if len(name) > LONGEST_NAME_SHOWN else ""
    return f'"{name[:LONGEST_NAME_SHOWN]}{ellipsis}"'


def listing(names: Sequence[str]) -> str:
    """Names with the numbers that also select them: `1 "id", 2 "email"`."""
    entries = [f"{number} {quoted(name)}" for number, name in enumerate(names, 1) if name.strip()]
    more = len(entries) - MOST_NAMES_LISTED
    return ", ".join(entries[:MOST_NAMES_LISTED]) + (f" and {more} more" if more > 0 else "")


def counted(number: int, noun: str) -> str:
    """`1 item`, `2,000 items`."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
