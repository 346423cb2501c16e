"""What the secure calls share: one-use two-party objects, and the way into MPyC's shares."""

import asyncio
import functools
import math
import sys
from collections.abc import Awaitable, Callable, Iterable, Mapping, Sequence
from typing import Any, ClassVar, Generic, SupportsInt, TypeAlias, TypeVar, cast

import numpy as np

from mpyc_tpsi.api.calls import deferred
from mpyc_tpsi.api.items import refuse_unknown
from mpyc_tpsi.core import checks
from mpyc_tpsi.core.algebra import limbs
from mpyc_tpsi.core.arrays import Array
from mpyc_tpsi.core.items import elements
from mpyc_tpsi.core.params import PROCESS_SIZE
from mpyc_tpsi.errors import InputError, PeerError
from mpyc_tpsi.messages import Text
from mpyc_tpsi.net.calls.channel import Channel
from mpyc_tpsi.net.calls.session import Session
from mpyc_tpsi.net.mpyc import runtime
from mpyc_tpsi.protocols.call.opening import open_call
from mpyc_tpsi.protocols.secure.sharing import Sharing

S = TypeVar("S")
R = TypeVar("R")
B = TypeVar("B")
Size: TypeAlias = int | tuple[int, ...]
Numbers: TypeAlias = SupportsInt | Iterable[SupportsInt]  # integers or field elements


def sharing_terms(name: str) -> dict[str, object]:
    """Check that MPyC's shares hide a value. Return what all parties must agree on to make them."""
    threshold = runtime.current().threshold
    if threshold == 0:
        raise InputError(
            f"{name} needs MPyC's corruption threshold to be at least 1, so three or more parties "
            "and no -T0: with threshold 0, a share is the value itself"
        )
    return {"corruption threshold": threshold}


def require_arrays(name: str) -> None:
    """Check that MPyC has its arrays, which our results are."""
    if sys.modules["mpyc.numpy"].np is None:
        raise InputError(
            f"{name} needs MPyC's arrays, which --no-numpy or MPYC_NONUMPY=1 has turned off: "
            "run without either"
        )


def start_sharing(session: Session, modulus: int) -> Sharing:
    """Return a computation whose shares MPyC can go on with."""
    return Sharing(session, modulus, runtime.current().threshold)


def as_secure(sectype: Any, shares: Array, integral: bool = False) -> Any:
    """Wrap our shares. Inferred from local data, `integral` would differ between the parties."""
    options = {"integral": integral} if sectype.frac_length else {}
    return sectype.array(sectype.field.array(shares, check=False), **options)


def snapshot_numbers(values: object, name: str) -> list[Any]:
    """Copy a sequence of numbers, whose order matters. The caller checks each number."""
    refuse_unknown(type(values), name)
    if isinstance(values, set | frozenset | Mapping):
        raise InputError(f"{name} must be a sequence, not a {type(values).__name__}")
    if elements.dimensions(values) != 1:
        raise InputError(f"{name} must have one dimension")
    if isinstance(values, np.ndarray) and (values.dtype.kind in "bfc" or values.dtype.names):
        values = values.astype(object)
    return elements.snapshot(values, name)


def residues(secfld: Any, values: list[Any], name: str) -> Array:
    """Return integers, or public elements of this field, as an array of Python integers."""
    result = np.empty(len(values), object)
    for position, value in enumerate(values):
        if isinstance(value, secfld.field):
            value = value.value
        if not checks.is_integer(value):
            raise InputError(
                f"{name} must be integers or public elements of the field, "
                f"but position {position} has the type {type(value).__name__}"
            )
        result[position] = int(value) % secfld.field.modulus
    return result


def specialise(base: type[B], secfld: type, kinds: tuple[type, ...], other: str = "") -> type[B]:
    """Return the cached subclass of a two-party type, for a secure type of one of those kinds."""
    accepted = isinstance(secfld, type) and issubclass(secfld, kinds)
    field = getattr(secfld, "field", None) if accepted else None
    if not isinstance(getattr(field, "modulus", None), int):
        raise InputError(
            f"Sec{base.__name__} needs a prime field with more elements than there are parties, "
            f"such as mpc.SecFld(101), {other}not {getattr(secfld, '__name__', repr(secfld))}"
        )
    return _subclass(cast(type, base), secfld)


@functools.cache
def _subclass(base: type, secfld: Any) -> type[Any]:
    is_field = issubclass(secfld, runtime.current().SecureFiniteField)
    name = f"Sec{base.__name__}({(secfld.field if is_field else secfld).__name__})"
    return type(name, (base,), {"secfld": secfld, "__doc__": base.__doc__})


