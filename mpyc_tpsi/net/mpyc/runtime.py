"""Make our calls behave as MPyC's do.

The package never imports MPyC by itself, since that parses and changes sys.argv.
"""

import asyncio
import sys
from collections.abc import Callable, Coroutine, Generator
from typing import Any, NoReturn

from mpyc_tpsi.core.params import MAX_PARTIES
from mpyc_tpsi.errors import InputError, PeerError
from mpyc_tpsi.net.calls.failures import Accusation, Reason
from mpyc_tpsi.net.calls.session import Session
from mpyc_tpsi.net.links.tls import AUTHORITY
from mpyc_tpsi.net.mpyc.hub import MpycHub, with_log_advice
from mpyc_tpsi.net.mpyc.link import authority

_REMEDY = (
    "this is a call's future, not its result: await it first, "
    "or pass size= to share() to get a secure array at once"
)


def current() -> Any:
    """Return the MPyC runtime of this process."""
    mpc = getattr(sys.modules.get("mpyc.runtime"), "mpc", None)
    if mpc is None:
        raise InputError("MPyC is not set up: start with `from mpyc.runtime import mpc`")
    return mpc


def class_of(module: str, name: str) -> Any:
    """Return a class for `isinstance`, without importing MPyC: until then nothing is of it."""
    return getattr(sys.modules.get(f"mpyc.{module}"), name, ())


def call(
    body: Callable[[Session], Coroutine[Any, Any, Any]],
    then: Callable[[Any], Any] | None = None,
) -> "asyncio.Task[Any]":
    """Start `body` at once. MPyC's program counter names the call, as it does MPyC's own.

    `then` computes the call's result from the body's, once the peers can no longer time it.
    """
    mpc = current()
    hub = _hub(mpc)
    mpc._program_counter[0] += 1
    session = hub.start(sys.modules["mpyc.asyncoro"]._hop(mpc._program_counter) % 2**64)

    async def run() -> Any:
        try:
            result = await session.run(lambda: body(session))
        except PeerError as error:
            raise with_log_advice(mpc, error) from None
        return result if then is None else await session.work(then, result)

    def finish(task: "asyncio.Task[Any]") -> None:
        mpc._pc_level -= 1
        if task.cancelled():
            hub.note_error()
            if not session.answered:  # perhaps even before its first step
                session.withdraw(Accusation(session.pid, Reason.INTERRUPTED, session.pid))
        hub.close(session)

    mpc._pc_level += 1  # barriers and shutdown wait for this call
    task = _Call(run(), loop=mpc._loop)
    task.on_error = hub.note_error
    task.add_done_callback(finish)
    return task


class _Call(asyncio.Task[Any]):
    """A task that tells when the script gets its error, which can be long after it has failed.

    It refuses arithmetic, indexing and unknown attributes: a script may take it for its result, as
    it can with MPyC's secure values.
    """

    on_error: Callable[[], None]

    def __await__(self) -> Generator[Any, None, Any]:
        if not self.done():
            yield from super().__await__()
        return self.result()

    def result(self) -> Any:
        self.exception()
        return super().result()

    def exception(self) -> BaseException | None:
        error = super().exception()
        if error is not None:
            self.on_error()
        return error

    def __getattr__(self, name: str) -> NoReturn:
        raise AttributeError(f"no attribute {name!r}: {_REMEDY}")

    def _refuse(self, *_: Any) -> NoReturn:
        raise TypeError(_REMEDY)

    __add__ = __sub__ = __mul__ = __matmul__ = __truediv__ = __pow__ = _refuse
    __radd__ = __rsub__ = __rmul__ = __rmatmul__ = __rtruediv__ = _refuse
    __lt__ = __le__ = __gt__ = __ge__ = __neg__ = __getitem__ = _refuse


def _hub(mpc: Any) -> MpycHub:
    """Return the hub of the runtime's present connections, made at the first call on them."""
    if not 2 <= len(mpc.parties) <= MAX_PARTIES:
        raise InputError(
            f"a run takes 2 to {MAX_PARTIES} parties, not {len(mpc.parties)}: "
            "start the script with MPyC's -M, -P or -C, or use run_parties(main, 3) or simulate()"
        )
    hub = getattr(mpc.shutdown, "__self__", None)
    if not (isinstance(hub, MpycHub) and hub.start_time == mpc.start_time):
        if mpc.options.ssl and not authority():
            raise InputError(f"--ssl needs {AUTHORITY} until the first call: stay in its directory")
        hub = None if mpc.start_time is None else MpycHub(mpc)
    if hub is None or hub.closed:
        raise InputError("the parties are not connected: make this call inside `async with mpc:`")
    return hub
