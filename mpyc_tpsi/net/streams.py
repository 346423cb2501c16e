"""A named stream between two parties: its unread frames and its credit."""

import asyncio
from collections import deque

from mpyc_tpsi.net.frames import Frame


class Stream:
    """The state that a session's incoming frames and a channel's calls meet in."""

    def __init__(self) -> None:
        self.inbox: deque[Frame] = deque()
        self.unread = 0  # bytes in the inbox
        self.uncredited = 0  # bytes that we have read and not yet told the peer about
        self.in_flight = 0  # bytes that we have sent and the peer has not yet credited
        self._change = asyncio.Event()

    def notify(self) -> None:
        self._change.set()

    async def changed(self) -> None:
        self._change.clear()
        await self._change.wait()
