"""One party's connections and membership, from opening its port until it hangs up."""

import asyncio
import contextlib
import logging
import signal
import socket
from collections.abc import Coroutine, Mapping
from typing import Any, NoReturn, TypeVar

from mpyc_tpsi.cli import arguments, systems
from mpyc_tpsi.cli.console import Console
from mpyc_tpsi.cli.job import Job
from mpyc_tpsi.engine.attempts import Attempts
from mpyc_tpsi.errors import InputError, TPSIError
from mpyc_tpsi.net.calls import session
from mpyc_tpsi.net.links import connect
from mpyc_tpsi.net.links.frames import COMMAND_MARK
from mpyc_tpsi.net.links.hub import Hub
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


class Network:
    """`listener` is given in a local run, whose launcher has the signals and does the talking."""

    def __init__(
        self,
        job: Job,
        mpc: Any,
        console: Console,
        terms: Mapping[str, object],
        least: int,
        listener: socket.socket | None = None,
    ) -> None:
        self.mpc, self.console, self.alone = mpc, console, listener is None
        self.hub = Hub(mpc)
        self.membership = Membership(mpc.pid, self.hub.parties, least, job.retired())
        self._on_loopback = connect.is_local(mpc, job.listen(), self.membership.peers)
        greeting = Greeting(mpc.pid, terms)
        places = [connect.address_of(mpc, party) for party in range(self.hub.parties)]
        dialled = [places[peer] for peer in self.membership.peers if peer > mpc.pid]
        names = {repr((mpc.pid, name)) for name in [places, *dialled]}  # a copy's list can differ
        self._claims = [systems.claim(name) for name in sorted(names)] if self.alone else []
        if not all(self._claims):
            raise Unreachable(
                f"party {mpc.pid} of this job is running on this machine already: "
                "let that copy finish, or stop it"
            )
        try:
            self.connector = connect.Connector(mpc, self.hub, self.membership, greeting)
            self._listener = listener or connect.listen(mpc, job.listen(), self._on_loopback)
        except InputError as error:  # whoever has our port may be taking part in our name
            raise Unreachable(*error.args) from None

    def run(self, work: Coroutine[Any, Any, T]) -> T:
        """Do the work, with the links served meanwhile. An interrupt cancels it."""
        loop = asyncio.get_event_loop()
        loop.set_exception_handler(lambda *_: None)  # the work reports what matters, once
        logging.getLogger("asyncio").disabled = True  # it warns of writes to a lost connection
        task = loop.create_task(work)
        handlers = {
            number: signal.signal(number, lambda *_: loop.call_soon_threadsafe(task.cancel))
            for number in (INTERRUPTS if self.alone else ())
        }
        self.connecting = loop.create_task(self.connector.run(self._listener, self.console.note))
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

    def security(self) -> str:
        if self.connector.credentials:
            return "encrypted with TLS"
        return "not encrypted" + (" (all on loopback)" if self._on_loopback else "")

    def place(self, peer: int) -> str:
        """Return the address that we dial, or else the host from which we expect a call."""
        host, port = connect.address_of(self.mpc, peer)
        host = f"[{host}]" if ":" in host else host
        return f"{host}:{port}" if peer > self.hub.pid else host

    async def _tell_of_links(self) -> None:
        console, membership, credentials = self.console, self.membership, self.connector.credentials
        if not self._on_loopback and not credentials:
            console.warn(UNENCRYPTED)
        for warning in credentials.warnings() if credentials else ():
            console.warn(warning)
        while self.alone:
            await asyncio.sleep(_PATIENCE)
            for peer, link in () if membership.agreement.ended else self.connector.links.items():
                if peer in membership.seen or peer in membership.agreement.out:
                    console.note(membership.why_missing(peer))
                elif link.transport is None and peer not in membership.stopped:
                    hint = membership.hints[peer]
                    console.note(f"waiting for party {peer} at {self.place(peer)}: {hint}")


def tell_the_others(argv: list[str]) -> None:
    """Join a run only to give it up, if the command line still says who we and the others are."""

    async def give_up() -> NoReturn:
        raise InputError

    with contextlib.suppress(TPSIError, KeyboardInterrupt, asyncio.CancelledError):
        job = Job(arguments.parse_network(argv))
        if job.args.index is not None or job.args.addresses or job.args.config:
            network = Network(job, job.runtime(), Console(silent=True), {}, least=1)
            network.run(Attempts(network.hub, network.membership).run(give_up))
