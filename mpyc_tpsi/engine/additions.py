"""A party's amounts and notes for a published list, in each attempt of a run."""

import itertools
from collections.abc import Collection, Sequence

from mpyc_tpsi.core.items.elements import Encoding
from mpyc_tpsi.engine.lists import ListPart, OwnList
from mpyc_tpsi.errors import PeerError
from mpyc_tpsi.files.amounts import DECIMALS
from mpyc_tpsi.messages import Message, listed
from mpyc_tpsi.net.calls.session import Session
from mpyc_tpsi.protocols.call import additions
from mpyc_tpsi.protocols.call.publish import KeyedMatches


class Additions:
    def __init__(self, wanted: Collection[str], own: OwnList) -> None:
        self._wanted, self._own = wanted, own
        self._sent_with: list[int] = []

    def check_attempt(self, session: Session) -> None:
        """Refuse a further attempt once notes or amounts are out.

        Its totals would show the lost party's amounts. And its list would hide that this party has
        had notes on other items.
        """
        if lost := [party for party in self._sent_with if party not in session.members]:
            problem = (
                "{} dropped out after amounts or notes were sent, so there is no further attempt; "
                "run again only with the same parties, as two totals could show one's amounts"
            )
            raise PeerError(Message(problem, listed(lost)), lost[0])

    async def complete(self, session: Session, found: KeyedMatches) -> KeyedMatches:
        """Return the list with its notes and its totals, as far as those are wanted."""
        if not {"attach", "sum"}.intersection(self._wanted):
            return found
        keys = [found.keys[row] for row in additions.rows_of(found.holders, session.pid).tolist()]
        if "attach" in self._wanted:
            session.meter.begin("notes")
            own = await session.work(self._notes, keys)
            self._sent_with = session.members
            found = found._replace(notes=await additions.notes(session, found.holders, own))
        if "sum" in self._wanted:
            session.meter.begin("totals")
            amounts = await session.work(self._amounts, keys)
            self._sent_with = session.members
            totals = await additions.totals(session, found.holders, amounts)
            found = found._replace(totals=await session.work(as_decimals, totals))
        return found

    def _amounts(self, keys: list[Encoding]) -> list[int]:
        first, *others = self._own.each_part(ListPart.amounts_of, keys)
        return list(map(sum, zip(first, *others, strict=True))) if others else first

    def _notes(self, keys: list[Encoding]) -> list[bytes]:
        first, *others = self._own.each_part(ListPart.notes_of, keys)
        if others:
            first = [
                [*dict.fromkeys(itertools.chain(*x))] for x in zip(first, *others, strict=True)
            ]
        return [_cut(", ".join(notes)) for notes in first]


def _cut(note: str) -> bytes:
    data = note.encode(errors="backslashreplace")
    if len(data) <= additions.NOTE_BYTES:
        return data
    return (data[: additions.NOTE_BYTES - 3].decode(errors="ignore") + "…").encode()


def as_decimals(totals: Sequence[int]) -> list[str]:
    """Write all with the decimals that any needs, and not with just one."""
    decimals = next(
        k for k in range(DECIMALS + 1) if not any(x % 10 ** (DECIMALS - k) for x in totals)
    )
    decimals += decimals == 1
    unit, texts = 10 ** (DECIMALS - decimals), []
    for total in totals:
        digits = str(abs(total) // unit).zfill(decimals + 1)
        number = f"{digits[:-decimals]}.{digits[-decimals:]}" if decimals else digits
        texts.append("-" + number if total < 0 else number)
    return texts
