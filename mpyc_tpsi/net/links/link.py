"""The command's link to one peer, which outlasts a connection that is reset.

Frames are numbered, and kept until they are acknowledged. On a new connection each end sends the
rest again, and skips those that it has had. So calls do not notice the reset.

Each connection starts with a greeting, which has the run's terms and differs for every process.
It has the form of an opening message on call 0, so that earlier releases can read its version.
"""

import asyncio
from collections import deque
from collections.abc import Callable
from typing import Any, Protocol

from mpyc_tpsi.messages import Message, Party, Text
from mpyc_tpsi.net.calls.failures import Reason
from mpyc_tpsi.net.links import frames
from mpyc_tpsi.net.links.frames import ENVELOPE, FIRST_LABEL, Frame, Kind
from mpyc_tpsi.net.links.hub import Hub
from mpyc_tpsi.net.membership.membership import Membership

_ACKNOWLEDGE_AFTER = 2**18  # bytes
_UNHEARD = 1  # as an acknowledgement's stream: nothing arrives from you, so please dial again
_PATIENCE = 10.0  # seconds for the greeting of a peer that is connected already


class Refusal(ConnectionError):
    """We refuse a caller that says that it is this party."""

    def __init__(self, reason: str, party: int) -> None:
        self.reason = Message(reason, Party(party))


class Greeter(Protocol):
    data: bytes

    def difference(self, peer: int, data: bytes) -> Text: ...


class Link:
    """FIRST_LABEL marks a greeting or an acknowledgement. Frame k, from 1, has that label + k."""

    def __init__(self, hub: Hub, membership: Membership, peer: int, greeting: Greeter) -> None:
        self._hub, self._membership, self._peer, self._greeting = hub, membership, peer, greeting
        self.transport: asyncio.Transport | None = None
        self.greeted: bytes | None = None  # what the peer's process has said
        self.certificate: dict[str, Any] | None = None
        self.accepted = False
        self.silence = 0.0  # seconds, which the connector counts and any part of a frame resets
        self.is_unheard = False  # whether the peer has said that this connection brings it nothing
        self._ungreeted = 0  # connections on which we wait for the peer's greeting
        self._kept: deque[bytes] = deque()
        self._sent = self._received = 0
        hub.senders[peer] = self.send

    def send(self, data: bytes) -> None:
        self._sent += 1
        self._kept.append(_enveloped(self._sent, data))
        if self.accepted:
            self._write(self._kept[-1])

    def ask_for_redial(self) -> None:
        self._acknowledge(_UNHEARD)

    async def serve(
        self,
        reader: asyncio.StreamReader,
        transport: asyncio.Transport,
        is_stranger: bool = False,
        is_needed: Callable[[], bool] | None = None,
    ) -> None:
        """Carry frames over a connection until it ends, which raises OSError or EOFError.

        The end that dials gives `is_needed`, and chooses among its connections: it greets only on
        the one that it takes. But it greets at once on a sole one, since a script waits for that.
        """
        data = self._greeting.data
        hello = Frame(Kind.DATA, 0, frames.stream_of("hello"), len(data), memoryview(data))
        if at_once := not is_needed or not (self.transport or self._ungreeted):
            transport.write(_enveloped(0, hello.pack()))
        reading = self._read_stranger(reader) if is_stranger else self._read(reader)
        self._ungreeted += 1
        try:
            first = await asyncio.wait_for(reading, _PATIENCE if self.accepted else None)
        finally:
            self._ungreeted -= 1
        greeted = bytes(first[1].payload) if first else b""
        if self.transport is not None and greeted != self.greeted:
            raise Refusal("{} is connected already", self._peer)
        if is_needed and not is_needed():
            return
        if not at_once:
            transport.write(_enveloped(0, hello.pack()))
        if self.transport is not None:
            self.transport.abort()
        self.transport, self.certificate = transport, transport.get_extra_info("peercert")
        self.silence, self.is_unheard = 0.0, False
        try:
            self._meet(greeted, first is None or frames.is_from_script(first[1]))
            if self.accepted:
                await self._receive(reader)
            while await reader.read(2**16):  # closing could lose what the peer has yet to read
                pass
            raise EOFError
        finally:
            if self.transport is transport:
                self.transport, self.accepted = None, False
                self._membership.disconnect(self._peer)

    def _meet(self, greeted: bytes, is_script: bool) -> None:
        if self.greeted not in (None, greeted):
            self._kept.clear()
            self._sent = self._received = 0
            self._hub.drop(self._peer)
            self._membership.restart(self._peer)
        self.greeted = greeted
        difference = self._greeting.difference(self._peer, greeted)
        self.accepted = not difference
        if is_script:
            self._membership.depart(self._peer, Reason.SCRIPT)
        elif difference:  # an earlier release then reads our greeting, even when we are gone
            self._write(_enveloped(1, Frame(Kind.DONE, 0).pack()))
            self._membership.depart(self._peer, Reason.DISAGREES, difference)
        else:
            for message in self._kept:
                self._write(message)

    async def _receive(self, reader: asyncio.StreamReader) -> None:
        """Deliver frames, until one is malformed."""
        unacknowledged = 0
        while (message := await self._read(reader)) and message[0] <= self._received + 1:
            number, frame = message
            if number == 0:
                self.is_unheard |= frame.stream == _UNHEARD
                while self._kept and self._sent - len(self._kept) < frame.number:
                    self._kept.popleft()
            elif number > self._received:
                self._received = number
                self._hub.deliver(self._peer, frame)
            unacknowledged += frames.HEADER_BYTES + len(frame.payload)
            if unacknowledged >= _ACKNOWLEDGE_AFTER:
                self._acknowledge()
                unacknowledged = 0
        self._membership.lose(self._peer, Reason.MALFORMED)

    def _acknowledge(self, stream: int = 0) -> None:
        self._write(_enveloped(0, Frame(Kind.CREDIT, 0, stream, self._received).pack()))

    async def _read_stranger(self, reader: asyncio.StreamReader) -> tuple[int, Frame] | None:
        """Without TLS, a scanner's bytes look like a script's keys, but no frame follows them."""
        try:
            if (first := await self._read(reader)) is None:
                await reader.readuntil(_enveloped(0, b"")[:8])
        except (EOFError, asyncio.LimitOverrunError):
            if self.greeted is not None:  # the peer closes connections that it does not need
                raise EOFError from None
            raise Refusal("it starts like {}, but sends no greeting", self._peer) from None
        return first

    async def _read(self, reader: asyncio.StreamReader) -> tuple[int, Frame] | None:
        """Return the next frame with its number, or None if what comes is not one."""
        label, size = ENVELOPE.unpack(await reader.readexactly(ENVELOPE.size))
        if not 0 <= label - FIRST_LABEL < 2**48 or size > frames.HEADER_BYTES + frames.MAX_PAYLOAD:
            return None
        parts = []
        while size:
            parts.append(part := await reader.read(size))
            if not part:
                raise EOFError
            size -= len(part)
            if label > FIRST_LABEL:
                self.silence = 0.0
                self._membership.hear(self._peer)
        frame = frames.unpack(b"".join(parts))
        return None if frame is None else (label - FIRST_LABEL, frame)

    def _write(self, message: bytes) -> None:
        if self.transport is not None and not self.transport.is_closing():
            self.transport.write(message)


def _enveloped(number: int, data: bytes) -> bytes:
    return ENVELOPE.pack(FIRST_LABEL + number, len(data)) + data
