"""Open MPyC's connections for the command line, and say why one is missing.

As in MPyC, a party listens for the lower parties and dials the higher ones, starting with its index
in two bytes. Unlike mpc.start(), this dials them all at once, keeps the reason for each failure,
listens on loopback only if every party is local, and holds a peer to the name in its certificate.
A connection that is refused does not end the run: the real party may still come.
"""

import asyncio
import os
import socket
import ssl
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from mpyc_tpsi.errors import InputError
from mpyc_tpsi.net.links import Hub, certificate_name, is_certified, is_loopback
from mpyc_tpsi.net.tasks import together

_RETRY = 0.05
_LONGEST_RETRY = 0.5
_HANDSHAKE = 10.0
_PROMPT = 2.0  # seconds in which a party normally answers
_TLS_RECORD = b"\x16\x03"
_NO_ANSWER = "no answer; check the address and the firewall"


def open_port(host: str, port: int) -> socket.socket:
    """Listen at an address, or on every interface if the host is empty."""
    both = not host and socket.has_dualstack_ipv6()
    family = socket.AF_INET6 if both or ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, port), family=family, dualstack_ipv6=both)
    except OSError as error:
        raise InputError(
            f"cannot listen on port {port}: {_describe(error)}; "
            "stop what is using it, or choose other ports with -B or -P"
        ) from None


class _Greeting(asyncio.Protocol):
    """Holds a new connection until its first two bytes are there, or it closes."""

    def __init__(self) -> None:
        self.data = b""
        self.settled = asyncio.Event()

    def data_received(self, data: bytes) -> None:
        self.data += data
        if len(self.data) >= 2:
            self.settled.set()

    def connection_lost(self, exc: Exception | None) -> None:
        self.settled.set()


