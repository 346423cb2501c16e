"""One party's side of one call, which ends together with all parties, or in an error.

A session sorts incoming frames into streams, sends heartbeats, and tells its judge what the peers
do. The judge, in failures.py, decides when the call has failed. Arithmetic runs in threads, so a
busy party keeps its heartbeat.
"""

import asyncio
import math
from collections import defaultdict, deque
from collections.abc import Awaitable, Callable, Iterable
from typing import Any, Protocol, TypeVar

from mpyc_tpsi.core.keys import Key
from mpyc_tpsi.net import tasks
from mpyc_tpsi.net.calls import watch
from mpyc_tpsi.net.calls.failures import LONGEST_STATED, UNREACHABLE, Accusation, Judge, Reason
from mpyc_tpsi.net.calls.meter import Meter
from mpyc_tpsi.net.links.frames import HEADER_BYTES, MAX_PAYLOAD, Frame, Kind

T = TypeVar("T")

MAX_WINDOW = 2**24  # unread bytes that a stream can be allowed
LINGER = 2.5  # seconds that a party which gives up waits for the others to hear of it
BEAT = 1.0  # seconds; sending is also how we notice that a connection has been reset

_TICK = 0.1
_MOST_BEATS = 8  # in a second, to all peers together, unless a peer's timeout needs more


def beat_interval(peers: int) -> float:
    return max(BEAT, peers / _MOST_BEATS)


class Stream:
    """A stream's receive queue and flow-control counters."""

    def __init__(self) -> None:
        self.inbox: deque[Frame] = deque()
        self.unread = 0  # bytes in the inbox
        self.uncredited = 0  # bytes that we have read and not yet told the peer about
        self.in_flight = 0  # bytes that we have sent and the peer has not yet credited
        self.change = asyncio.Event()  # clear only while somebody waits for it
        self.change.set()


class Links(Protocol):
    """What a session needs of the links to its peers."""

    pid: int
    parties: int
    workers: int

    def post(self, peer: int, frame: Frame) -> None: ...

    def drop(self, peer: int) -> None:
        """Cut the link to a peer that is taken for dead."""


