"""A two-party channel for arrays whose shape both ends know from public sizes."""

import asyncio
import functools
import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import DTypeLike

from mpyc_tpsi.core.algebra import field
from mpyc_tpsi.core.arrays import Array, Symbols, length, spans
from mpyc_tpsi.core.keys import Key
from mpyc_tpsi.errors import PeerError
from mpyc_tpsi.net.calls.failures import Reason
from mpyc_tpsi.net.calls.session import MAX_WINDOW, Session
from mpyc_tpsi.net.links.frames import MAX_PAYLOAD, Kind, stream_of
from mpyc_tpsi.net.tasks import together

_BUFFER = 2**25  # bytes that may wait at a party, over all the streams of a phase


class Channel:
    """The stream with a given name between this party and a peer. `channel / "x"` is another.

    Messages arrive in order. A sender can run a window ahead of the reader, so batches are
    pipelined while memory stays bounded. Two parties that both send must therefore also read:
    use `together`. `fan_in` is how many such streams can fill at one party at the same time.
    """

    def __init__(self, session: Session, peer: int, name: str, fan_in: int = 0) -> None:
        self.session, self.peer, self.name = session, peer, name
        self.work, self.track = session.work, session.meter.track
        self._fan_in = fan_in or session.parties - 1
        self._window = min(MAX_WINDOW, _BUFFER // self._fan_in)
        self._label = stream_of(name)
        self._stream = session.streams[peer, self._label]

    def __truediv__(self, name: str) -> "Channel":
        return type(self)(self.session, self.peer, f"{self.name}/{name}", self._fan_in)

    @functools.cached_property
    def key(self) -> Key:
        """A public key that is the same at both ends, and differs for every channel and run."""
        return self.session.key / f"{sorted([self.session.pid, self.peer])} {self.name}"

    async def send(self, array: Array) -> None:
        data = np.ascontiguousarray(array).reshape(-1).view(np.uint8).data
        self.session.note(array, "sent", self.name, self.peer)
        stream = self._stream
        for span in _pieces(len(data)):
            while stream.in_flight >= self._window:
                await self._wait()
            if verdict := self.session.judge.verdict:  # a failed check must reveal no more
                raise verdict[0]
            stream.in_flight += length(span)
            self.session.meter.moved += length(span)
            self.session.post(self.peer, Kind.DATA, self._label, len(data), data[span])
            await asyncio.sleep(0)

    async def receive(self, shape: tuple[int, ...], dtype: DTypeLike) -> Array:
        """Return the next message, which must have exactly this size."""
        data = np.empty(math.prod(shape) * np.dtype(dtype).itemsize, np.uint8)
        stream = self._stream
        for span in _pieces(len(data)):
            while not stream.inbox:
                await self._wait()
            frame = stream.inbox.popleft()
            if frame.number != len(data) or len(frame.payload) != length(span):
                raise self.malformed()
            data.data[span] = frame.payload
            stream.unread -= length(span)
            stream.uncredited += length(span)
            if 2 * stream.uncredited >= self._window:
                self.session.post(self.peer, Kind.CREDIT, self._label, stream.uncredited)
                stream.uncredited = 0
        self.session.meter.moved += len(data)
        message = data.view(dtype).reshape(shape)
        self.session.note(message, "message", self.name, self.peer)
        return message

    async def receive_symbols(self, *shape: int) -> Symbols:
        symbols = await self.receive(shape, np.uint16)
        if symbols.max(initial=0) >= field.P:
            raise self.malformed()
        return symbols

    async def send_bytes(self, data: bytes) -> None:
        await self.send(np.frombuffer(data, np.uint8))

    async def receive_bytes(self, size: int) -> bytes:
        return (await self.receive((size,), np.uint8)).tobytes()

    async def exchange(self, own: bytes) -> bytes:
        """Send a short message, and return the peer's, which is as long."""
        await self.send_bytes(own)
        return await self.receive_bytes(len(own))

    def malformed(self) -> PeerError:
        """End the call because of what the peer sent, and return the error to raise."""
        return self.session.judge.blame(self.peer, Reason.MALFORMED)

    def cheated(self) -> PeerError:
        """The same, for a peer that has failed a check."""
        return self.session.judge.blame(self.peer, Reason.CHEATED)

    async def _wait(self) -> None:
        if self.peer in self.session.finished and not self.session.judge.verdict:  # it drops data
            raise self.malformed()
        self._stream.change.clear()
        await self._stream.change.wait()


async def exchange_with_all(session: Session, name: str, own: bytes) -> dict[int, bytes]:
    """Return every party's short message, ours among them. This waits for all to get here."""
    heard = await together(*(Channel(session, i, name).exchange(own) for i in session.peers))
    return dict(sorted([(session.pid, own), *zip(session.peers, heard, strict=True)]))


async def require_same(session: Session, name: str, digest: bytes) -> None:
    """End the call unless every party has this digest. A difference does not show who cheated."""
    heard = await exchange_with_all(session, name, digest)
    session.require(set(heard.values()) == {digest})


def _pieces(size: int) -> Iterable[slice]:
    """Even an empty message has a frame, or a reader that expects more would wait forever."""
    return spans(size, MAX_PAYLOAD) if size else [slice(0, 0)]
