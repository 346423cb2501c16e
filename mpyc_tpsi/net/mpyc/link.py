"""A script's link: our frames over MPyC's own connections.

A link stands between a connection and MPyC's MessageExchanger, which still does the framing. It
picks out the messages with our labels, and notices the lost connections that MPyC would wait on.
"""

import asyncio
import contextlib
import ssl
from pathlib import Path
from typing import Any

from mpyc_tpsi.net.calls.failures import Reason
from mpyc_tpsi.net.links import frames
from mpyc_tpsi.net.links.frames import COMMAND_MARK, ENVELOPE, FIRST_LABEL
from mpyc_tpsi.net.links.hub import Hub
from mpyc_tpsi.net.links.tls import AUTHORITY, is_certified

_PLACES = [AUTHORITY]
with contextlib.suppress(OSError):  # the working directory may be gone
    _PLACES.append(AUTHORITY.absolute())


class MpycLink(asyncio.Protocol):
    """Takes over a connection that MPyC has set up, with whatever it has already received."""

    def __init__(self, hub: Hub, peer: int, exchanger: Any) -> None:
        self.hub, self.peer, self.exchanger = hub, peer, exchanger
        self.lost: Reason | None = None
        self._next_out = self._next_in = FIRST_LABEL
        hub.senders[peer] = self.send
        if self._is_open():
            exchanger.transport.set_protocol(self)
            if not (is_certified(exchanger.transport, peer) and _has_our_ca(exchanger.transport)):
                self.close(Reason.IMPOSTOR)
        if exchanger is not None:  # MPyC forgets a connection that has closed
            self.data_received(b"")
        if not self._is_open():
            self.close(Reason.LOST)

    def send(self, data: bytes) -> None:
        if self.lost in (None, Reason.COMMAND) and self._is_open():  # it must learn what we are
            self.exchanger.send(self._next_out, data)
            self._next_out += 1

    def data_received(self, data: bytes) -> None:
        if self.lost is not None:
            return
        exchanger = self.exchanger
        try:
            exchanger.data_received(data)
        except AttributeError:  # what MPyC makes of a label that comes twice
            return self.close(Reason.MALFORMED)
        if self._next_in == FIRST_LABEL:  # MPyC may have taken a greeting's start for PRSS keys
            pieces = bytes(exchanger.bytes[:2048]), *exchanger.buffers.values()
            if any(isinstance(piece, bytes) and COMMAND_MARK in piece[:2048] for piece in pieces):
                return self.close(Reason.COMMAND)
        while self._next_in in exchanger.buffers:
            frame = frames.unpack(exchanger.buffers.pop(self._next_in))
            self._next_in += 1
            if frame is None:
                return self.close(Reason.MALFORMED)
            self.hub.deliver(self.peer, frame)
        if len(exchanger.bytes) >= ENVELOPE.size:  # a message has arrived in part
            label, size = ENVELOPE.unpack_from(exchanger.bytes)
            if label == self._next_in and size > frames.HEADER_BYTES + frames.MAX_PAYLOAD:
                return self.close(Reason.MALFORMED)
            for session in self.hub.sessions.values():
                session.judge.hear(self.peer)

    def connection_lost(self, exc: Exception | None) -> None:
        self.close(Reason.LOST)

    def close(self, reason: Reason) -> None:
        """Stop using the link."""
        # Cut off at once, a malformed peer would report us as lost before we had reported it.
        if reason not in (Reason.MALFORMED, Reason.COMMAND) and self._is_open():
            self.exchanger.transport.abort()
        if self.lost is None:
            self.lost = reason
            for session in self.hub.sessions.values():
                session.judge.lose(self.peer, reason)

    def hang_up(self) -> None:
        """Close the connection after what is still unsent."""
        if self._is_open():
            self.exchanger.transport.close()

    def _is_open(self) -> bool:
        return self.exchanger is not None and not self.exchanger.transport.is_closing()


def authority() -> Path | None:
    """Return the CA's file. A script may have left its folder since MPyC read it."""
    return next((path for path in _PLACES if path.exists()), None)


def _has_our_ca(transport: asyncio.BaseTransport) -> bool:
    """Whether a link, if it has TLS, rests on the consortium's CA. MPyC trusts the system's too."""
    if (connection := transport.get_extra_info("ssl_object")) is None:
        return True
    ours = ssl.create_default_context(cafile=authority()).get_ca_certs(binary_form=True)
    chain = connection._sslobj.get_verified_chain()  # public only from Python 3.13
    return any(ssl.PEM_cert_to_DER_cert(each.public_bytes()) in ours for each in chain)
