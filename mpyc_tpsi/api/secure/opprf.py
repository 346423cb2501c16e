"""The OPPRF as an MPyC type, over any prime field."""

import asyncio
import math
from collections.abc import Collection, Iterable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple, overload

import numpy as np

from mpyc_tpsi.api.items import refuse_unknown, snapshot
from mpyc_tpsi.api.secure import values as user_values
from mpyc_tpsi.api.secure.common import Numbers, Pair, Size, TwoParty, residues, specialise
from mpyc_tpsi.core.algebra import words
from mpyc_tpsi.core.arrays import Array, Blocks, Symbols, spans
from mpyc_tpsi.core.items import distinct, elements
from mpyc_tpsi.core.items.elements import Encoding
from mpyc_tpsi.core.keys import Key
from mpyc_tpsi.core.params import PROCESS_SIZE, Params
from mpyc_tpsi.errors import InputError
from mpyc_tpsi.net.calls.failures import DEFAULT_TIMEOUT
from mpyc_tpsi.net.mpyc import runtime
from mpyc_tpsi.primitives import opprf, ot, set_opprf, set_oprf
from mpyc_tpsi.protocols.call.opening import digests_of

if TYPE_CHECKING:
    from mpyc.finfields import FiniteFieldArray
    from mpyc.sectypes import SecureArray

_PARAMS = Params(parties=2)
_WORDS_AT_ONCE = 2**14  # so that temporaries stay in the processor's cache


class _Points(NamedTuple):
    rows: dict[Encoding, tuple[int, ...]]  # a single number is a row of one here
    given: user_values.Columns


def SecOPPRF(secfld: type) -> "type[OPPRF]":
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

        The sender can then evaluate the function by itself. With points `{}`, it is a plain OPRF.

        >>> z = mpc.run(mpc.transfer(f.at(["a", "z"]), senders=1))
        >>> if mpc.pid == 0:
        ...     print(z[0], z[1] == y[1])
        10 True
    """
    return specialise(OPPRF, secfld, (runtime.current().SecureFiniteField,))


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

    _function: "_Function | None" = None  # at the sender

    def __init__(self, points: Mapping[Any, Numbers] | None = None, sender: int = 0) -> None:
        super().__init__(sender, lambda: self._read(points))

    def evaluate(
        self,
        queries: Iterable[object] | None = None,
        receiver: int = 1,
        *,
        timeout: float = DEFAULT_TIMEOUT,
    ) -> "asyncio.Future[FiniteFieldArray | None]":
        """Give the receiver the values at its queries, as a `secfld.field.array`, and others None.

        Equal queries get equal values, and no message shows how many are equal. With rows, the
        shape is (queries, k), unless there are no points.
        """
        call: asyncio.Future[FiniteFieldArray | None] = self._start(
            queries, receiver, False, timeout
        )
        return call

    @overload
    def share(
        self,
        queries: Iterable[object] | None = ...,
        receiver: int = ...,
        *,
        size: None = ...,
        timeout: float = ...,
    ) -> "asyncio.Future[SecureArray]": ...
    @overload
    def share(
        self,
        queries: Iterable[object] | None = ...,
        receiver: int = ...,
        *,
        size: Size,
        timeout: float = ...,
    ) -> "SecureArray": ...
    def share(
        self,
        queries: Iterable[object] | None = None,
        receiver: int = 1,
        *,
        size: Size | None = None,
        timeout: float = DEFAULT_TIMEOUT,
    ) -> "asyncio.Future[SecureArray] | SecureArray":
        """Give every party those values as a `secfld.array`. The receiver also sees them.

        This returns a future, unless all parties pass the result's `size`: the number of queries,
        or (queries, k) for rows. It then returns the secure array itself, which MPyC's operations
        take with no `await`. It needs a corruption threshold `-T` of at least 1.
        """
        return self._start(queries, receiver, True, timeout, size)

    def at(self, items: Iterable[object] | None = None) -> "FiniteFieldArray | None":
        """Give the sender what `evaluate` would have given for these items, and the others None.

        This sends nothing, needs no `await`, and can be repeated, also after `mpc.shutdown()`. It
        raises `InputError` unless this object's `evaluate` or `share` has ended without an error.
        A sender that gets to see the receiver's outputs can use it to test guesses at the queries.
        """
        call = self._first_call
        if call is None or not call.done():
            raise InputError("SecOPPRF.at: await evaluate() or share() first, which draws the key")
        if call.cancelled() or call.exception():
            raise InputError("SecOPPRF.at: the call failed, so there is no function to evaluate")
        return None if self._function is None else self._public(self._function.at(snapshot(items)))

    def _read(self, points: object) -> _Points:
        refuse_unknown(type(points), "the points")
        if not isinstance(points, Mapping):
            raise InputError("the sender's points must be a mapping from items to values, or {}")
        given = user_values.snapshot(list(points.values()))
        columns = [residues(self.secfld, list(c), "the programmed values") for c in given.columns]
        rows: dict[Encoding, tuple[int, ...]] = {}
        for key, *row in zip(elements.encode(snapshot(points)), *columns, strict=True):
            if rows.setdefault(key, tuple(row)) != tuple(row):
                raise InputError("two of the points are the same item but have different values")
        return _Points(rows, given)

    def _start(
        self, queries: object, receiver: int, shared: bool, timeout: float, size: Size | None = None
    ) -> Any:
        read = self._read_at(receiver, lambda: elements.encode(snapshot(queries, "the queries")))

        async def party(pair: Pair, points: _Points | None) -> Array | None:
            asked, (rows, given) = read(), points or (None, None)
            sizes = await pair.open(len(rows or asked or ()))
            k = await user_values.agree_on_rows(pair.session, given, sizes[pair.sender])
            form = _Form(pair.modulus, (k,) if k else ())
            shape, outputs = (sizes[pair.receiver], *form.row), None
            pair.check_size(shape)
            if rows is not None:
                self._function = await _send(pair, form, rows, sizes[pair.receiver])
            if asked is not None:
                outputs = await _receive(pair, form, asked, sizes[pair.sender])
            return await pair.share_sum(outputs, shape, [pair.receiver]) if shared else outputs

        return self._call(receiver, shared, timeout, size, party)


class _Form(NamedTuple):
    """How an item's numbers are carried in symbols: each in a word that looks uniform."""

    modulus: int
    row: tuple[int, ...]  # the shape of an item's numbers

    @property
    def word_width(self) -> int:
        """Enough for the longest list, since `at` can be given more items than the call was."""
        return _PARAMS.word_width(self.modulus, math.prod(self.row) * PROCESS_SIZE)

    @property
    def width(self) -> int:
        return math.prod(self.row) * self.word_width

    def to_symbols(self, values: Array) -> Symbols:
        flat, symbols = values.reshape(-1), np.empty((values.size, self.word_width), np.uint16)
        for span in spans(len(flat), _WORDS_AT_ONCE):
            symbols[span] = words.lift(flat[span], self.modulus, self.word_width)
        return symbols.reshape(-1, self.width)

    def to_values(self, symbols: Symbols) -> Array:
        flat = symbols.reshape(-1, self.word_width)
        values = np.empty(len(flat), object)
        for span in spans(len(flat), _WORDS_AT_ONCE):
            values[span] = words.residue(flat[span], self.modulus)
        return values.reshape(-1, *self.row)


