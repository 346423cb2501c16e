"""One party's connections and membership, from opening its port until it hangs up."""

import asyncio
import logging
import signal
import socket
from collections.abc import Collection, Coroutine, Iterable, Mapping
from typing import Any, TypeVar

from mpyc_tpsi.engine import libraries, resources
from mpyc_tpsi.engine.outcome import Reporter
from mpyc_tpsi.engine.settings import Settings
from mpyc_tpsi.errors import InputError, text_of
from mpyc_tpsi.messages import Message, Party
from mpyc_tpsi.net.calls import session
from mpyc_tpsi.net.links import connect
from mpyc_tpsi.net.links.frames import COMMAND_MARK
from mpyc_tpsi.net.links.hub import Hub, is_loopback
from mpyc_tpsi.net.links.relay import NO_ADDRESS
from mpyc_tpsi.net.membership.membership import Membership
from mpyc_tpsi.net.tasks import wait_until
from mpyc_tpsi.protocols.call.opening import Greeting

T = TypeVar("T")

INTERRUPTS = signal.SIGINT, signal.SIGTERM
UNENCRYPTED = (
    "links to other hosts are not encrypted, so whoever is on the path can learn shares "
    "and pose as a party; use --ssl"
)

_PATIENCE = 1.0  # seconds before we say whom we are waiting for
_CLOSING_STEPS = 10  # of the event loop, in which the transports close their sockets


class Unreachable(InputError):
    """This party must not, or cannot, tell the others that it does not start."""


def on_loopback(settings: Settings) -> bool:
    places = [settings.addresses[party] for party in settings.active]
    if relay := settings.relay:
        places = [relay[:2] if place == NO_ADDRESS else place for place in places]
    return all(is_loopback(host) for host, _ in [*places, settings.listen or places[0]])


class Connections:
    """`listener` is given in a local run, whose launcher has the signals and does the talking."""

    def __init__(
        self,
        settings: Settings,
        pid: int,
        terms: Mapping[str, object],
        reporter: Reporter,
        listener: socket.socket | None = None,
    ) -> None:
        self._settings, self._reporter, self._listener = settings, reporter, listener
        self._on_loopback, addresses = on_loopback(settings), settings.addresses
        hosts = [str(i) if place == NO_ADDRESS else place[0] for i, place in enumerate(addresses)]
        self.hub = Hub(pid, hosts, settings.workers)
        self.membership = Membership(pid, len(addresses), settings.min_parties, settings.retired)
        places = [(connect.plain(host), port) for host, port in addresses]
        direct = [i for i in self.membership.peers if not connect.is_relayed(addresses, pid, i)]
        ways: list[object] = [places[peer] for peer in direct if peer > pid]
        if relay := settings.relay:
            relayed = set(self.membership.peers) - set(direct)
            ways += [(relay, relay.request(pid, peer, settings.pins)) for peer in relayed]
        else:
            ways.append(places)
        names = {repr((pid, way)) for way in ways}  # a copy's list can differ
        self._claims = [] if settings.is_local else list(map(resources.claim, sorted(names)))
        if not all(self._claims):
            problem = "{} of this job is running on this machine already: {}"
            raise Unreachable(Message(problem, Party(pid), "let that copy finish, or stop it"))
        self._libraries = libraries.versions(settings)
        self._greeting = Greeting(pid, terms, self._libraries)
        try:
            ours = self.hub, self.membership, self._greeting
            self.connector = connect.Connector(*ours, addresses, settings.ssl, settings.pins, relay)
            is_called = any(peer < pid for peer in direct) if relay else pid > 0
            if is_called and listener is None:
                self._listener = connect.listen(addresses[pid], settings.listen, self._on_loopback)
        except InputError as error:  # whoever has our port may be taking part in our name
            raise Unreachable(text_of(error)) from None

    def run(self, work: Coroutine[Any, Any, T]) -> T:
        """Do the work, with the links served meanwhile. An interrupt cancels it."""
        loop = asyncio.new_event_loop()
        loop.set_exception_handler(lambda *_: None)  # the work reports what matters, once
        logging.getLogger("asyncio").disabled = True  # it warns of writes to a lost connection
        task = loop.create_task(work)
        handlers = {
            number: signal.signal(number, lambda *_: loop.call_soon_threadsafe(task.cancel))
            for number in (() if self._settings.is_local else INTERRUPTS)
        }
        self.connecting = loop.create_task(self.connector.run(self._listener, self._reporter.note))
        self._telling = loop.create_task(self._tell_of_links())
        try:
            return loop.run_until_complete(task)
        finally:  # the loop stays open, for a thread or a cancelled task that still refers to it
            loop.run_until_complete(self._hang_up())
            for number, handler in handlers.items():
                signal.signal(number, handler)

    async def _hang_up(self) -> None:
        """Leave no socket open: from its closing, a peer could tell how long decoding takes."""
        links = self.connector.links.values()
        others = [link for link in links if COMMAND_MARK not in (link.greeted or b"")]
        # A script or an earlier release first gets a moment to learn what we are.
        await wait_until(lambda: not any(link.transport for link in others), session.LINGER)
        # Before Python 3.12, asyncio.wait_for can swallow a cancellation, so one is not enough.
        while running := asyncio.all_tasks() - {asyncio.current_task()}:
            for task in running:
                task.cancel()
            await asyncio.wait(running, timeout=0.05)
        if self._listener is not None:
            self._listener.close()
        for _ in range(_CLOSING_STEPS):
            await asyncio.sleep(0)

    def warn_of_libraries(self, peers: Iterable[int], keys: Collection[Any] | None = None) -> None:
        """Say who makes keys with other versions. `keys` are all of ours, if they are at hand."""
        others: dict[tuple[str, str], list[int]] = {}
        for peer in sorted(self.connector.links.keys() & peers):
            greeted = self.connector.links[peer].greeted or b""
            for library in self._greeting.other_versions(greeted).items():
                others.setdefault(library, []).append(peer)
        for (name, version), who in others.items():
            if name != libraries.UNICODE or keys is None or libraries.has_recent_letters(keys):
                self._reporter.warn(libraries.warning(name, self._libraries[name], version, who))

    def security(self) -> str:
        if self.connector.credentials:
            return "encrypted with TLS"
        return "not encrypted" + (" (all on loopback)" if self._on_loopback else "")

    def place(self, peer: int) -> str:
        """Return the address that we dial, or else the host from which we expect a call."""
        if connect.is_relayed(self._settings.addresses, self.hub.pid, peer):
            return str(self._settings.relay)
        host, port = self._settings.addresses[peer]
        host = f"[{connect.plain(host)}]" if ":" in host else connect.plain(host)
        return f"{host}:{port}" if peer > self.hub.pid else host

    async def _tell_of_links(self) -> None:
        reporter, membership = self._reporter, self.membership
        credentials = self.connector.credentials
        if not self._on_loopback and not credentials:
            reporter.warn(UNENCRYPTED)
        for warning in credentials.warnings() if credentials else ():
            reporter.warn(warning)
        while not self._settings.is_local:
            await asyncio.sleep(_PATIENCE)
            for peer, link in () if membership.agreement.ended else self.connector.links.items():
                if peer in membership.seen or peer in membership.agreement.out:
                    reporter.note(membership.why_missing(peer))
                elif link.transport is None and peer not in membership.stopped:
                    whom = Party(peer), self.place(peer), membership.hints[peer]
                    reporter.note(Message("waiting for {} at {}: {}", *whom))
