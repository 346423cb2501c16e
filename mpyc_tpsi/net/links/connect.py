"""Keep a connection open for each of the command's links, and say why one is missing.

As in MPyC, a party listens for the lower parties and dials the higher ones, starting with its index
in two bytes. Unlike mpc.start(), this dials them all at once, and again whenever a connection ends.
It listens on loopback only if every party is local, and holds a peer to its certificate's name.
If either end has no address, both dial the relay, and then take the same two roles.

A connection can be swallowed at any byte, and then looks like one to a slow or frozen peer. So one
rule covers every stage: while a link does not work, make further connections, at growing intervals.
The earlier ones stay open. The first to be answered is used, unless the link works again by then.
"""

import asyncio
import contextlib
import os
import socket
import ssl
from collections.abc import Callable, Coroutine, Sequence
from typing import Any, TypeAlias

from mpyc_tpsi.errors import InputError
from mpyc_tpsi.messages import Message, Text
from mpyc_tpsi.net.calls.session import BEAT
from mpyc_tpsi.net.links import tls
from mpyc_tpsi.net.links.hub import Hub
from mpyc_tpsi.net.links.link import Greeter, Link, Refusal
from mpyc_tpsi.net.links.relay import NO_ADDRESS, Relay, dial, meet
from mpyc_tpsi.net.membership.membership import Membership
from mpyc_tpsi.net.tasks import together

Address: TypeAlias = tuple[str, int]  # a host, which for IPv6 can be in brackets, and a port

_RETRY = 0.05
_LONGEST_RETRY = 0.5
_HANDSHAKE = 10.0
_TICK = 0.25
_STALE = 1.5  # seconds that a heartbeat is late before we dial again; the peer may wait only 4
_SLOWER = 1.5  # the factor by which the wait grows after each connection that brings no answer
_CROWD = 4  # peers; with more, the wait for a first connection grows in proportion
_MOST_WAITING = 100  # callers that have not greeted us
_BUFFER = 2**20
_TLS_RECORD = b"\x16\x03"
_ENDED = OSError, EOFError, UnicodeError, asyncio.TimeoutError
_NO_ANSWER = "no answer; check the address and the firewall"
_NOT_COME = "it has not come to the relay, or it has another job file"
_NOBODY_CAME = f"{_NOT_COME}, or that is no relay"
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


def is_relayed(addresses: Sequence[Address], one: int, other: int) -> bool:
    return NO_ADDRESS in (addresses[one], addresses[other])


def _works(link: Link) -> bool:
    """Whether the link has been greeted, and heartbeats pass in both directions."""
    return link.transport is not None and link.silence < BEAT + _STALE and not link.is_unheard


def _patience(unanswered: int) -> float:
    """Return the seconds to wait for a connection, after so many have brought no answer."""
    return _STALE * _SLOWER ** (unanswered - 1)


async def _tick(task: asyncio.Task[None]) -> None:
    """Wait a moment, or until a task ends. Count these: a clock runs on while we are frozen."""
    await (asyncio.sleep(_TICK) if task.done() else asyncio.wait([task], timeout=_TICK))


async def _wait_for_call(call: asyncio.Task[None], link: Link, seconds: float) -> bool:
    """Wait until the link needs a further call. Return whether it has worked meanwhile."""
    has_worked = False
    while _works(link) or (seconds > 0 and not call.done()):
        await _tick(call)
        seconds -= _TICK
        if _works(link):
            has_worked, seconds = True, _patience(0)
        elif has_worked and link.transport is not None:  # it has gone silent
            break
    return has_worked