class Session:
    """`members` are the parties that take part, by default all. They keep their indices.

    A call inside another is given that one's `judge`, and needs only `finish`.
    """

    def __init__(
        self,
        network: Links,
        call: int,
        members: Iterable[int] | None = None,
        judge: Judge | None = None,
    ) -> None:
        self.network, self.call = network, call
        self.pid, self.parties = network.pid, network.parties
        self.members = sorted(range(self.parties) if members is None else members)
        self.peers = [peer for peer in self.members if peer != self.pid]
        self.key = Key(b"")  # the opening exchange draws the real one
        self.meter = Meter()
        self.streams: dict[tuple[int, int], Stream] = defaultdict(Stream)
        self.on_failure: Callable[[BaseException], object] | None = None  # told before the peers
        self.watcher = watch.watcher_of(self.pid)
        self._news = asyncio.Event()
        self.finished: set[int] = set()  # peers that have done their part
        self.judge = judge or Judge(self.pid, self.peers, self._news.set, self.finished)
        self._done = self._aborted = False
        self._beat_every = beat_interval(len(self.peers))

    @property
    def answered(self) -> bool:
        """Whether every peer is known to have left the call, in whichever way."""
        return (self.finished | self.judge.stopped).issuperset(self.peers)

    def awaited(self) -> set[int]:
        """Return the peers for which we are waiting at this moment."""
        blocked = {peer for (peer, _), stream in self.streams.items() if not stream.change.is_set()}
        return set(self.peers) - self.finished if self._done else blocked

    async def run(self, body: Callable[[], Awaitable[T]]) -> T:
        """Return the body's result once every party has said that it has finished, or raise."""

        async def whole() -> T:
            return await self.finish(await body())

        return await self.supervise(asyncio.ensure_future(whole()))

    async def supervise(self, main: "asyncio.Future[T]") -> T:
        """Send heartbeats for a task that ends with `finish`, and stop it if the call fails."""
        beating = asyncio.ensure_future(self._watch())
        failed = asyncio.ensure_future(self._until(lambda: self.judge.verdict is not None))
        try:
            await asyncio.wait(list[Any]([main, failed]), return_when=asyncio.FIRST_COMPLETED)
            if self.judge.verdict and (self.judge.cheating or not main.done()):
                raise self.judge.verdict[0]
            return main.result()
        except (Exception, asyncio.CancelledError) as error:
            main.cancel()
            if self.on_failure is not None:
                self.on_failure(error)
            await self._abort(self.judge.report(error))
            raise
        finally:
            for task in (main, beating, failed):
                task.cancel()

    async def work(self, function: Callable[..., T], *args: Any) -> T:
        """Compute in a thread, so that the event loop keeps serving the links."""
        pool = tasks.pool(self.network.workers)
        return await asyncio.get_running_loop().run_in_executor(pool, function, *args)

    def note(self, value: Any, *key: Any) -> None:
        """Report something that this party has seen, if it is being watched."""
        if self.watcher is not None:
            self.watcher(key, value)

    def require(self, consistent: bool) -> None:
        """End the call if a comparison has failed that does not show who cheated."""
        if not consistent:
            raise self.judge.blame(self.pid, Reason.INCONSISTENT)

    def post(self, peer: int, kind: Kind, stream: int = 0, number: int = 0, *data: Any) -> None:
        frame = Frame(kind, self.call, stream, number, *data)
        self.meter.phases[-1].sent += HEADER_BYTES + len(frame.payload)
        self.network.post(peer, frame)

    def deliver(self, peer: int, frame: Frame) -> None:
        """Take a frame from the network."""
        if peer not in self.peers:
            return
        self.judge.hear(peer)
        self.note(frame, "frame", peer)
        self.meter.phases[-1].received += HEADER_BYTES + len(frame.payload)
        if frame.kind == Kind.BEAT:
            self._beat_every = min(self._beat_every, frame.number / 1000 / 5)
        elif frame.kind == Kind.DONE:
            self.finished.add(peer)
            self._news.set()
            for (sender, _), stream in self.streams.items():
                if sender == peer:
                    stream.change.set()
        elif frame.kind == Kind.ABORT:
            self.judge.hear_abort(peer, Accusation.unpack(peer, frame.stream, frame.number))
        elif not self.judge.verdict:
            self._deliver_to_stream(peer, frame)

    def withdraw(self, fault: Accusation) -> None:
        """Tell the peers, once, that we give up."""
        if not self._aborted:
            self._aborted = True
            for peer in self.peers:
                self.post(peer, Kind.ABORT, *fault.pack())

    def _deliver_to_stream(self, peer: int, frame: Frame) -> None:
        stream = self.streams[peer, frame.stream]
        if frame.kind == Kind.CREDIT:
            stream.in_flight -= frame.number
        else:
            stream.inbox.append(frame)
            stream.unread += len(frame.payload)
        if stream.in_flight < 0 or stream.unread > MAX_WINDOW + MAX_PAYLOAD:
            self.judge.blame(peer, Reason.MALFORMED)
        stream.change.set()

    async def finish(self, result: T) -> T:
        """Say that we are done, and return the result once all are."""
        for (peer, _), stream in self.streams.items():
            if stream.inbox:
                raise self.judge.blame(peer, Reason.MALFORMED)
        self.meter.end()
        self._done = True  # no more heartbeats: one that meets a closed socket can cost us a frame
        for peer in self.peers:
            self.post(peer, Kind.DONE)
        await self._until(self._is_over)
        return result

    def _is_over(self) -> bool:
        return self.finished.issuperset(self.peers)

    async def _until(self, condition: Callable[[], bool]) -> None:
        while not condition():
            self._news.clear()
            await self._news.wait()

    async def _watch(self) -> None:
        """Send heartbeats, and run the judge's clock, but not while our own loop is held up."""
        clock, last_beat = asyncio.get_running_loop().time, -math.inf
        while True:
            if (now := clock()) - last_beat >= self._beat_every and not self._done:
                last_beat, stated = now, min(self.judge.timeout, LONGEST_STATED)
                for peer in self.peers:
                    self.post(peer, Kind.BEAT, 0, round(1000 * stated))
            await asyncio.sleep(_TICK)
            self.judge.tick(min(clock() - now, 3 * _TICK))

    async def _abort(self, fault: Accusation) -> None:
        """Tell the peers, and stay until they answer: closing at once can lose what we sent."""
        self.withdraw(fault)
        gone = fault.culprit != self.pid and fault.reason in UNREACHABLE
        if gone and not fault.via:  # if it is hearsay, the party may be well, and must hear of it
            self._cut_off(fault.culprit)
        try:
            await tasks.wait_until(lambda: self.judge.stopped >= set(self.peers), LINGER)
        finally:
            if gone and fault.culprit not in self.judge.stopped:
                self._cut_off(fault.culprit)

    def _cut_off(self, peer: int) -> None:
        self.network.drop(peer)
        self.judge.stopped.add(peer)