class _Function(NamedTuple):
    """What the sender keeps of a call."""

    key: Key  # the call's
    form: _Form
    programmed: set_opprf.Function

    def at(self, items: list[object]) -> Array:
        digests, position = _digests(items, self.key)
        return self.form.to_values(self.programmed.at(digests)[position])


async def _send(
    pair: Pair, form: _Form, rows: Mapping[Encoding, tuple[int, ...]], queries: int
) -> _Function:
    channel, key = pair.channel, pair.session.key
    hints, store = _PARAMS.hints(len(rows)), _PARAMS.hints(queries, binary=True)
    values, kept = np.array(list(rows.values()), object), list[Symbols]()

    def programmed(positions: Array, _: Blocks) -> Symbols:
        return form.to_symbols(values[positions])

    digests, _ = await channel.work(_digests, list(rows), key)
    ots = await ot.Receiver.start(channel / "ot")
    points = await channel.work(opprf.Points, channel.key, digests, hints)
    prf = await set_opprf.send(channel, ots, points, store, form.width, programmed, kept)
    return _Function(key, form, set_opprf.Function(prf, hints, kept))


async def _receive(pair: Pair, form: _Form, queries: list[Encoding], points: int) -> Array:
    channel, store = pair.channel, _PARAMS.hints(len(queries), binary=True)
    digests, position = await channel.work(_digests, queries, pair.session.key)
    asked = await channel.work(set_oprf.Queries, channel.key, digests, store)
    ots = await ot.Sender.start(channel / "ot")
    outputs = await set_opprf.receive(channel, ots, asked, _PARAMS.hints(points), form.width)
    return await channel.work(form.to_values, outputs[position])


def _digests(items: Collection[object], key: Key) -> tuple[Blocks, Array]:
    """Return distinct digests, with a dummy for each repeat, and the position of each item's."""
    hashes, first = elements.group(items, len(items))
    return digests_of(hashes, key), (np.cumsum(distinct.is_first(first)) - 1)[first]
