"""A TCP proxy on loopback whose connections can be swallowed at a chosen byte, as by a NAT."""

import asyncio
import contextlib
import math
from collections import deque

UP, DOWN, BOTH = (0,), (1,), (0, 1)  # from the caller, to it, or both


class Passage:
    """One connection. After `left` more bytes, nothing passes in the directions `lost`."""

    def __init__(self, left=math.inf, lost=BOTH):
        self.left, self.lost, self.carried, self.ends = left, lost, [], []

    def swallow(self, after=0, lost=BOTH):
        self.left, self.lost = after, lost

    def reset(self):
        for end in self.ends:
            end.transport.abort()

    async def copy(self, way, source, target, before):
        with contextlib.suppress(OSError):
            while data := await source.read(2**14):
                await before(data)
                passed = data[: min(self.left, len(data))] if way in self.lost else data
                self.left = max(0, self.left - len(data))
                self.carried.append(len(passed))
                target.write(passed)
        if self.left or way not in self.lost:
            target.close()


class Proxy:
    """New connections take the `planned` passages first. `before` is awaited with all data."""

    def __init__(self, port, before=lambda _: asyncio.sleep(0)):
        self._target, self._before = port, before
        self.planned, self.passages = deque(), []

    async def __aenter__(self):
        self._server = await asyncio.start_server(self._serve, "127.0.0.1")
        self.port = self._server.sockets[0].getsockname()[1]
        return self

    async def __aexit__(self, *_):
        self._server.close()
        for passage in self.passages:
            passage.reset()

    def live(self):
        return [each for each in self.passages if not any(end.is_closing() for end in each.ends)]

    async def _serve(self, reader, writer):
        try:
            inward, outward = await asyncio.open_connection("127.0.0.1", self._target)
        except OSError:
            return writer.close()
        self.passages.append(passage := self.planned.popleft() if self.planned else Passage())
        passage.ends = writer, outward
        with contextlib.suppress(asyncio.CancelledError):  # Python 3.11 would log it
            await asyncio.gather(
                passage.copy(0, reader, outward, self._before),
                passage.copy(1, inward, writer, self._before),
            )
