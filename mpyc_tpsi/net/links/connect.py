"""Keep a connection open for each of the command's links, and say why one is missing.

As in MPyC, a party listens for the lower parties and dials the higher ones, starting with its index
in two bytes. Unlike mpc.start(), this dials them all at once, and again whenever a connection ends.
It listens on loopback only if every party is local, and holds a peer to its certificate's name.
"""

import asyncio
import os
import socket
import ssl
from collections.abc import Callable, Sequence
from typing import TypeAlias

from mpyc_tpsi.errors import InputError
from mpyc_tpsi.messages import Message, Text
from mpyc_tpsi.net.links import tls
from mpyc_tpsi.net.links.hub import Hub
from mpyc_tpsi.net.links.link import Greeter, Link, Refusal
from mpyc_tpsi.net.membership.membership import Membership
from mpyc_tpsi.net.tasks import together

Address: TypeAlias = tuple[str, int]  # a host, which for IPv6 can be in brackets, and a port

_RETRY = 0.05
_LONGEST_RETRY = 0.5
_HANDSHAKE = 10.0
_BUFFER = 2**20
_TLS_RECORD = b"\x16\x03"
_ENDED = OSError, EOFError, UnicodeError, asyncio.TimeoutError
_NO_ANSWER = "no answer; check the address and the firewall"
_CHECK_TLS = "check --ssl and the certificates at both ends"
_WINDOWS_ERRORS = {  # Python's errno for these is "invalid argument", or has no text
    (64, 1236, 10053, 10054): "connection reset by peer",
    (121, 10060): "connection timed out",
    (1225, 10061): "connection refused",
    (1231, 10051): "network is unreachable",
    (1232, 10065): "no route to host",
    (52, 10048): "address already in use",
    (1214, 10049): "cannot assign requested address",
    (10013,): "permission denied",
}


def open_port(host: str, port: int) -> socket.socket:
    """Listen at an address, or on every interface if the host is empty."""
    both = not host and socket.has_dualstack_ipv6()
    family = socket.AF_INET6 if both or ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, port), family=family, dualstack_ipv6=both)
    except (OSError, UnicodeError) as error:
        reason = str(describe(error))
        remedy = "stop what is using it, or choose another port with -B, -P or --listen"
        if "in use" not in reason:
            remedy = "give --listen an address of this machine, and a port that we may open"
        raise InputError(f"cannot listen on port {port}: {reason}; {remedy}") from None


def listen(own: Address, place: Address | None, local: bool) -> socket.socket:
    """Open this party's port, or the one at `place`."""
    host, port = place or (own[0] if local else "", own[1])
    return open_port(plain(host), port)


def plain(host: str) -> str:
    return "127.0.0.1" if host.lower() == "localhost" else host.strip("[]")