async def _wait_at_relay(meeting: asyncio.Task[None], link: Link, unanswered: int) -> int:
    """Cancel a meeting that takes too long, sooner if the link is down. Return the new count."""
    down = 0.0
    for _ in range(round(_HANDSHAKE / _TICK)):
        await _tick(meeting)
        down, unanswered = (0.0, 0) if _works(link) else (down + _TICK, unanswered)
        if meeting.done() or down >= _patience(unanswered):
            unanswered += 1
            break
    meeting.cancel()
    await asyncio.wait([meeting])  # it must let go of its socket before that is closed
    return unanswered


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
        relay: Relay | None = None,
    ) -> None:
        self._pins, self._relay, self._blocked = pins, relay, membership.blocked
        self._absence = _NOBODY_CAME  # the hint for a peer that we wait for at the relay
        self._tasks: set[asyncio.Task[None]] = set()  # one for each connection
        self._waiting: list[asyncio.Task[None]] = []  # those whose caller has not greeted us
        self._callers: dict[asyncio.Task[Any] | None, asyncio.Transport] = {}
        self._addresses, self._pid, self._hints = addresses, hub.pid, membership.hints
        self.credentials = tls.Credentials(hub.pid, pins) if ssl else None
        self.links = {peer: Link(hub, membership, peer, greeting) for peer in membership.peers}
        for peer in self.links:
            self._hints[peer] = "it has not connected to us" if peer < hub.pid else _NO_ANSWER
            if is_relayed(addresses, hub.pid, peer):
                self._block(peer, _NO_ANSWER)

    async def run(self, listener: socket.socket | None, warn: Callable[[Text], None]) -> None:
        """Keep the links connected until cancelled. `warn` is told of each refused caller."""
        jobs = [self._watch(), *([self._accept(listener, warn)] if listener else [])]
        for peer in self.links:
            if peer > self._pid:
                jobs.append(self._dial(peer))
            elif self._relay and is_relayed(self._addresses, self._pid, peer):
                jobs.append(self._accept_at(self._relay, peer, warn))
        try:
            await together(*jobs)
        finally:
            for task in self._tasks:
                task.cancel()

    def _start(self, work: Coroutine[Any, Any, None]) -> asyncio.Task[None]:
        self._tasks.add(task := asyncio.create_task(work))
        task.add_done_callback(self._tasks.discard)
        return task

    async def _watch(self) -> None:
        """Count each link's silence. Only the lower party dials, so the higher one asks it to."""
        while True:
            await asyncio.sleep(_TICK)
            for peer, link in self.links.items():
                if link.accepted and _works(link):
                    link.silence += _TICK
                    if peer < self._pid and not _works(link):
                        link.ask_for_redial()

    async def _dial(self, peer: int) -> None:
        link, delay, unanswered = self.links[peer], _RETRY, 0
        relay = self._relay if is_relayed(self._addresses, self._pid, peer) else None
        while True:
            connection = await self._meet_at(relay, peer) if relay else None
            call = self._start(self._try_call(peer, connection))
            # At the start all links shake hands at once, and only the timeout limits the wait.
            crowd = 1 if link.greeted else max(1, len(self.links) / _CROWD)
            if await _wait_for_call(call, link, crowd * _patience(unanswered)):
                delay, unanswered = _RETRY, 0
            elif not call.done():
                unanswered += 1
            if call.done():
                call.result()  # raises a bug
                await asyncio.sleep(delay)
                delay = min(_LONGEST_RETRY, delay * 1.3)

    async def _try_call(self, peer: int, connection: socket.socket | None) -> None:
        try:
            await self._call(peer, connection)
        except _ENDED as error:
            closed = "it or the relay hung up; compare the job files' fingerprints, and -I"
            self._hints[peer] = _why_ended(error, closed if connection else None)

    def _block(self, peer: int, why: Text) -> None:
        self._blocked.add(peer)
        self._hints[peer] = Message("cannot use {}: {}", str(self._relay), why)

    def _unblock(self, peer: int) -> None:
        if peer in self._blocked:
            self._blocked.remove(peer)
            self._hints[peer] = self._absence

    def _note_meeting(self) -> None:
        """The relay has joined us to a peer, and so is a relay."""
        self._absence = _NOT_COME
        self._hints |= {i: _NOT_COME for i, hint in self._hints.items() if hint == _NOBODY_CAME}

    async def _meet_at(self, relay: Relay, peer: int) -> socket.socket:
        """Wait for a peer, on a new connection now and then, as the relay is silent meanwhile."""
        loop, request = asyncio.get_running_loop(), relay.request(self._pid, peer, self._pins)
        link, unanswered = self.links[peer], 0
        while True:
            try:
                with contextlib.ExitStack() as stack:
                    dialling = dial(plain(relay.host), relay.port, _HANDSHAKE)
                    connection = stack.enter_context(await dialling)
                    stack.callback(loop.call_later(_TICK, self._unblock, peer).cancel)
                    meeting = self._start(meet(connection, request))
                    unanswered = await _wait_at_relay(meeting, link, unanswered)
                    if not meeting.cancelled():
                        meeting.result()
                        self._unblock(peer)
                        self._note_meeting()
                        stack.pop_all()
                        return connection
            except _ENDED as error:
                self._block(peer, _why_ended(error, "it hung up"))
                await asyncio.sleep(_LONGEST_RETRY)

    async def _accept_at(self, relay: Relay, peer: int, warn: Callable[[Text], None]) -> None:
        """Keep a spare connection waiting there, so that the peer can dial again at any time."""
        while True:
            self._admit(self._answer(await self._meet_at(relay, peer), warn, [peer]))
            await asyncio.sleep(_LONGEST_RETRY)

    async def _call(self, peer: int, connection: socket.socket | None) -> None:
        """Call a peer at its address, or on a connection that the relay has joined to it."""
        reader, (host, port) = asyncio.StreamReader(_BUFFER), self._addresses[peer]
        way: dict[str, Any] = (
            {"sock": connection} if connection else {"host": plain(host), "port": port}
        )
        connecting = asyncio.get_running_loop().create_connection(
            lambda: asyncio.StreamReaderProtocol(reader),
            **way,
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
            silent = "its port is open but silent; check the port and --ssl"
            self._hints[peer] = "it is at the relay, but has not answered" if connection else silent
            link = self.links[peer]
            await link.serve(reader, transport, is_needed=lambda: not _works(link))
        finally:
            transport.abort()

    async def _accept(self, listener: socket.socket, warn: Callable[[Text], None]) -> None:
        loop = asyncio.get_running_loop()
        direct = [i for i in range(self._pid) if not is_relayed(self._addresses, self._pid, i)]
        listener.setblocking(False)
        while True:
            try:
                connection, _ = await loop.sock_accept(listener)
            except OSError:  # a caller has left already, or descriptors are short
                await asyncio.sleep(_RETRY)
                continue
            self._admit(self._answer(connection, warn, direct))
            await asyncio.sleep(0)  # it must start before it can be cancelled

    def _admit(self, answering: Coroutine[Any, Any, None]) -> None:
        linked = {link.transport for link in self.links.values() if link.transport}
        waiting = [t for t in self._waiting if not t.done() and self._callers.get(t) not in linked]
        if len(waiting) >= _MOST_WAITING:
            waiting.pop(0).cancel()
        self._waiting = [*waiting, self._start(answering)]

    async def _answer(
        self, connection: socket.socket, warn: Callable[[Text], None], expected: Sequence[int]
    ) -> None:
        """Serve a caller. A refusal is a hint only about the parties `expected` this way."""
        reader, transport, link = asyncio.StreamReader(_BUFFER), None, None
        try:
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            transport, _ = await asyncio.get_running_loop().connect_accepted_socket(
                lambda: asyncio.StreamReaderProtocol(reader),
                connection,
                ssl=self.credentials.server if self.credentials else None,
                ssl_handshake_timeout=_HANDSHAKE if self.credentials else None,
            )
            self._callers[asyncio.current_task()] = transport
            index = await asyncio.wait_for(reader.readexactly(2), _HANDSHAKE)
            if index == _TLS_RECORD:
                raise ConnectionError("the caller uses --ssl, and we do not")
            if (peer := int.from_bytes(index, "little")) >= self._pid:
                raise ConnectionError("the caller is not a party that we are waiting for")
            if not tls.is_certified(transport, peer, self._pins):
                raise Refusal("it claims to be {}, but its certificate does not", peer)
            if (link := self.links.get(peer)) is None:
                raise Refusal("{} is retired", peer)
            await link.serve(reader, transport, is_stranger=not self.credentials)
        except _ENDED as error:
            if link is None or isinstance(error, Refusal):
                warn(reason := Message("refused a connection: {}", describe(error)))
                self._hints.update({i: reason for i in expected if i in self.links})
        finally:
            self._callers.pop(asyncio.current_task(), None)
            (transport.abort if transport else connection.close)()


def _why_ended(error: Exception, if_closed: str | None) -> Text:
    if if_closed and isinstance(error, EOFError):
        return if_closed
    return _NO_ANSWER if isinstance(error, asyncio.TimeoutError) else describe(error)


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
