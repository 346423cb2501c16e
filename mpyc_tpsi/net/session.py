"""One party's side of one call, which always ends: together with all parties, or in an error.

A session sorts incoming frames into streams, sends heartbeats, and watches for peers that abort,
disconnect or go silent. Whoever notices a failure first tells the others who is at fault, so that
all of them name the same party. Arithmetic runs in threads, so a busy party keeps its heartbeat.
"""

import asyncio
import time
from collections import defaultdict
from collections.abc import Awaitable, Callable
from typing import Any, NamedTuple, Protocol, TypeVar

from mpyc_tpsi.core.keys import Key
from mpyc_tpsi.errors import InputError, PeerError, TooLargeError
from mpyc_tpsi.net import tasks
from mpyc_tpsi.net.frames import EXPLANATIONS, HEADER_BYTES, MAX_PAYLOAD, Frame, Kind, Reason
from mpyc_tpsi.net.meter import Meter
from mpyc_tpsi.net.streams import Stream

T = TypeVar("T")

DEFAULT_TIMEOUT = 300.0
MAX_WINDOW = 2**24  # unread bytes that a stream can be allowed

_TICK = 0.1
_LONGEST_BEAT = 5.0
_SECOND_LOOK = 1.0  # seconds for which an objection is held
_LINGER = 2.5  # seconds that a party which gives up waits for the others to hear of it


class Network(Protocol):
    """What a session needs of the links to its peers."""

    pid: int
    parties: int
    workers: int

    def post(self, peer: int, frame: Frame) -> None: ...

    def drop(self, peer: int) -> None:
        """Cut the link to a peer that is taken for dead."""


class _Objection(NamedTuple):
    """A peer's abort that we have not acted on yet."""

    time: float
    peer: int
    culprit: int
    reason: int


