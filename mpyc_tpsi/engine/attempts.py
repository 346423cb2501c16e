"""The command's run: exchange membership updates, and rerun with the parties that remain.

The run is itself a call, number 0, which has the only heartbeats, clock and farewell. Each attempt
is a call inside it, with new keys. All of them answer to one judge, the Membership.
"""

import asyncio
import math
import time
from collections.abc import Awaitable, Callable
from typing import Any, TypeAlias, TypeVar

from mpyc_tpsi.net.calls.failures import Accusation, Reason
from mpyc_tpsi.net.calls.session import BEAT, Session
from mpyc_tpsi.net.links.frames import Frame, Kind
from mpyc_tpsi.net.links.hub import Hub
from mpyc_tpsi.net.membership.membership import Membership

T = TypeVar("T")
Body: TypeAlias = Callable[[Session], Awaitable[T]]

_BATCH = 0.002  # seconds for each party: the more of them, the more facts are worth a batch


class Attempts(Session):
    """`halfway` and `deadline` are times of time.monotonic()."""

    judge: Membership
    halfway = deadline = math.inf

    def __init__(self, hub: Hub, membership: Membership) -> None:
        super().__init__(hub, 0, [hub.pid, *membership.peers])
        self.hub, self.judge, membership.changed = hub, membership, self._changed
        self._running: tuple[Session, asyncio.Future[Any]] | None = None
        self.on_start: Callable[[Session], object] = lambda _: None
        self._beat_every = BEAT  # however many we are, as a silence of a few seconds can count
        hub.open(self)

    async def repeat(self, prepared: Callable[[], Body[T] | None]) -> T:
        """Return the result of the attempt that counts. `prepared` is None until we can start."""
        return await self.supervise(asyncio.ensure_future(self._repeat(prepared)))

    async def _repeat(self, prepared: Callable[[], Body[T] | None]) -> T:
        membership, agreement = self.judge, self.judge.agreement
        results: dict[frozenset[int], T] = {}
        try:
            while not membership.accepted:
                if body := prepared():
                    membership.accept_input()
                    agreement.set_ready(self.pid)
                if self._running and self._running[1].done():
                    (session, task), self._running = self._running, None
                    self.hub.close(session)
                    if not task.cancelled():
                        results[frozenset(session.members)] = task.result()
                        agreement.finish(frozenset(session.members))
                if body and agreement.attempt and not self._running and not membership.halted:
                    self._start(agreement.attempt, body)
                if time.monotonic() > self.deadline:
                    membership.give_up(self._running[0].awaited() if self._running else [])
                elif time.monotonic() > self.halfway:
                    membership.hurry()
                membership.review()
                self._send_news()
                await asyncio.sleep(_BATCH * max(5, self.parties))
        finally:
            if self._running:
                self._running[1].cancel()
        self._send_news()
        self.deadline = min(self.deadline, time.monotonic() + membership.timeout)  # of the farewell
        return await self.finish(results[agreement.finished])

    def deliver(self, peer: int, frame: Frame) -> None:
        if frame.kind == Kind.DATA:
            return self.judge.hear_news(peer, bytes(frame.payload))
        super().deliver(peer, frame)
        if frame.kind == Kind.BEAT:
            self.judge.hear_timeout(peer, frame.number / 1000)
        elif frame.kind == Kind.DONE:  # which is a departure, unless we have accepted too
            self.judge.depart(peer, Reason.LEFT_OUT)
        elif frame.kind == Kind.ABORT and not self.judge.halted:
            self.post(peer, Kind.DONE)  # so that it need not linger for us

    def withdraw(self, fault: Accusation) -> None:
        self._send_news()
        super().withdraw(fault)

    def _start(self, members: frozenset[int], body: Body[T]) -> None:
        async def attempt() -> T:
            return await session.finish(await body(session))

        session = Session(self.hub, 1 + self.parties - len(members), members, self.judge)
        self._running = session, asyncio.ensure_future(attempt())
        self.on_start(session)
        self.hub.open(session)

    def _changed(self) -> None:
        """Stop an attempt in the very step that drops it, so that no check can fail unreported."""
        self._news.set()
        if self._running:
            session, task = self._running
            if self.judge.verdict or self.judge.agreement.attempt != frozenset(session.members):
                task.cancel()

    def _send_news(self) -> None:
        """A link that is not connected yet keeps what we post, so a late party learns its fate."""
        for peer in () if self.judge.cheating else self.peers:
            if news := self.judge.news(peer):
                self.post(peer, Kind.DATA, 0, 0, memoryview(news))

    def _is_over(self) -> bool:
        linked = self.judge.agreement.linked(self.pid) - {self.pid}
        return linked <= self.judge.stopped or time.monotonic() > self.deadline
