"""Route frames between a party's links and the calls that are in flight on them."""

import ipaddress
from collections import defaultdict
from collections.abc import Callable, Sequence

from mpyc_tpsi.net import tasks
from mpyc_tpsi.net.calls.session import Session
from mpyc_tpsi.net.links.frames import Frame


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return host.lower() == "localhost"


class Hub:
    """Each link enters its `send` in `senders`, and calls `deliver` with what it receives."""

    def __init__(self, pid: int, hosts: Sequence[str], workers: int | None) -> None:
        self.pid, self.parties = pid, len(hosts)
        local = sum(host == hosts[pid] or is_loopback(host) for host in hosts)
        self.workers = max(0, workers or 0) or tasks.fair_workers(local)
        self.senders: dict[int, Callable[[bytes], None]] = {}
        self.sessions: dict[int, Session] = {}
        self._early: dict[int, list[tuple[int, Frame]]] = defaultdict(list)
        self._ended: set[int] = set()

    def open(self, session: Session) -> Session:
        """Start a call, and give it the frames that have come before it."""
        self.sessions[session.call] = session
        for peer, frame in self._early.pop(session.call, []):
            session.deliver(peer, frame)
        return session

    def close(self, session: Session) -> None:
        del self.sessions[session.call]
        self._ended.add(session.call)

    def deliver(self, peer: int, frame: Frame) -> None:
        if frame.call in self.sessions:
            self.sessions[frame.call].deliver(peer, frame)
        elif frame.call not in self._ended:
            self._early[frame.call].append((peer, frame))

    def post(self, peer: int, frame: Frame) -> None:
        self.senders[peer](frame.pack())

    def drop(self, peer: int) -> None:
        """Discard what a peer has sent for calls that have not started."""
        for early in self._early.values():
            early[:] = [entry for entry in early if entry[0] != peer]
