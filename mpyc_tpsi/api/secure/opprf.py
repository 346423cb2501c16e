"""The OPPRF as an MPyC type, over any prime field."""

import asyncio
import math
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from mpyc_tpsi.api.items import refuse_unknown, snapshot
from mpyc_tpsi.api.secure import values as user_values
from mpyc_tpsi.api.secure.common import Pair, Size, TwoParty, residues, specialise
from mpyc_tpsi.core.algebra import words
from mpyc_tpsi.core.arrays import Array, Blocks, Symbols
from mpyc_tpsi.core.items import elements
from mpyc_tpsi.core.items.elements import Encoding
from mpyc_tpsi.core.params import Params
from mpyc_tpsi.core.tables import hashing
from mpyc_tpsi.errors import InputError
from mpyc_tpsi.net.calls.failures import DEFAULT_TIMEOUT
from mpyc_tpsi.net.calls.session import Session
from mpyc_tpsi.primitives import opprf, ot
from mpyc_tpsi.protocols.call.opening import hash_items


class _Points(NamedTuple):
    rows: dict[Encoding, tuple[int, ...]]  # a single number is a row of one here
    given: user_values.Columns


def SecOPPRF(secfld: Any) -> "type[OPPRF]":
    """Return the type of oblivious programmable PRFs with values in a prime `mpc.SecFld`.

    The type is a subclass of `OPPRF`, and is cached as MPyC's types are. Unless `-T` is 0, the
    field must have more elements than there are parties.

    Example:
        >>> secfld = mpc.SecFld(2**127 - 1)
        >>> points = {"a": 10, "b": 20} if mpc.pid == 1 else None
        >>> queries = ["b", "z", "z"] if mpc.pid == 0 else None
        >>> f = SecOPPRF(secfld)(points, sender=1)
        >>> y = mpc.run(f.evaluate(queries, receiver=0))
        >>> if mpc.pid == 0:
        ...     print(y[0], y[1] == y[2], y[1] in (10, 20))
        20 True False
    """
    return specialise(OPPRF, secfld)


class OPPRF(TwoParty[_Points]):
    """A random function that the sender has programmed at some points.

    Every party makes the object and the call, and passes None for an argument that is not its own.
    `points` maps items to numbers, or to rows of k numbers. A number is an element of
    `secfld.field`, or an integer, which is taken modulo the prime.

    The numbers of points and of queries, and k, are public. The receiver cannot tell which of its
    queries were programmed, provided that the programmed values look uniform to it. Small numbers
    such as 10 and 20 do not. An object serves one call, and a second raises `InputError`, because
    two evaluations would reveal which points are programmed.
    """

    def __init__(self, points: Mapping[Any, Any] | None = None, sender: int = 0) -> None:
        super().__init__(sender, lambda: self._read(points))

    def evaluate(
        self,
        queries: Iterable[Any] | None = None,
        receiver: int = 1,
        *,
        timeout: float = DEFAULT_TIMEOUT,
    ) -> "asyncio.Future[Any]":
        """Give the receiver the values at its queries, as a `secfld.field.array`, and others None.

        Equal queries get equal values. With rows, the shape is (queries, k), unless there are no
        points.
        """
        call: asyncio.Future[Any] = self._start(queries, receiver, False, timeout)
        return call

    def share(
        self,
        queries: Iterable[Any] | None = None,
        receiver: int = 1,
        *,
        size: Size = None,
        timeout: float = DEFAULT_TIMEOUT,
    ) -> Any:
        """Give every party those values as a `secfld.array`. The receiver also sees them.

        This returns a future, unless all parties pass the result's `size`: the number of queries,
        or (queries, k) for rows. It then returns the secure array itself, which MPyC's operations
        take with no `await`. It needs a corruption threshold `-T` of at least 1.
        """
        return self._start(queries, receiver, True, timeout, size)

    def _read(self, points: Any) -> _Points:
        refuse_unknown(type(points), "the points")
        if not isinstance(points, Mapping):
            raise InputError("the sender's points must be a mapping from items to values")
        given = user_values.snapshot(list(points.values()))
        columns = [residues(self.secfld, list(c), "the programmed values") for c in given.columns]
        rows: dict[Encoding, tuple[int, ...]] = {}
        for key, *row in zip(elements.encode(snapshot(points)), *columns, strict=True):
            if rows.setdefault(key, tuple(row)) != tuple(row):
                raise InputError("two of the points are the same item but have different values")
        return _Points(rows, given)

    def _start(
        self, queries: Any, receiver: int, shared: bool, timeout: float, size: Size = None
    ) -> Any:
        read = self._read_at(receiver, lambda: elements.encode(snapshot(queries, "the queries")))

        async def party(pair: Pair, points: _Points | None) -> Array | None:
            asked, (rows, given) = read(), points or (None, None)
            sizes = await pair.open(len(rows or asked or ()))
            k = await user_values.agree_on_rows(pair.session, given, sizes[pair.sender])
            shape = (sizes[pair.receiver], k) if k else (sizes[pair.receiver],)
            pair.check_size(shape)
            outputs = await _evaluate(pair, rows, asked, sizes[pair.sender], shape)
            return await pair.share_sum(outputs, shape, [pair.receiver]) if shared else outputs

        return self._call(receiver, shared, timeout, size, party)


async def _evaluate(
    pair: Pair,
    points: Mapping[Encoding, tuple[int, ...]] | None,
    queries: list[Encoding] | None,
    size: int,
    shape: tuple[int, ...],
) -> Array | None:
    """Run the protocols' OPPRF, with each value carried in a word of its symbols."""
    session, params, key = pair.session, Params(parties=2), pair.session.key / "bins"
    count, k = shape[0], math.prod(shape[1:])
    bins, hints = params.bins(count), params.hints(size)
    channel, width = pair.channel, params.word_width(pair.modulus, k * bins)
    if points is not None:
        values = np.array(list(points.values()), object).reshape(-1, k)

        def programmed(entries: hashing.Entries) -> Symbols:
            lifted = words.lift(values[entries.item].reshape(-1), pair.modulus, width)
            return lifted.reshape(-1, k * width)

        digests = await _digests(session, list(points), size)
        await opprf.send(
            channel,
            await ot.Receiver.start(channel / "ot"),
            await session.work(opprf.Points, channel.key, digests, hints),
            await session.work(hashing.simple_table, digests, key, bins),
            k * width,
            programmed,
        )
    if queries is None:
        return None
    number = {query: i for i, query in enumerate(dict.fromkeys(queries))}  # equal ones ask once
    digests = await _digests(session, list(number), count)
    cuckoo = await session.work(hashing.cuckoo_table, digests, key, bins)
    ots = await ot.Sender.start(channel / "ot")
    table = opprf.Queries(channel.key, cuckoo)
    outputs = await opprf.receive(channel, ots, table, hints, k * width)
    asked = outputs[cuckoo.bin_of[[number[query] for query in queries]]].reshape(-1, width)
    return (await session.work(words.residue, asked, pair.modulus)).astype(object).reshape(shape)


async def _digests(session: Session, keys: list[Encoding], size: int) -> Blocks:
    hashes, _ = await session.work(elements.group, keys, size)
    return await hash_items(session, hashes)
