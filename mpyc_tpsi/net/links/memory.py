"""All the parties of a call in one event loop, for `simulate` and for tests."""

import asyncio
import functools
from collections.abc import Awaitable, Callable
from typing import TypeVar

from mpyc_tpsi.errors import PeerError
from mpyc_tpsi.net import tasks
from mpyc_tpsi.net.calls.failures import Reason
from mpyc_tpsi.net.calls.session import Session
from mpyc_tpsi.net.links import frames
from mpyc_tpsi.net.links.frames import Frame

T = TypeVar("T")


class MemoryNetwork:
    """One party's links. They carry the same bytes as real ones."""

    def __init__(self, pid: int, parties: int, sessions: list[Session]) -> None:
        self.pid, self.parties, self.workers = pid, parties, tasks.fair_workers(1)
        self._sessions = sessions

    def post(self, peer: int, frame: Frame) -> None:
        asyncio.get_running_loop().call_soon(self.arrive, peer, frame.pack())

    def arrive(self, peer: int, data: bytes) -> None:
        if (frame := frames.unpack(data)) is None:
            self._sessions[peer].judge.blame(self.pid, Reason.MALFORMED)
        else:
            self._sessions[peer].deliver(self.pid, frame)

    def drop(self, peer: int) -> None:
        self._sessions[peer].judge.lose(self.pid, Reason.LOST)


async def run_parties(parties: int, body: Callable[[Session], Awaitable[T]]) -> list[T]:
    """Run `body` at every party. Return the results, or raise the error that caused the others."""
    sessions: list[Session] = []
    sessions += [Session(MemoryNetwork(pid, parties, sessions), 0) for pid in range(parties)]
    runs = [session.run(functools.partial(body, session)) for session in sessions]
    outcomes = await asyncio.gather(*runs, return_exceptions=True)
    if errors := [outcome for outcome in outcomes if isinstance(outcome, BaseException)]:
        raise min(errors, key=lambda error: isinstance(error, PeerError))
    return [outcome for outcome in outcomes if not isinstance(outcome, BaseException)]
