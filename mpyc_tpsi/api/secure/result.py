"""The result of `secure_intersect`, and the calls on it."""

import asyncio
import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any, Literal, TypeAlias, overload

from mpyc_tpsi.api.calls import deferred
from mpyc_tpsi.api.secure import arguments
from mpyc_tpsi.api.secure.common import as_secure, sharing_terms, start_sharing
from mpyc_tpsi.core import checks
from mpyc_tpsi.core.algebra import limbs
from mpyc_tpsi.core.algebra.limbs import Limbs
from mpyc_tpsi.core.arrays import Array, Blocks
from mpyc_tpsi.core.keys import Key
from mpyc_tpsi.engine.options import Options
from mpyc_tpsi.errors import InputError
from mpyc_tpsi.net.calls.session import Session
from mpyc_tpsi.net.mpyc import runtime
from mpyc_tpsi.protocols.call.opening import open_call
from mpyc_tpsi.protocols.secure import shuffling, table
from mpyc_tpsi.protocols.secure.sharing import Sharing

Rows: TypeAlias = Iterable[int] | None

MAX_THRESHOLD = 5  # MPyC's, for a shuffle: it takes 462 passes, and the next would take 1,716


@dataclass(frozen=True, repr=False)
class SharedTable:
    """This party's shares of a result, with what it takes to go on with them."""

    columns: table.Table
    key: Key  # of the call that made it
    sectype: Any
    options: Options
    shapes: dict[str, tuple[int, ...]]  # of a row of each array that the script has
    sizes: dict[int, int]  # the public ones of the leaders that have slots
    slots: int  # of all of them
    items: list[Any]  # our own, each once
    digests: Blocks  # theirs, and then those of our dummies
    own_slots: Array  # for each of these, if we have slots
    order: Literal["slots", "own", "secret"] = "slots"
    integral: frozenset[str] = frozenset({"over", "holders"})

    def result(self) -> "SecureIntersection":
        over, holders, values, carried = arrays = tuple(
            map(self._array, ["over", "holders", "values", "carried"])
        )
        elements = None
        if self.order != "secret" and runtime.current().pid in self.options.leaders:
            slots = self.own_slots.tolist() if self.order == "own" else range(self.slots)
            elements = self.in_slots(slots)
        return SecureIntersection(over, holders, values, elements, self, carried, arrays)

    def _array(self, name: str) -> Any:
        if name not in self.shapes:
            return None
        shares, scale = self.columns[name], 2**self.sectype.frac_length
        if name in ("over", "holders") and scale > 1:
            shares = limbs.combine(self.sectype.field.modulus, [[scale]], [shares])[0]
        integers = limbs.to_integers(shares.swapaxes(1, 2))
        shape = len(integers), *self.shapes[name]
        return as_secure(self.sectype, integers.reshape(shape), name in self.integral)

    def in_slots(self, slots: Iterable[int]) -> list[Any]:
        by_slot = dict(zip(self.own_slots.tolist(), self.items, strict=False))
        return list(map(by_slot.get, slots))

    def with_fingerprints(self, opened: Limbs) -> list[Any]:
        own = table.fingerprints(self.digests, self.sectype.field.modulus)
        known = dict(zip(zip(*own, strict=True), self.items, strict=False))
        return list(map(known.get, zip(*limbs.to_integers(opened), strict=True)))

    def check_slots(self, name: str) -> None:
        if self.slots >= self.sectype.field.modulus:
            raise InputError(f"{name}() needs a sectype with more bits, to number the slots")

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
    Slots differ between calls, so pass all the values that belong together in one call, or line the
    results up with `in_order`. All calls on a result keep the `timeout` and `progress` of
    `secure_intersect`, and use the arrays as they were made, whatever `mpc.np_update` has done.

    Attributes:
        over: 1 where the item reaches the threshold, and otherwise 0. The shape is (rows,).
        holders: 1 for each holder of such an item, and otherwise 0. The shape is (rows, n).
        values: Each such holder's values, and otherwise 0. The shape is (rows, n) or (rows, n, k).
            It is None if the call had no values.
        elements: At a leader, a list with its own item in each of its slots, and otherwise None.
            With several leaders, an item is a match only in the slot of the lowest that holds it.
            The list is None at the other parties, and after `compact`.
        carried: What `compact` has kept of its `carry`, or else None.
    """

    over: Any
    holders: Any
    values: Any
    elements: list[Any] | None
    _table: SharedTable = field(repr=False, compare=False)
    carried: Any = None
    _arrays: tuple[Any, ...] = field(default=(), repr=False, compare=False)  # as they were made

    def compact(
        self, *, where: Any = None, carry: Any = None
    ) -> "asyncio.Future[SecureIntersection]":
        """Return only the rows that match, in a secret random order.

        This opens the number of those rows to all parties, and nothing else. A row's position no
        longer says anything about its item. At threshold 1, that number is the leader's true size,
        or that of the union, even if `pad_to` has hidden it.

        It shuffles the whole table C(2T + 1, T) times, for MPyC's corruption threshold T: 3, 10,
        35, 126 and 462 times for T from 1 to 5. Each time, one party sends about (k + 1)n numbers
        a slot. A higher T raises `InputError`, so from 13 parties on, pass `-T5` or less.

        Args:
            where: A secure array with a bit for each row. A match is kept only if its bit is 1, and
                the number of the others stays secret. If a match has neither 0 nor 1, all parties
                get an `InputError`, and learn only that.
            carry: A secure array with an entry or a row for each row. What is kept of it becomes
                the result's `carried`. Without it, this result's own `carried` is taken along.

        Both must have the result's `sectype`.

        Example:
            >>> amounts = [{"a": 1, "b": 5}, {"a": 10, "b": 2}, {"c": 3}][mpc.pid]
            >>> r = mpc.run(secure_intersect(amounts.keys(), 2, values=amounts))
            >>> totals = r.values.sum(axis=1)
            >>> r = mpc.run(r.compact(where=totals > 10, carry=totals))
            >>> print(mpc.run(mpc.output(r.values)), mpc.run(mpc.output(r.carried)))
            [[1 10 0]] [11]
            >>> mpc.run(r.elements_at())
            ['a']
        """
        own = self._table
        rows, modulus = own.columns["over"].shape[-1], own.sectype.field.modulus
        bits = deferred(lambda: arguments.secure_rows(where, "where", own.sectype, rows, flat=True))
        added = deferred(lambda: arguments.secure_rows(carry, "carry", own.sectype, rows))

        async def party(session: Session) -> SharedTable | None:
            self._check_for_shuffle("compact")
            terms = {"use of where": bits() is not None, "carry": getattr(added(), "shape", None)}
            sharing, new, flags = await own.open_call(session, "compact", **terms), own, None
            if bits() is not None:
                unscale = pow(2, -own.sectype.frac_length, modulus)
                flags = await sharing.add([unscale], [await _shares_of(session, bits())])
            if (array := added()) is not None:
                whole = {"carried"} if getattr(array, "integral", False) else set()
                new = replace(
                    own,
                    columns=own.columns | {"carried": await _shares_of(session, array)},
                    shapes=own.shapes | {"carried": array.shape[1:]},
                    integral=own.integral - {"carried"} | whole,
                )
            kept = await table.compact(sharing, new.columns, flags)
            return replace(new, columns=kept, key=session.key, order="secret") if kept else None

        def result(kept: SharedTable | None) -> SecureIntersection:
            if kept is None:
                raise InputError("where must be 0 or 1 for each match, as a comparison is")
            return kept.result()

        return runtime.call(party, then=result)

    def in_order(self) -> "asyncio.Future[SecureIntersection]":
        """Return a result whose row k is for the leader's k-th distinct item.

        Empty rows follow, up to the leader's public size. The rows then line up with secure arrays
        that an earlier computation has made for the leader's list. This reveals nothing, and costs
        about as much as `compact`. It needs a single leader, and a result that is not compacted.

        Example:
            >>> items = [["c", "a", "b"], ["b", "c"], ["d"]][mpc.pid]
            >>> r = mpc.run(mpc.run(secure_intersect(items, 2)).in_order())
            >>> print(mpc.run(mpc.output(r.over, receivers=0)), r.elements)
            [1 0 1] ['c', 'a', 'b']
        """
        own = self._table

        async def party(session: Session) -> SharedTable:
            self._check_for_shuffle("in_order")
            own.check_slots("in_order")
            if len(own.options.leaders) > 1:
                raise InputError("in_order() needs a result with one leader, whose order it takes")
            if own.order == "secret":
                raise InputError(
                    "in_order() after compact() would show the leader its matches: call it before"
                )
            ((leader, size),), sharing = own.sizes.items(), await own.open_call(session, "in_order")
            lined_up = await table.in_order(sharing, own.columns, leader, own.own_slots, size)
            return replace(own, columns=lined_up, key=session.key, order="own")

        return runtime.call(party, then=SharedTable.result)

    @overload
    def elements_at(
        self, rows: Rows = ..., *, mask: Rows = ..., to: Literal["holders"]
    ) -> "asyncio.Future[list[Any]]": ...
    @overload
    def elements_at(
        self, rows: Rows = ..., *, mask: Rows = ..., to: Literal["leaders"] = ...
    ) -> "asyncio.Future[list[Any] | None]": ...
    def elements_at(
        self,
        rows: Rows = None,
        *,
        mask: Rows = None,
        to: Literal["leaders", "holders"] = "leaders",
    ) -> "asyncio.Future[Any]":
        """Tell some parties which items are in some rows. All parties pass the same arguments.

        Args:
            rows: The rows' numbers. The default is all rows. Give them as a NumPy array of
                integers, since opened bits are mostly refused, and [0] or [1, 0] could be either.
            mask: In place of `rows`, a 0 or 1 for each row, opened to all. Those with 1 are chosen.
            to: With "leaders", only the lowest leader that holds an item is told it, and a party
                that is no leader gets None instead of a list. With "holders", every party is told
                the items that it holds itself, and nothing of their other holders. That needs a
                result of `compact`, where a row's position says nothing.

        Returns:
            A future that gives a list with an entry for each chosen row: this party's own item if
            it is told, and otherwise None.

        Example:
            >>> items = [["a", "b"], ["b", "c"], ["c", "d"]][mpc.pid]
            >>> r = mpc.run(mpc.run(secure_intersect(items, 2, leaders="all")).compact())
            >>> sorted(mpc.run(r.elements_at(to="holders")), key=str)
            [None, 'b']
        """
        own = self._table
        count = own.columns["over"].shape[-1]
        chosen = deferred(lambda: arguments.chosen_rows(rows, mask, count, to))

        async def party(session: Session) -> Limbs:
            if checks.choice(to, "to", ["leaders", "holders"]) == "leaders":
                own.check_slots("elements_at")
            elif own.order != "secret":
                raise InputError(
                    'to="holders" needs a result of compact(): until then, a row\'s position '
                    "says something about the leader's list"
                )
            self._check_unchanged("elements_at", strictly=to == "holders" or rows is mask)
            numbers, sharing = chosen(), await own.open_call(session, "elements_at", receivers=to)
            await arguments.compare_rows(sharing, numbers)
            if to == "holders":
                return await table.open_to_holders(sharing, own.columns, numbers)
            return await table.open_to_leaders(sharing, own.columns, numbers, list(own.sizes))

        def items(opened: Limbs) -> list[Any] | None:
            if to == "holders":
                return own.with_fingerprints(opened)
            if (pid := runtime.current().pid) in own.sizes:
                return own.in_slots(limbs.to_integers(opened) - 1)
            return [None] * len(chosen()) if pid in own.options.leaders else None

        return runtime.call(party, then=items)

    def _check_unchanged(self, name: str, strictly: bool = True) -> None:
        """Calls work on the shares as they were made. Numbered rows need only as many of them."""
        arrays = self.over, self.holders, self.values, self.carried
        same = all(a is b or a is None for a, b in zip(arrays, self._arrays, strict=True))
        if not same and (strictly or len(self.over) != len(self._arrays[0])):
            raise InputError(
                f"{name}() cannot use arrays that were put into a result: "
                "call compact(where=bits, carry=array) on the result as it was made"
            )

    def _check_for_shuffle(self, name: str) -> None:
        self._check_unchanged(name)
        if (threshold := runtime.current().threshold) > MAX_THRESHOLD:
            raise InputError(
                f"{name}() would shuffle {shuffling.passes(threshold):,} times at MPyC's "
                f"corruption threshold {threshold}: run with -T{MAX_THRESHOLD} or less, "
                "if no more parties than that may collude"
            )


async def _shares_of(session: Session, array: Any) -> Limbs:
    """Return our (limbs, columns, rows) shares, once MPyC has computed them."""
    share = await asyncio.shield(array.share) if asyncio.isfuture(array.share) else array.share
    integers = share.value.reshape(len(array), math.prod(array.shape[1:])).T
    modulus = array.sectype.field.modulus
    return await session.work(lambda: limbs.from_integers(integers % modulus, limbs.width(modulus)))
