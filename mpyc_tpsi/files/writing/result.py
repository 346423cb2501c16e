"""What one party has learned, in the form that every format starts from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import cast

from mpyc_tpsi.messages import counted


@dataclass(frozen=True)
class Table:
    """What a format lays out before `count` and `holders`: a column of text for each heading."""

    headings: Sequence[str]
    columns: Sequence[Sequence[str]]
    holders: Sequence[tuple[int, ...]]

    def with_unique_headings(self, reserved: Sequence[str] = ("count", "holders")) -> "Table":
        """Give each column a name of its own, so that no program reads one for another."""
        names = [heading or f"column_{i}" for i, heading in enumerate(self.headings, 1)]
        taken, unique = {*reserved, *names}, dict.fromkeys(reserved)
        for name in names:
            if name in unique:
                numbered = (f"{name}_{number}" for number in range(2, len(taken) + 3))
                name = next(candidate for candidate in numbered if candidate not in taken)
                taken.add(name)
            unique[name] = None
        return Table(list(unique)[len(reserved) :], self.columns, self.holders)


@dataclass(frozen=True)
class Result:
    """One leader's matches, in its input order, or a published list."""

    leader: int  # or the party whose copy of a published list this is
    parties: int
    threshold: int
    protocol: str
    size: int  # the number of the leader's own items, matched or not
    key_columns: int
    elements: list[str] | list[tuple[str, ...]]  # tuples for a compound key
    holders: list[tuple[int, ...]]  # for each element, sorted
    rows: Table | None = None  # the leader's own, to be written in place of the matches
    missing: tuple[int, ...] = ()  # the parties that took no part
    leaders: tuple[int, ...] = ()
    published: bool = False
    source: str = ""  # the leader's file
    terms: Mapping[str, str] = field(default_factory=dict)  # any others, as the report shows them
    named_keys: bool = False  # whether each element is a tuple that starts with its key's name
    added: Mapping[str, Sequence[str]] = field(default_factory=dict)  # more columns, by heading
    made: datetime = field(default_factory=lambda: datetime.now().astimezone())
    keys: Sequence[object] = ()  # the elements' encoded keys, if published or for --format keys

    @property
    def covers_all(self) -> bool:
        """Whether every party that took part was a leader."""
        return len({*self.leaders, *self.missing}) == self.parties

    def matches(self) -> Table:
        """Return the matches, with a column for each part of the key, and those that were added."""
        parts = [f"element_{i + 1}" for i in range(self.key_columns)]
        headings = ["key"] * self.named_keys + (parts if len(parts) > 1 else ["element"])
        columns = [cast(list[str], self.elements)]
        if len(places := range(len(headings))) > 1:
            columns = [[x[i] if i < len(x) else "" for x in self.elements] for i in places]
        return Table([*headings, *self.added], [*columns, *self.added.values()], self.holders)

    def table(self) -> Table:
        return self.rows or self.matches()

    def labels(self, names: Sequence[str] | None) -> Sequence[str]:
        return party_labels(names, self.parties)

    def summary(self) -> str:
        """Return the result in one sentence."""
        matches = len(self.elements)
        found = {0: "No match", 1: "1 match"}.get(matches, f"{matches:,} matches")
        items = counted(self.size, "item")
        if self.published:
            items = "all parties' items" if self.covers_all else "the leaders' items"
        held = f"held by at least {self.threshold} of {self.parties} parties"
        return f"{found} among {items} ({held})."

    def absence(self, names: Sequence[str] | None) -> str:
        """Return a sentence about the missing parties, or nothing if all took part."""
        who = ", ".join(names[party] if names else f"party {party}" for party in self.missing)
        whose = "Its" if len(self.missing) == 1 else "Their"
        return who and f"Missing: {who}. {whose} items were not counted."


def party_labels(names: Sequence[str] | None, parties: int) -> Sequence[str]:
    """Return what each party is shown as: its name, or else its index."""
    return names or [str(party) for party in range(parties)]


def aligned(tables: Sequence[Table]) -> list[Table]:
    """Return the tables under the same headings, which rows of different files need not have."""
    headings = list(dict.fromkeys(heading for table in tables for heading in table.headings))
    result = []
    for table in tables:
        own = dict(zip(table.headings, table.columns, strict=True))
        empty = [""] * len(table.holders)
        result.append(Table(headings, [own.get(name, empty) for name in headings], table.holders))
    return result
