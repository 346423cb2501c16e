"""Oblivious linear evaluation as an MPyC type, over any prime field."""

import asyncio
import math
import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np

from mpyc_tpsi.api.secure.common import (
    Pair,
    Size,
    TwoParty,
    residues,
    snapshot_numbers,
    specialise,
)
from mpyc_tpsi.core.algebra import words
from mpyc_tpsi.core.arrays import Array
from mpyc_tpsi.errors import InputError
from mpyc_tpsi.messages import Message, Party
from mpyc_tpsi.net.calls.failures import DEFAULT_TIMEOUT
from mpyc_tpsi.net.mpyc import runtime
from mpyc_tpsi.primitives import ole


def SecOLE(secfld: Any) -> "type[OLE]":
    """Return the type of secret linear functions over a prime `mpc.SecFld`.

    The type is a subclass of `OLE`, and is cached as MPyC's types are. Unless `-T` is 0, the field
    must have more elements than there are parties. `mpc.SecFld(40961)` uses a lattice OLE. Any
    other field takes an oblivious transfer for each bit of each x, and is slower for long batches.

    Example:
        >>> secfld = mpc.SecFld(2**31 - 1, signed=True)
        >>> a, b = ([2, -3], [10, 1]) if mpc.pid == 0 else (None, None)
        >>> x = 5 if mpc.pid == 1 else None
        >>> y = SecOLE(secfld)(a, b, sender=0).share(x, receiver=1, size=2)

        To compare the results, convert them to a `SecInt` that holds them. The field must be
        signed, or −14 would become the prime less 14, and its prime above twice any `abs(a*x + b)`.

        >>> y = mpc.convert(y.tolist(), mpc.SecInt(32))
        >>> mpc.run(mpc.output([*y, y[1] < y[0]]))
        [20, -14, 1]
    """
    return specialise(OLE, secfld)


class OLE(TwoParty[Array]):
    """The sender's secret function x ↦ a·x + b, for oblivious linear evaluation.

    Every party makes the object and the call, and passes None for an argument that is not its own.
    A number is an element of `secfld.field`, or an integer, which is taken modulo the prime.

    `a` and `b` are two scalars, or two sequences of one length. The receiver's `x` is a scalar or
    a sequence, of that same length if they have one. A scalar on either side goes with each number
    on the other, and the result is a scalar only if all three are. The lengths are public.

    An object serves one call, and a second raises `InputError`, because two evaluations would
    reveal `a` and `b`.
    """

    def __init__(self, a: Any = None, b: Any = None, sender: int = 0) -> None:
        def read() -> Array:
            slopes, offsets = self._read(a, "a"), self._read(b, "b")
            if slopes.shape != offsets.shape:
                raise InputError("a and b must have the same length")
            return np.stack([slopes, offsets])

        super().__init__(sender, read)

    def evaluate(
        self, x: Any = None, receiver: int = 1, *, timeout: float = DEFAULT_TIMEOUT
    ) -> "asyncio.Future[Any]":
        """Give the receiver a·x + b, as a `secfld.field` or an array of it, and the others None.

        The receiver can work out a scalar `a` and `b` from their values at two different x, so the
        sender gets a warning if there are several. The result is the receiver's own data, which
        it can bring into MPyC with `mpc.input`.
        """
        call: asyncio.Future[Any] = self._start(x, receiver, False, timeout)
        return call

    def share(
        self,
        x: Any = None,
        receiver: int = 1,
        *,
        size: Size = None,
        timeout: float = DEFAULT_TIMEOUT,
    ) -> Any:
        """Give every party a·x + b as a `secfld` or a `secfld.array`, whose value no party knows.

        This returns a future, unless all parties pass the result's `size`: its length, or () for a
        scalar. It then returns the secure object itself, which MPyC's operations take with no
        `await`. It needs a corruption threshold `-T` of at least 1.
        """
        return self._start(x, receiver, True, timeout, size)

    def _read(self, values: Any, name: str) -> Array:
        """Return an array of one dimension, or of none for a scalar."""
        if isinstance(values, self.secfld.field.array):
            values = values.value
        if isinstance(values, np.ndarray) and values.ndim == 0:
            values = values[()]
        if not isinstance(values, Iterable | runtime.current().SecureObject):
            return residues(self.secfld, [values], name).reshape(())
        return residues(self.secfld, snapshot_numbers(values, name), name)

    def _start(self, x: Any, receiver: int, shared: bool, timeout: float, size: Size = None) -> Any:
        read = self._read_at(receiver, lambda: self._read(x, "x"))

        async def party(pair: Pair, line: Array | None) -> Array | None:
            point, modulus = read(), pair.modulus
            shape = await _agree_on_shape(pair, point if line is None else line[0, ...], shared)
            pair.check_size(shape)
            own, count = None, math.prod(shape)
            if line is not None:
                a, b = np.broadcast_to(line.reshape(2, -1), (2, count))
                # For `share`, the receiver's output is masked, and we share the mask too.
                own = words.random_residues(count, modulus).astype(object) if shared else None
                await ole.send(pair.channel, modulus, a, b if own is None else (b - own) % modulus)
            if point is not None:
                own = await ole.receive(pair.channel, modulus, np.broadcast_to(point, (count,)))
            if shared:
                return await pair.share_sum(own, shape, pair.both)
            return None if own is None else own.reshape(shape)

        return self._call(receiver, shared, timeout, size, party)


async def _agree_on_shape(pair: Pair, own: Array | None, shared: bool) -> tuple[int, ...]:
    """Return the shape of the result."""
    shown = len(own) + 1 if own is not None and own.ndim else 0  # 0 stands for a scalar
    sizes = await pair.open(shown)
    of_a, of_x = (sizes[party] - 1 if sizes[party] else None for party in pair.both)
    sender, receiver = map(Party, pair.both)
    if of_x is None:
        return () if of_a is None else (of_a,)
    if of_a not in (None, of_x):
        template = "the lengths differ: {} has a and b of length {}, and {} has x of length {}"
        raise pair.mismatch(Message(template, sender, f"{of_a:,}", receiver, f"{of_x:,}"))
    if of_a is None and of_x > 1 and not shared and pair.session.pid == pair.sender:
        warnings.warn(
            f"{receiver!s} evaluates one a and b at {of_x:,} values of x, and so can work out "
            "both: use share(), or if that is meant, repeat a and b for each x",
            stacklevel=1,  # the caller is long gone
        )
    return (of_x,)
