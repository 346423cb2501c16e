"""Reads lessons.toml, which has the page's words on each protocol."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mpyc_tpsi.protocols.call.plan import Terms

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib


@dataclass(frozen=True)
class Step:
    """It has a text for each section of the page in which it stands."""

    title: str
    number: str = ""
    channels: Sequence[str] = ()
    start: str = ""  # done once, for all leaders
    leader: str = ""
    client: str = ""
    end: str = ""  # done once, and shown only if anything was sent
    down: str = ""  # what a leader sends to a client,
    up: str = ""  # what it gets from one,
    across: str = ""  # and what any others send to each other
    needs: str = ""  # a field of `Needs`, without which the step is left out


@dataclass(frozen=True)
class Column:
    """A column in the table of each item."""

    role: str
    what: str  # as in `Run.note_items`
    heading: str


@dataclass(frozen=True)
class Lesson:
    about: str
    instead: str
    steps: list[Step]
    columns: list[Column]
    leader: str  # how to read the items' tables, in each role
    client: str
    pooled: str  # what parties learn that put their views together


def lesson_for(terms: Terms) -> Lesson:
    """Return the steps that these terms take, with their numbers filled in."""
    t, c, lessons = terms.threshold, terms.colluders, Path(__file__).with_name("lessons.toml")
    text = lessons.read_text(encoding="utf-8")
    for name, number in {"t": t, "t-1": t - 1, "c": c}.items():
        text = text.replace(f"<{name}>", str(number))
    tables: dict[str, Any] = tomllib.loads(text)
    own = {**tables["all"], **tables[terms.needs.name]}
    own |= own.get(f"t={t}", {})
    steps = [Step(**step) for step in (*own["first"], *own["step"], *own["last"])]
    steps = [step for step in steps if not step.needs or getattr(terms.needs, step.needs)]
    columns = [Column(**column) for column in own["column"]]
    few_feared = terms.needs.client_keys and c < len(terms.sizes) - 1
    pooled = own["pooled beyond colluders" if few_feared else "pooled"]
    return Lesson(
        own["about"], own["instead"], steps, columns, own["leader"], own["client"], pooled
    )