class Connector:
    """Makes a link to each peer, and notes in the membership's `hints` why one is not connected."""

    def __init__(
        self,
        hub: Hub,
        membership: Membership,
        greeting: Greeter,
        addresses: Sequence[Address],
        ssl: bool,
        pins: Sequence[bytes] = (),
    ) -> None:
        self._pins = pins
        self._addresses, self._pid, self._hints = addresses, hub.pid, membership.hints
        self.credentials = tls.Credentials(hub.pid, pins) if ssl else None
        self.links = {peer: Link(hub, membership, peer, greeting) for peer in membership.peers}
        for peer in self.links:
            self._hints[peer] = "it has not connected to us" if peer < hub.pid else _NO_ANSWER

    async def run(self, listener: socket.socket | None, warn: Callable[[Text], None]) -> None:
        """Keep the links connected until cancelled. `warn` is told of each refused caller."""
        dialling = [self._dial(peer) for peer in self.links if peer > self._pid]
        await together(*dialling, *([self._accept(listener, warn)] if listener else []))

    async def _dial(self, peer: int) -> None:
        delay = _RETRY
        while True:
            try:
                await self._call(peer)
            except _ENDED as error:
                silent = isinstance(error, asyncio.TimeoutError)
                self._hints[peer] = _NO_ANSWER if silent else describe(error)
            await asyncio.sleep(delay)
            delay = min(_LONGEST_RETRY, delay * 1.3)

    async def _call(self, peer: int) -> None:
        reader, (host, port) = asyncio.StreamReader(_BUFFER), self._addresses[peer]
        connecting = asyncio.get_running_loop().create_connection(
            lambda: asyncio.StreamReaderProtocol(reader),
            plain(host),
            port,
            ssl=self.credentials.client if self.credentials else None,
            server_hostname=tls.certificate_name(peer) if self.credentials else None,
        )
        transport, _ = await asyncio.wait_for(connecting, _HANDSHAKE)
        try:
            if transport.get_extra_info("sockname") == transport.get_extra_info("peername"):
                raise ConnectionRefusedError("connection refused")  # TCP has dialled itself
            if not tls.is_certified(transport, peer, self._pins):
                raise ConnectionError("its certificate is not accepted (it names another party)")
            transport.write(self._pid.to_bytes(2, "little"))
            self._hints[peer] = "its port is open but silent; check the port and --ssl"
            await self.links[peer].serve(reader, transport)
        finally:
            transport.abort()

    async def _accept(self, listener: socket.socket, warn: Callable[[Text], None]) -> None:
        loop, callers = asyncio.get_running_loop(), list[asyncio.Task[None]]()
        listener.setblocking(False)
        try:
            while True:
                try:
                    connection, _ = await loop.sock_accept(listener)
                except OSError:  # a caller has left already, or descriptors are short
                    await asyncio.sleep(_RETRY)
                    continue
                callers = [caller for caller in callers if not caller.done()]
                callers.append(loop.create_task(self._answer(connection, warn)))
        finally:
            for caller in callers:
                caller.cancel()

    async def _answer(self, connection: socket.socket, warn: Callable[[Text], None]) -> None:
        reader, transport, link = asyncio.StreamReader(_BUFFER), None, None
        try:
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            transport, _ = await asyncio.get_running_loop().connect_accepted_socket(
                lambda: asyncio.StreamReaderProtocol(reader),
                connection,
                ssl=self.credentials.server if self.credentials else None,
                ssl_handshake_timeout=_HANDSHAKE if self.credentials else None,
            )
            index = await asyncio.wait_for(reader.readexactly(2), _HANDSHAKE)
            if index == _TLS_RECORD:
                raise ConnectionError("the caller uses --ssl, and we do not")
            if (peer := int.from_bytes(index, "little")) >= self._pid:
                raise ConnectionError("the caller is not a party that we are waiting for")
            if not tls.is_certified(transport, peer, self._pins):
                raise Refusal("it claims to be {}, but its certificate does not", peer)
            if (link := self.links.get(peer)) is None:
                raise Refusal("{} is retired", peer)
            await link.serve(reader, transport)
        except _ENDED as error:
            if link is None or isinstance(error, Refusal):
                warn(reason := Message("refused a connection: {}", describe(error)))
                self._hints.update({i: reason for i in self.links if i < self._pid})
        finally:
            (transport.abort if transport else connection.close)()


def describe(error: Exception) -> Text:
    if isinstance(error, Refusal):
        return error.reason
    if isinstance(error, ssl.SSLCertVerificationError):
        return tls.describe(error)
    if isinstance(error, ssl.SSLError):
        return f"{tls.describe(error)}; {_CHECK_TLS}"
    if isinstance(error, EOFError):
        return "it hung up; check --ssl, our certificate and our index"
    if isinstance(error, socket.gaierror | UnicodeError):
        return "its host name is not known"
    if isinstance(error, OSError) and error.errno:
        code = getattr(error, "winerror", None) or (error.errno if error.errno > 10000 else None)
        if code is not None:
            known = (words for codes, words in _WINDOWS_ERRORS.items() if code in codes)
            return next(known, f"Windows error {code}")
        return os.strerror(error.errno).lower()
    if "handshake" in str(error) or not str(error):
        return f"the handshake did not finish; {_CHECK_TLS}"
    return str(error)
