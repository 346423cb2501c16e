"""The result of `secure_intersect`, and the calls on it."""

import asyncio
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from mpyc_tpsi.api.calls import deferred
from mpyc_tpsi.api.secure.common import as_secure, sharing_terms, snapshot_numbers, start_sharing
from mpyc_tpsi.core.algebra import limbs
from mpyc_tpsi.core.algebra.limbs import Limbs
from mpyc_tpsi.core.checks import integer
from mpyc_tpsi.core.keys import Key
from mpyc_tpsi.engine.options import Options
from mpyc_tpsi.errors import InputError
from mpyc_tpsi.net.calls.session import Session
from mpyc_tpsi.net.mpyc import runtime
from mpyc_tpsi.protocols.call.opening import open_call
from mpyc_tpsi.protocols.secure import compaction
from mpyc_tpsi.protocols.secure.sharing import Sharing

MAX_THRESHOLD = 5  # MPyC's, for compact(): it takes 462 passes, and the next would take 1,716


@dataclass(frozen=True)
class SharedTable:
    """This party's shares of a result, with what it takes to go on with them.

    The columns are `over`, the holders, their values, and last one for each leader that has slots.
    That one numbers the leader's slots from 1, and is 0 in the slots of the others.
    """

    shares: Limbs  # (limbs, columns, rows)
    key: Key  # of the call that made it
    sectype: Any
    options: Options
    parties: int
    value_shape: tuple[int, ...] | None  # of one holder's values
    leaders: tuple[int, ...]  # those that have slots
    slots: int  # of all of them
    items: Mapping[int, Any]  # our own, by slot

    def result(self, elements: list[Any] | None = None) -> "SecureIntersection":
        def secure(columns: slice, shape: tuple[int, ...], integral: bool) -> Any:
            integers = limbs.to_integers(self.shares[:, columns].swapaxes(1, 2))
            return as_secure(self.sectype, integers.reshape(len(integers), *shape), integral)

        n, values = self.parties, None
        if self.value_shape is not None:
            values = secure(slice(1 + n, -len(self.leaders)), (n, *self.value_shape), False)
        over, holders = secure(slice(1), (), True), secure(slice(1, 1 + n), (n,), True)
        return SecureIntersection(over, holders, values, elements, self)

    async def open_call(self, session: Session, name: str, **terms: object) -> Sharing:
        """Check that all parties make the same call on the same result."""
        self.options.apply_to(session)
        terms = {"call": name, "result": self.key.data.hex(), **sharing_terms(name), **terms}
        await open_call(session, terms, 0)
        return start_sharing(session, self.sectype.field.modulus)


@dataclass(frozen=True)
class SecureIntersection:
    """The result of `secure_intersect`: MPyC arrays of its `sectype`, with a row for each slot.

    A slot holds one of a leader's items, or none, and the number of slots follows from the public
    sizes. **Most rows are zeros.** Sums are therefore right, but call `compact` before you take a
    mean, a median or a minimum over the rows.

    A slot's position hints at its item to every party, so open single slots only to the leader.
    Slots differ between calls, so pass all the values that belong together in one call.

    Attributes:
        over: 1 where the item reaches the threshold, and otherwise 0. The shape is (rows,).
        holders: 1 for each holder of such an item, and otherwise 0. The shape is (rows, n).
        values: Each such holder's values, and otherwise 0. The shape is (rows, n) or (rows, n, k).
            It is None if the call had no values.
        elements: At a leader, a list with its own item in each slot, or None for a slot that has
            none. It is None at the other parties, and after `compact`.
    """

    over: Any
    holders: Any
    values: Any
    elements: list[Any] | None
    _table: SharedTable = field(repr=False, compare=False)

    def compact(self) -> "asyncio.Future[SecureIntersection]":
        """Return only the rows that match, in a secret random order.

        This opens the number of matches to all parties, and nothing else. A row's position no
        longer says anything about its item. The call keeps the `timeout` and `progress` of
        `secure_intersect`.

        It shuffles the whole table C(2T + 1, T) times, for MPyC's corruption threshold T: 3, 10,
        35, 126 and 462 times for T from 1 to 5. Each time, one party sends about (k + 1)n numbers
        a slot. A higher T raises `InputError`, so from 13 parties on, pass `-T5` or less.

        Example:
            >>> amounts = [{"a": 1, "b": 5}, {"a": 10}, {"c": 3}][mpc.pid]
            >>> r = mpc.run(secure_intersect(amounts.keys(), 2, values=amounts))
            >>> r = mpc.run(r.compact())
            >>> print(mpc.run(mpc.output(r.values)))
            [[1 10 0]]
            >>> mpc.run(r.elements_at([0]))
            ['a']
        """
        table = self._table

        async def party(session: Session) -> SharedTable:
            if (threshold := runtime.current().threshold) > MAX_THRESHOLD:
                raise InputError(
                    f"compact() would shuffle {compaction.passes(threshold):,} times at MPyC's "
                    f"corruption threshold {threshold}: run with -T{MAX_THRESHOLD} or less, "
                    "if no more parties than that may collude"
                )
            sharing = await table.open_call(session, "compact")
            session.meter.begin("shuffle")
            return replace(
                table, shares=await compaction.compact(sharing, table.shares), key=session.key
            )

        return runtime.call(party, then=SharedTable.result)

    def elements_at(self, rows: Iterable[int]) -> "asyncio.Future[list[Any] | None]":
        """Tell the leaders which items are in some rows. All parties pass the same row numbers.

        Each leader gets a list. An item is in the list of the lowest leader that holds it, and the
        other leaders have None in its place. A party that is no leader gets None instead of a list.
        The call keeps the `timeout` and `progress` of `secure_intersect`.
        """
        table, read = self._table, deferred(lambda: snapshot_numbers(rows, "rows"))

        async def party(session: Session) -> list[Any] | None:
            # MPyC opens fixed-point numbers as floats.
            whole = (int(r) if isinstance(r, float) and r.is_integer() else r for r in read())
            chosen = [integer(row, "a row", 0, len(self.over) - 1) for row in whole]
            if table.slots >= table.sectype.field.modulus:
                raise InputError(
                    "elements_at() needs a sectype with more bits, to number the slots"
                )
            sharing = await table.open_call(session, "elements_at", rows=chosen)
            columns = table.shares[:, -len(table.leaders) :, chosen].swapaxes(0, 1)
            own = await compaction.reveal(sharing, dict(zip(table.leaders, columns, strict=True)))
            if session.pid not in table.leaders:
                return [None] * len(chosen) if session.pid in table.options.leaders else None
            return [table.items.get(number - 1) for number in limbs.to_integers(own)]

        return runtime.call(party)
