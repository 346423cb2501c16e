"""`Match`. Stored pickles look for the class in this module."""

from collections import deque
from dataclasses import dataclass, fields
from typing import Any

from mpyc_tpsi.core.items.heap import without_cycle_collection
from mpyc_tpsi.engine.matches import Found


@dataclass(frozen=True, slots=True)
class Match:
    """A leader's item that reaches the threshold, and the parties that hold it. It is immutable.

    Attributes:
        element: The object that this party passed in, or the first of several equal ones. A
            published list can have an item that this party lacks. It is then the item's key: text,
            or bytes if no text equals it, or a tuple of those. Another party wrote that key, so
            escape it before you show it.
        holders: The indices of the parties that hold the item, in order. A leader is among them.

    Example:
        >>> Match("b", (0, 2)).count
        2
    """

    element: Any
    holders: tuple[int, ...]

    @property
    def count(self) -> int:
        """The number of holders, the leader included."""
        return len(self.holders)


def as_matches(findings: Found) -> list[Match] | None:
    """Return list(map(Match, ...)), in half the time that a frozen class's __init__ takes."""
    if findings is None:
        return None
    with without_cycle_collection():
        columns = findings.read()
        matches = list(map(object.__new__, [Match] * len(columns[0])))
        for field, values in zip(fields(Match), columns, strict=True):
            deque(map(getattr(Match, field.name).__set__, matches, values), 0)
    return matches
