"""A script's hub, whose links take over MPyC's connections, and what a lost party does to MPyC.

MPyC no longer hears that a connection has closed, so we keep its two rules for it: an operation
that needs a lost party fails, and so does the shutdown. We add one: the shutdown is quiet about
what the script already knows from one of our calls.
"""

import asyncio
import math
import pickle
import time
from typing import Any

from mpyc_tpsi.errors import PeerError, text_of
from mpyc_tpsi.messages import Message, joined
from mpyc_tpsi.net.calls.failures import Reason, blamed_among, explain
from mpyc_tpsi.net.calls.session import Session
from mpyc_tpsi.net.links.hub import Hub
from mpyc_tpsi.net.mpyc.link import MpycLink
from mpyc_tpsi.net.tasks import wait_until

_POLL = 0.005
_GRACE = 4.0  # seconds in which a call that has lost a party ends


class MpycHub(Hub):
    """Stands in for a started runtime's connections and for its shutdown."""

    def __init__(self, mpc: Any) -> None:
        super().__init__(mpc.pid, [party.host for party in mpc.parties], mpc.options.workers)
        self.mpc, self.start_time = mpc, mpc.start_time
        self.links: dict[int, MpycLink] = {}
        self._shutdown_wait = math.inf  # seconds to wait at shutdown for peers that may be dead
        self.closed = False  # to new calls
        self._shutting_down = False  # and so looking after lost links
        self._called_after_loss = self._told_of_loss = False
        self._told_at: list[int] | None = None  # the program counter at the last error
        for peer in sorted(set(range(self.parties)) - {self.pid}):
            link = self.links[peer] = MpycLink(self, peer, mpc.parties[peer].protocol)
            mpc.parties[peer].protocol = _Connection(self, link)
        mpc.shutdown = self.shutdown

    def start(self, call: int) -> Session:
        """Start one of our calls. It fails at once if a peer is lost."""
        lost, session = self._lost(), self.open(Session(self, call))
        self._called_after_loss = bool(lost)
        for peer in [*blamed_among(lost), *lost]:  # the first fault stands
            session.judge.lose(peer, lost[peer])
        return session

    def close(self, session: Session) -> None:
        super().close(session)
        self._shutdown_wait = math.inf if session.answered else session.judge.timeout
        for peer, reason in self._lost().items():
            if reason != Reason.COMMAND:
                self.drop(peer)

    def drop(self, peer: int) -> None:
        self.links[peer].close(Reason.LOST)

    def note_error(self) -> None:
        """Note that one of our calls is raising an error in the script."""
        self._told_of_loss |= bool(self._lost())
        self._told_at = list(self.mpc._program_counter)

    def require(self, link: MpycLink) -> None:
        """Fail an operation of MPyC's that needs a lost link, which stops the event loop.

        A call that the loss has cut short goes first, since the script can catch its error.
        """
        if link.lost is None or self._shutting_down:
            return
        if self._called_after_loss or not self.sessions:
            raise self._error(self._lost())
        self.mpc._loop.call_later(_GRACE, self._stop_unless_told)

    def _stop_unless_told(self) -> None:
        if not (self._told_of_loss or self.closed):
            self.closed = True
            self.mpc._loop.stop()
            raise self._error(self._lost())  # for the loop to log

    def _error(self, lost: dict[int, Reason]) -> PeerError:
        """Name all the parties that are lost: some may only have left because of another."""
        message = joined("; ", map(explain, lost, lost.values()))
        return with_log_advice(self.mpc, PeerError(message, blamed_among(lost)[0]))

    async def shutdown(self) -> None:
        """Do MPyC's shutdown, which by itself waits forever for a party that goes meanwhile."""
        mpc = self.mpc
        if self.start_time != mpc.start_time:  # restarted, and no call of ours was made since
            await type(mpc).shutdown(mpc)
            return
        while self.sessions or (mpc._pc_level > mpc._program_counter[1] and not self._lost()):
            await asyncio.sleep(_POLL)
        self.closed = True
        # A party that does not catch a call's error leaves at once, so its loss is expected too.
        told = self._told_of_loss or self._told_at == mpc._program_counter
        self._shutting_down = True
        try:
            missing = await (self._close_links() if self._lost() else self._shut_down_mpyc(told))
        finally:
            self._shutting_down = False
        if missing and not told:
            raise self._error(missing)

    async def _close_links(self) -> dict[int, Reason]:
        """Close the links without MPyC. Return the peers that were lost before."""
        mpc, missing = self.mpc, self._lost()
        mpc._pc_level = mpc._program_counter[1]  # what is still pending will never finish
        mpc._program_counter[0] += 1  # as MPyC's shutdown would, so that a restart is in step
        for link in self.links.values():
            link.hang_up()
        await wait_until(lambda: len(self._lost()) == len(self.links), 1.0)  # for what is unsent
        return missing

    async def _shut_down_mpyc(self, told: bool) -> dict[int, Reason]:
        """Let MPyC shut down. Return the peers that were lost before their last message."""
        missing: dict[int, Reason] = {}
        stand_in = asyncio.ensure_future(self._stand_in_for_lost(missing, told))
        try:
            await type(self.mpc).shutdown(self.mpc)
        finally:
            stand_in.cancel()
        return missing

    def _lost(self) -> dict[int, Reason]:
        return {peer: link.lost for peer, link in self.links.items() if link.lost is not None}

    async def _stand_in_for_lost(self, missing: dict[int, Reason], told: bool) -> None:
        """MPyC's shutdown awaits a last message from each peer, then the end of all links."""
        deadline = time.monotonic() + self._shutdown_wait
        while True:
            await asyncio.sleep(_POLL)
            if told and time.monotonic() > deadline:
                for peer in self.links:
                    self.drop(peer)
            for peer, reason in self._lost().items():
                for waiter in self.links[peer].exchanger.buffers.values():
                    if isinstance(waiter, asyncio.Future) and not waiter.done():
                        waiter.set_result(pickle.dumps(peer))
                        missing[peer] = reason
            all_closed = self.mpc.parties[self.mpc.pid].protocol
            if len(self._lost()) == len(self.links) and not all_closed.done():
                all_closed.set_result(None)


class _Connection:
    """MPyC's connection to a peer, as its operations see it."""

    def __init__(self, hub: MpycHub, link: MpycLink) -> None:
        self._hub, self._link = hub, link

    def __getattr__(self, name: str) -> Any:
        return getattr(self._link.exchanger, name)

    def send(self, label: int, payload: bytes) -> None:
        link = self._link
        if link.lost is None and link.exchanger.transport.is_closing():
            link.close(Reason.LOST)  # the event loop has yet to tell it
        self._hub.require(link)
        if link.lost is None:
            link.exchanger.send(label, payload)

    def receive(self, label: int) -> Any:
        if label not in getattr(self._link.exchanger, "buffers", ()):
            self._hub.require(self._link)
        return self._link.exchanger.receive(label)

    def close_connection(self) -> None:
        """On an error, `async with mpc` closes even a connection that has ended."""
        self._link.hang_up()


def with_log_advice(mpc: Any, error: PeerError) -> PeerError:
    """With -M alone, MPyC starts the other parties itself and discards all that they print."""
    options = mpc.options
    started_here = options.index is None and not (options.parties or options.config)
    if not error.party or not started_here or options.output_windows:
        return error
    advice = "{}; to see its output, which -M hides, add --output-file and read party{}_{}.log"
    if options.output_file:
        advice = "{}; its output is in party{}_{}.log"
    return PeerError(Message(advice, text_of(error), options.M, error.party), error.party)
