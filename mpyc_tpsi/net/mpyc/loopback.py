"""Set up MPyC in a process of `run_parties`, on a socket that is already listening."""

import socket
import sys
from collections.abc import Awaitable, Callable, Sequence
from typing import Any, TypeVar

from mpyc_tpsi.errors import InputError

T = TypeVar("T")
HOST = "127.0.0.1"


def set_up(pid: int, ports: Sequence[int], listener: socket.socket, flags: Sequence[str]) -> Any:
    """Import MPyC with these flags, and return its runtime."""
    sys.argv = ["run_parties", f"-M{len(ports)}", f"-I{pid}", "--log-level=warning", *flags]
    try:
        from mpyc.runtime import Runtime, mpc
    except (ImportError, SystemExit):  # MPyC has printed why
        raise InputError(f"MPyC cannot start with the flags {' '.join(flags)!r}") from None
    options = mpc.options
    moved = options.parties or options.config or options.base_port
    if moved or (mpc.pid, len(mpc.parties)) != (pid, len(ports)):
        raise InputError("run_parties places the parties itself: leave out -M, -I, -P, -C and -B")

    class LocalRuntime(Runtime):  # type: ignore[misc]
        """A runtime that `main` may start although it is connected already."""

        connected = False

        async def start(self) -> None:
            if not self.connected:
                await super().start()
                self.connected = True

        async def shutdown(self) -> None:
            self.connected = False
            await super().shutdown()

        async def __aexit__(self, kind: object, error: object, traceback: object) -> None:
            if error is None:  # to hang up would cause errors at the peers that hide this one
                await self.shutdown()

    def listen(*arguments: object, **keywords: object) -> Any:
        if keywords.get("port") == ports[pid]:  # MPyC would listen on every interface
            keywords |= {"port": None, "sock": listener.dup()}
        return create_server(*arguments, **keywords)

    create_server, mpc._loop.create_server = mpc._loop.create_server, listen
    mpc.__class__ = LocalRuntime
    for party, port in zip(mpc.parties, ports, strict=True):
        party.host, party.port = HOST, port
    return mpc


def run(mpc: Any, main: Callable[[], Awaitable[T]]) -> T:
    """Run `main` while connected. Raise the error of an MPyC coroutine that stops the loop."""
    errors: list[BaseException] = []
    log = mpc._loop.get_exception_handler()

    def note(loop: object, context: dict[str, Any]) -> None:
        if "handle" in context and "exception" in context:
            errors.append(context["exception"])
        log(loop, context)

    async def connected() -> T:
        await mpc.start()
        result = await main()
        if mpc.connected:
            await mpc.shutdown()
        return result

    mpc._loop.set_exception_handler(note)
    task = mpc._loop.create_task(connected())
    task.add_done_callback(lambda _: mpc._loop.stop())
    mpc._loop.run_forever()
    if not task.done():
        raise errors[0] if errors else RuntimeError("the event loop stopped before main returned")
    result: T = task.result()
    return result