class TwoParty(Generic[S]):
    """A sender's secret function, which one receiver can evaluate once."""

    secfld: ClassVar[Any]  # a class that MPyC makes at run time

    def __init__(self, sender: int, read: Callable[[], S]) -> None:
        self._sender = sender
        self._first_call: asyncio.Future[object] | None = None
        self._secret = self._read_at(sender, read)

    @staticmethod
    def _read_at(owner: int, read: Callable[[], R]) -> Callable[[], R | None]:
        """Read an argument at its owner only. What the other parties pass is ignored."""
        owns = checks.is_integer(owner) and owner == runtime.current().pid
        return deferred(read) if owns else lambda: None

    def _call(
        self,
        receiver: int,
        shared: bool,
        timeout: float,
        size: Size | None,
        body: Callable[["Pair", S | None], Awaitable[Array | None]],
    ) -> Any:
        """`body` returns this party's residues or shares, in the shape of the result."""
        shape = None if size is None else _shape(size)
        used = self._first_call is not None
        name = f"{type(self).__name__.partition('(')[0]}.{'share' if shared else 'evaluate'}"

        async def party(session: Session) -> object:
            session.judge.timeout = checks.timeout(timeout)
            require_arrays(name)
            if used:
                raise InputError(f"{name}: an object serves one call, as a second would reveal it")
            pair = Pair(session, name, self.secfld.field.modulus, self._sender, receiver)
            pair.terms |= {"secure type": self.secfld.__name__, "size": shape}
            if shared:
                pair.terms |= sharing_terms(name)
            own = await body(pair, self._secret())
            if own is None:
                return None
            if not shared:
                return self._public(own)
            if own.ndim == 0:
                return self.secfld(self.secfld.field(own[()]))
            return as_secure(self.secfld, own)

        call = runtime.call(party)
        if not used:
            self._first_call = call
        return call if shape is None else _placeholder(self.secfld, shape, call)

    def _public(self, own: Array) -> Any:
        """Return residues in the form that `mpc.output` gives."""
        return self.secfld.field.array(own) if own.ndim else self.secfld.field(own[()])


def _shape(size: Size) -> tuple[int, ...]:
    return tuple(checks.integer(k, "size", 0, PROCESS_SIZE) for k in checks.as_list(size))


def _placeholder(secfld: Any, shape: tuple[int, ...], call: "asyncio.Future[Any]") -> object:
    """Return a secure object that the call will fill in, as an MPyC coroutine does."""
    secure = secfld.array(shape=shape) if shape else secfld()

    def fill(_: object) -> None:
        if call.cancelled() or call.exception():
            call.get_loop().stop()  # or what waits for the object would wait forever
        secure.set_share(call.result().share)  # the loop logs an error

    call.add_done_callback(fill)
    return secure


class Pair:
    """The two parties of a call, as any party sees them."""

    def __init__(self, session: Session, name: str, modulus: int, sender: int, receiver: int):
        self.session, self.modulus = session, modulus
        self.sender = checks.party_index(sender, "the sender", session.parties)
        self.receiver = checks.party_index(receiver, "the receiver", session.parties)
        if self.sender == self.receiver:
            raise InputError(f"{name}: the sender and the receiver must be different parties")
        self.both = self.sender, self.receiver
        self.terms: dict[str, object] = {"call": name, "field": modulus}
        self.terms |= {"sender": self.sender, "receiver": self.receiver}

    async def open(self, size: int) -> dict[int, int]:
        """Do the opening exchange with all parties, and return the size that each has shown."""
        return await open_call(self.session, self.terms, size)

    def check_size(self, shape: tuple[int, ...]) -> None:
        """Compare the shape that the result will have with the size that the parties gave."""
        if self.terms["size"] not in (None, shape):
            raise self.mismatch(
                f"the size is {self.terms['size']}, but the result's shape is {shape}"
            )

    def mismatch(self, message: Text) -> PeerError:
        """End the call over the two parties' lengths, which every party has seen."""
        return self.session.judge.disagree(message, self.receiver, self.sender)

    async def share_sum(
        self, own: Array | None, shape: tuple[int, ...], owners: Sequence[int]
    ) -> Array:
        """Return our Shamir shares of the sum of the owners' residues. Others pass None."""
        sharing, work = start_sharing(self.session, self.modulus), self.session.work
        secrets = None
        if own is not None:
            secrets = await work(limbs.from_integers, own.reshape(1, -1), sharing.width)
        parts = await sharing.input(secrets, dict.fromkeys(owners, 1), math.prod(shape))
        total = await sharing.add([1] * len(owners), list(parts.swapaxes(0, 1)))
        return (await work(limbs.to_integers, total)).reshape(shape)

    @property
    def channel(self) -> Channel:
        """The channel to the other one of the two."""
        peer = self.receiver if self.session.pid == self.sender else self.sender
        return Channel(self.session, peer, "pair")