class Connector:
    """Attaches a connection to each link of a hub. `reasons` says why a link has none yet."""

    def __init__(self, runtime: Any, hub: Hub, warn: Callable[[str], None]) -> None:
        self.runtime, self.hub, self._warn = runtime, hub, warn
        self.encrypted: bool = runtime.options.ssl
        self.remote = [party.pid for party in runtime.parties if not is_loopback(party.host)]
        self.reasons = {
            peer: "it has not called" if peer < hub.pid else _NO_ANSWER for peer in hub.links
        }
        self._server_context = self._context(ssl.Purpose.CLIENT_AUTH)
        self._client_context = self._context(ssl.Purpose.SERVER_AUTH)
        self._callers: set[asyncio.Task[None]] = set()
        self._called = asyncio.Event()  # by every lower party
        if hub.pid == 0:
            self._called.set()

    def address(self, party: int) -> tuple[str, int]:
        host, port = self.runtime.parties[party].host, self.runtime.parties[party].port
        return "127.0.0.1" if host.lower() == "localhost" else host.strip("[]"), port

    def listen(self) -> socket.socket | None:
        """Open this party's port. Party 0 needs none."""
        if self.hub.pid == 0:
            return None
        host, port = self.address(self.hub.pid)
        return open_port("" if self.remote else host, port)

    async def connect(self, listener: socket.socket | None) -> None:
        """Return when every peer is connected."""
        dialling = [self._dial(peer) for peer in self.hub.links if peer > self.hub.pid]
        await together(*dialling, *([self._serve(listener)] if listener else []))

    def _context(self, purpose: ssl.Purpose) -> ssl.SSLContext | None:
        if not self.encrypted:
            return None
        names = "mpyc_ca.crt", f"party_{self.hub.pid}.crt", f"party_{self.hub.pid}.key"
        authority, certificate, key = paths = [Path(".config", name) for name in names]
        if missing := [path for path in paths if not os.path.exists(path)]:
            raise InputError(f"--ssl needs {missing[0]}, which `mpyc-tpsi certs` makes")
        try:
            context = ssl.create_default_context(purpose, cafile=authority)  # and no other CA
            context.load_cert_chain(certificate, key)
        except OSError as error:
            raise InputError(
                f"cannot use {', '.join(map(str, paths))}: {_describe(error)}"
            ) from None
        context.verify_mode = ssl.CERT_REQUIRED
        return context

    async def _dial(self, peer: int) -> None:
        delay = _RETRY
        while peer in self.reasons:
            try:
                await self._call(peer)
            except asyncio.TimeoutError:
                self.reasons[peer] = _NO_ANSWER
            except (OSError, UnicodeError) as error:
                self.reasons[peer] = _describe(error)
                await asyncio.sleep(delay)
                delay = min(_LONGEST_RETRY, delay * 1.3)

    async def _call(self, peer: int) -> None:
        connecting = asyncio.get_running_loop().create_connection(
            _Greeting,
            *self.address(peer),
            ssl=self._client_context,
            server_hostname=certificate_name(peer) if self.encrypted else None,
        )
        transport, greeting = await asyncio.wait_for(connecting, _HANDSHAKE)
        try:
            if transport.get_extra_info("sockname") == transport.get_extra_info("peername"):
                raise ConnectionRefusedError("connection refused")  # TCP has dialled itself
            if not is_certified(transport, peer):
                raise ConnectionError("its certificate names another party")
            transport.write(self.hub.pid.to_bytes(2, "little"))
            # A party that accepts us sends a heartbeat at once. If it is slow we still keep this
            # connection, since it would take one that we had closed for our death.
            try:
                await asyncio.wait_for(greeting.settled.wait(), _PROMPT)
            except asyncio.TimeoutError:
                self.reasons[peer] = "its port is open but silent; check the port and --ssl"
                await greeting.settled.wait()
            if len(greeting.data) < 2:
                raise ConnectionError("it hung up; check --ssl, our certificate and our index")
        except BaseException:
            transport.abort()
            raise
        self._attach(peer, transport, greeting.data)

    async def _serve(self, listener: socket.socket) -> None:
        async def accept() -> None:
            while True:
                try:
                    connection, _ = await asyncio.get_running_loop().sock_accept(listener)
                except OSError:  # a caller has left already, or descriptors are short
                    await asyncio.sleep(_RETRY)
                    continue
                self._callers.add(caller := asyncio.ensure_future(self._answer(connection)))
                caller.add_done_callback(self._callers.discard)

        listener.setblocking(False)
        accepting = asyncio.ensure_future(accept())
        accepting.add_done_callback(lambda _: listener.close())
        try:
            await self._called.wait()
        finally:
            for task in (accepting, *self._callers):
                task.cancel()

    async def _answer(self, connection: socket.socket) -> None:
        transport = None
        try:
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            transport, greeting = await asyncio.get_running_loop().connect_accepted_socket(
                _Greeting,
                connection,
                ssl=self._server_context,
                ssl_handshake_timeout=_PROMPT if self.encrypted else None,
            )
            await asyncio.wait_for(greeting.settled.wait(), _HANDSHAKE)
            peer = int.from_bytes(greeting.data[:2], "little")
            if greeting.data.startswith(_TLS_RECORD):
                raise ConnectionError("the caller uses --ssl, and we do not")
            if len(greeting.data) < 2 or peer >= self.hub.pid or peer not in self.reasons:
                raise ConnectionError("the caller is not a party that we are waiting for")
            if not is_certified(transport, peer):
                raise ConnectionError(f"it claims to be party {peer}, but its certificate does not")
        except (OSError, asyncio.TimeoutError) as error:
            if transport is not None:
                transport.abort()
            reason = f"refused a connection: {_describe(error)}"
            self._warn(reason)
            self.reasons.update({i: reason for i in self.reasons if i < self.hub.pid})
            return
        self._attach(peer, transport, greeting.data[2:])
        if not any(i < self.hub.pid for i in self.reasons):
            self._called.set()

    def _attach(self, peer: int, transport: asyncio.BaseTransport, received: bytes) -> None:
        exchanger = sys.modules["mpyc.asyncoro"].MessageExchanger(self.runtime, peer)
        exchanger.transport = transport
        exchanger.bytes.extend(received)
        del self.reasons[peer]
        self.hub.links[peer].attach(exchanger)


def _describe(error: Exception) -> str:
    if isinstance(error, ssl.SSLCertVerificationError):
        return f"its certificate is not accepted ({error.verify_message})"
    if isinstance(error, ssl.SSLError):
        return f"TLS failed ({(error.reason or 'bad file').replace('_', ' ').lower()})"
    if isinstance(error, socket.gaierror | UnicodeError):
        return "its host name is not known"
    if isinstance(error, OSError) and error.errno:
        return os.strerror(error.errno).lower()
    if "handshake" in str(error) or not str(error):
        return "the handshake did not finish; check --ssl and the certificates at both ends"
    return str(error)
