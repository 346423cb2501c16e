"""Parties in one event loop whose frames a test can change, each with its own outcome."""

import asyncio

from mpyc_tpsi import PeerError
from mpyc_tpsi.net.calls.session import Session
from mpyc_tpsi.net.links.memory import MemoryNetwork


class Wire(MemoryNetwork):
    """`tamper` turns each frame that this party sends into another, or into None to lose it."""

    def tamper(self, frame):
        return frame

    def post(self, peer, frame):
        if (frame := self.tamper(frame)) is not None:
            super().post(peer, frame)

    def die(self):
        self.tamper = lambda frame: None
        for peer in set(range(self.parties)) - {self.pid}:
            asyncio.get_running_loop().call_soon(self.drop, peer)


def outcomes(parties, body):
    """Run `await body(session)` at each party. Return each one's result or error."""

    async def party(session):
        session.task = asyncio.current_task()
        return await session.run(lambda: body(session))

    async def run():
        sessions = []
        sessions += [Session(Wire(pid, parties, sessions), 0) for pid in range(parties)]
        return await asyncio.gather(*map(party, sessions), return_exceptions=True)

    return asyncio.run(run())


def assert_blamed(found, culprit, words, context=""):
    """Check that every party but the culprit has failed, and says why."""
    for pid, error in enumerate(found):
        if pid != culprit:
            assert isinstance(error, PeerError), (context, pid, error)
            assert error.party == culprit, (context, pid, error)
            assert f"party {culprit} {words}" in str(error), (context, pid, error)