class Session:
    def __init__(self, network: Network, call: int) -> None:
        self.network, self.call = network, call
        self.pid, self.parties = network.pid, network.parties
        self.peers = [peer for peer in range(self.parties) if peer != self.pid]
        self.timeout = DEFAULT_TIMEOUT
        self.key = Key(b"")  # the opening exchange draws the real one
        self.meter = Meter()
        self.streams: dict[tuple[int, int], Stream] = defaultdict(Stream)
        self.finished: set[int] = set()  # peers that have done their part
        self.on_failure: Callable[[BaseException], object] | None = None  # told before the peers
        self._input_checked = self._done = self._aborted = False
        self._listened = 0.0  # a clock that stands still while our own loop is held up
        self._objection: _Objection | None = None
        self._stopped: set[int] = set()  # peers that have aborted or cannot be reached
        self._heard: set[int] = set()
        self._last_heard = dict.fromkeys(self.peers, 0.0)
        self._beat_every = dict.fromkeys(self.peers, _LONGEST_BEAT)
        self._fault: tuple[PeerError, int, int] | None = None  # the error, the culprit, a Reason
        self._failed = asyncio.Event()
        self._roll_call = asyncio.Event()

    @property
    def answered(self) -> bool:
        """Whether every peer is known to have left the call, in whichever way."""
        return (self.finished | self._stopped).issuperset(self.peers)

    async def run(self, body: Callable[[], Awaitable[T]]) -> T:
        """Return the body's result once every party has finished. Otherwise all of them raise."""
        main = asyncio.ensure_future(self._complete(body))
        watch = asyncio.ensure_future(self._watch())
        failed = asyncio.ensure_future(self._failed.wait())
        try:
            await asyncio.wait([main, failed], return_when=asyncio.FIRST_COMPLETED)
            if self._fault and not main.done():
                raise self._fault[0]
            return main.result()
        except (Exception, asyncio.CancelledError) as error:
            main.cancel()
            if self.on_failure is not None:
                self.on_failure(error)
            await self._abort(error)
            raise
        finally:
            for task in (main, watch, failed):
                task.cancel()

    async def work(self, function: Callable[..., T], *args: Any) -> T:
        """Compute in a thread, so that the event loop keeps serving the links."""
        pool = tasks.pool(self.network.workers)
        return await asyncio.get_running_loop().run_in_executor(pool, function, *args)

    def post(self, peer: int, kind: Kind, stream: int = 0, number: int = 0, *data: Any) -> None:
        frame = Frame(kind, self.call, stream, number, *data)
        self.meter.phases[-1].sent += HEADER_BYTES + len(frame.payload)
        self.network.post(peer, frame)

    def deliver(self, peer: int, frame: Frame) -> None:
        """Take a frame from the network."""
        self._heard.add(peer)
        self.hear(peer)
        self.meter.phases[-1].received += HEADER_BYTES + len(frame.payload)
        if frame.kind == Kind.BEAT:
            self._beat_every[peer] = min(_LONGEST_BEAT, frame.number / 1000 / 5)
        elif frame.kind == Kind.DONE:
            self.finished.add(peer)
            self._roll_call.set()
            for (sender, _), stream in self.streams.items():
                if sender == peer:
                    stream.notify()
        elif frame.kind == Kind.ABORT:
            self._hear_abort(peer, frame.stream, frame.number)
        elif not self._fault:
            self._deliver_to_stream(peer, frame)

    def hear(self, peer: int) -> None:
        """Note a sign of life, which on a slow link can be just part of a frame."""
        self._last_heard[peer] = self._listened

    def lose(self, peer: int, reason: Reason) -> None:
        """Learn that nothing more will come from a peer."""
        if peer not in self.finished | self._stopped:
            self.blame(peer, reason)
        self._stopped.add(peer)
        self._roll_call.set()

    def blame(self, peer: int, reason: int, message: str = "") -> PeerError:
        """End the call with a peer at fault, unless it has failed already. Return the error."""
        return self._fail(PeerError(message or _explain(peer, reason), peer), peer, reason)

    def accept_input(self) -> None:
        """Note that this party's own input is sound, so that a peer's problem ends the call."""
        self._input_checked = True
        if self._objection and self._objection.reason != Reason.EVIDENT:
            self._believe(*self._objection[1:])

    def withdraw(self, culprit: int, reason: int) -> None:
        """Tell the peers, once, that we give up."""
        if not self._aborted:
            self._aborted = True
            for peer in self.peers:
                self.post(peer, Kind.ABORT, culprit, reason)

    def _fail(self, error: PeerError, culprit: int, reason: int) -> PeerError:
        self._fault = self._fault or (error, culprit, reason)
        self._failed.set()
        return self._fault[0]

    def _deliver_to_stream(self, peer: int, frame: Frame) -> None:
        stream = self.streams[peer, frame.stream]
        if frame.kind == Kind.CREDIT:
            stream.in_flight -= frame.number
        else:
            stream.inbox.append(frame)
            stream.unread += len(frame.payload)
        if stream.in_flight < 0 or stream.unread > MAX_WINDOW + MAX_PAYLOAD:
            self.blame(peer, Reason.MALFORMED)
        stream.notify()

    def _hear_abort(self, peer: int, culprit: int, reason: int) -> None:
        self._stopped.add(peer)
        self._roll_call.set()
        # Give our own checks a moment: if we have the same problem, we can explain it better.
        if (reason == Reason.EVIDENT and not self.key.data) or (
            reason in (Reason.BAD_INPUT, Reason.TOO_LARGE) and not self._input_checked
        ):
            self._objection = self._objection or _Objection(self._listened, peer, culprit, reason)
        else:
            self._believe(peer, culprit, reason)

    def _believe(self, peer: int, culprit: int, reason: int) -> None:
        if culprit == self.pid:
            message = f"party {peer} gave up, reporting that {_explain(culprit, reason)}"
            self._fail(PeerError(message, peer), culprit, reason)
        else:
            self.blame(culprit if culprit < self.parties else peer, reason)

    async def _complete(self, body: Callable[[], Awaitable[T]]) -> T:
        result = await body()
        for (peer, _), stream in self.streams.items():
            if stream.inbox:
                raise self.blame(peer, Reason.MALFORMED)
        self.meter.end()
        self._done = True  # no more heartbeats: one that meets a closed socket can cost us a frame
        for peer in self.peers:
            self.post(peer, Kind.DONE)
        await self._until(lambda: self.finished.issuperset(self.peers))
        return result

    async def _until(self, condition: Callable[[], bool]) -> None:
        while not condition():
            self._roll_call.clear()
            await self._roll_call.wait()

    async def _watch(self) -> None:
        last_beat = dict.fromkeys(self.peers, -float("inf"))
        while True:
            now = time.monotonic()
            for peer in self.peers:
                if not self._done and now - last_beat[peer] >= self._beat_every[peer]:
                    last_beat[peer] = now
                    self.post(peer, Kind.BEAT, 0, round(1000 * min(self.timeout, 3600)))
                silence = self._listened - self._last_heard[peer]
                if silence > self.timeout and peer not in self.finished | self._stopped:
                    self.blame(peer, Reason.SILENT if peer in self._heard else Reason.ABSENT)
            if self._objection and self._listened > self._objection.time + _SECOND_LOOK:
                self._believe(*self._objection[1:])
            await asyncio.sleep(_TICK)
            self._listened += min(time.monotonic() - now, 3 * _TICK)

    async def _abort(self, error: BaseException) -> None:
        """Tell the peers, and stay until they answer: closing at once can lose what we sent."""
        culprit, reason = self.pid, int(_reason(error))
        if self._fault and error is self._fault[0]:
            _, culprit, reason = self._fault
        self.withdraw(culprit, reason)
        if culprit != self.pid and reason in (Reason.LOST, Reason.SILENT, Reason.ABSENT):
            self.network.drop(culprit)
            self._stopped.add(culprit)
        answered = asyncio.ensure_future(self._until(lambda: self._stopped >= set(self.peers)))
        try:
            await asyncio.wait([answered], timeout=_LINGER)
        finally:
            answered.cancel()


def _explain(party: int, reason: int) -> str:
    explanations: dict[Any, str] = EXPLANATIONS
    return f"party {party} {explanations.get(reason, 'failed')}"


def _reason(error: BaseException) -> Reason:
    if isinstance(error, asyncio.CancelledError):
        return Reason.INTERRUPTED
    if isinstance(error, TooLargeError):
        return Reason.TOO_LARGE
    return Reason.BAD_INPUT if isinstance(error, InputError) else Reason.FAILED
