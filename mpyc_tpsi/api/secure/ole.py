"""Oblivious linear evaluation as an MPyC type, over any prime field."""

import asyncio
import math
import warnings
from collections.abc import Iterable
from typing import Any, overload

import numpy as np

from mpyc_tpsi.api.secure.common import (
    Numbers,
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


def SecOLE(secfld: type) -> "type[OLE]":
    """Return the type of secret linear functions over an `mpc.SecInt`, or a prime `mpc.SecFld`.

    The type is a subclass of `OLE`, and is cached as MPyC's types are. Unless `-T` is 0, a field
    must have more elements than there are parties. `mpc.SecFld(40961)` uses a lattice OLE. Any
    other type takes an oblivious transfer for each bit of each x, and is slower for long batches.
    `mpc.SecFxp` is refused: scale fractions to integers.

    Example:
        >>> a, b = ([2, -3], [10, 1]) if mpc.pid == 0 else (None, None)
        >>> x = 5 if mpc.pid == 1 else None
        >>> y = SecOLE(mpc.SecInt(32))(a, b, sender=0).share(x, receiver=1, size=2)
        >>> mpc.run(mpc.output([y[0], y[1], y[1] < y[0]]))
        [20, -14, 1]
    """
    mpc = runtime.current()
    kinds = mpc.SecureFiniteField, mpc.SecureInteger
    return specialise(OLE, secfld, kinds, "or integers, such as mpc.SecInt(32), ")


class OLE(TwoParty[Array]):
    """The sender's secret function x ↦ a·x + b, for oblivious linear evaluation.

    Every party makes the object and the call, and passes None for an argument that is not its own.
    Over a field, a number is an element of it, or an integer, which is taken modulo the prime.

    Over `mpc.SecInt(l)`, a number outside −2^(l−1) ≤ v < 2^(l−1) raises `InputError`. **Choose l so
    that a·x + b is in that range too,** since no party can check it. The result is computed modulo
    the type's prime, which has about l + 32 bits, and wraps around silently beyond half of that. A
    shared result outside the range is like any overflow in MPyC: comparisons with it can be wrong,
    and can leak information about it. Over the integers, one `evaluate` also shows b modulo x, and
    so for a large x both a and b.

    `a` and `b` are two scalars, or two sequences of one length. The receiver's `x` is a scalar or
    a sequence, of that same length if they have one. A scalar on either side goes with each number
    on the other, and the result is a scalar only if all three are. The lengths are public.

    An object serves one call, and a second raises `InputError`, because two evaluations would
    reveal `a` and `b`.
    """

    def __init__(self, a: Numbers | None = None, b: Numbers | None = None, sender: int = 0) -> None:
        def read() -> Array:
            slopes, offsets = self._read(a, "a"), self._read(b, "b")
            if slopes.shape != offsets.shape:
                raise InputError("a and b must have the same length")
            return np.stack([slopes, offsets])

        super().__init__(sender, read)

    def evaluate(
        self, x: Numbers | None = None, receiver: int = 1, *, timeout: float = DEFAULT_TIMEOUT
    ) -> "asyncio.Future[Any]":
        """Give the receiver a·x + b, and the others None.

        As from `mpc.output`, that is a field element or a signed `int`, or an array of those.

        The receiver can work out a scalar `a` and `b` from their values at two different x, so the
        sender gets a warning if there are several. The result is the receiver's own data, which
        it can bring into MPyC with `mpc.input`.
        """
        call: asyncio.Future[Any] = self._start(x, receiver, False, timeout)
        return call

    @overload
    def share(
        self,
        x: Numbers | None = ...,
        receiver: int = ...,
        *,
        size: None = ...,
        timeout: float = ...,
    ) -> "asyncio.Future[Any]": ...
    @overload
    def share(
        self, x: Numbers | None = ..., receiver: int = ..., *, size: Size, timeout: float = ...
    ) -> Any: ...
    def share(
        self,
        x: Numbers | None = None,
        receiver: int = 1,
        *,
        size: Size | None = None,
        timeout: float = DEFAULT_TIMEOUT,
    ) -> Any:
        """Give every party a·x + b as a `secfld` or a `secfld.array`, whose value no party knows.

        This returns a future, unless all parties pass the result's `size`: its length, or () for a
        scalar. It then returns the secure object itself, which MPyC's operations take with no
        `await`. It needs a corruption threshold `-T` of at least 1.
        """
        return self._start(x, receiver, True, timeout, size)

    def _read(self, values: object, name: str) -> Array:
        """Return residues in an array of one dimension, or of none for a scalar."""
        if isinstance(values, self.secfld.field.array):
            values = self._signed(values.value)
        if isinstance(values, np.ndarray) and values.ndim == 0:
            values = values[()]
        scalar = not isinstance(values, Iterable | runtime.current().SecureObject)
        numbers = [values] if scalar else snapshot_numbers(values, name)
        own = residues(self.secfld, numbers, name)
        if self._over_integers:
            self._check_range(numbers, name)
        return own.reshape(()) if scalar else own

    @property
    def _over_integers(self) -> bool:
        return issubclass(self.secfld, runtime.current().SecureInteger)

    def _check_range(self, numbers: list[Any], name: str) -> None:
        bits = self.secfld.bit_length - 1
        for position, number in enumerate(numbers):
            if not -(1 << bits) <= int(number) < 1 << bits:
                raise InputError(
                    f"{name} at position {position} does not fit {self.secfld.__name__}, which "
                    f"holds -2^{bits} to 2^{bits} - 1: use an mpc.SecInt with more bits"
                )

    def _signed(self, own: Array) -> Array:
        """Return the integers nearest to zero with these residues."""
        modulus = self.secfld.field.modulus
        signed: Array = (own + modulus // 2) % modulus - modulus // 2
        return signed

    def _public(self, own: Array) -> object:
        return self._signed(own) if self._over_integers else super()._public(own)

    def _start(
        self, x: object, receiver: int, shared: bool, timeout: float, size: Size | None = None
    ) -> Any:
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
