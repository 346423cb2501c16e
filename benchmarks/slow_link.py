"""Forward loopback ports with a delay and a rate in each direction, to see what a link costs.

    python benchmarks/slow_link.py MILLISECONDS MBITS FROM:TO [FROM:TO ...]

Each connection has MBITS megabits a second each way, or with 0 no limit. This delays bytes,
not packets, so TCP's own slow start and windows are not part of the measurement.
"""

import asyncio
import contextlib
import functools
import sys
from collections.abc import Callable
from dataclasses import dataclass


@dataclass
class Link:
    """One direction of a connection."""

    delay: float  # seconds
    rate: float  # bytes a second, or 0
    free: float = 0.0  # when all bytes so far will have left

    def arrival(self, now: float, size: int) -> float:
        """Return when bytes that are sent now reach the other end."""
        self.free = max(self.free, now) + (size / self.rate if self.rate else 0)
        return self.free + self.delay


async def pump(link: Link, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
    loop = asyncio.get_running_loop()
    queue: asyncio.Queue[tuple[float, bytes]] = asyncio.Queue()

    async def deliver() -> None:
        while (item := await queue.get())[1]:
            await asyncio.sleep(item[0] - loop.time())
            writer.write(item[1])
        writer.close()

    delivering = asyncio.ensure_future(deliver())
    with contextlib.suppress(OSError):
        while data := await reader.read(2**20):
            queue.put_nowait((link.arrival(loop.time(), len(data)), data))
    queue.put_nowait((0.0, b""))
    await delivering


async def forward(
    link: Callable[[], Link], port: int, reader: asyncio.StreamReader, writer: asyncio.StreamWriter
) -> None:
    while True:  # the party behind the port may not have started yet
        with contextlib.suppress(OSError):
            far_reader, far_writer = await asyncio.open_connection("127.0.0.1", port, limit=2**20)
            break
        await asyncio.sleep(0.05)
    await asyncio.gather(pump(link(), reader, far_writer), pump(link(), far_reader, writer))


async def main(milliseconds: str, megabits: str, *routes: str) -> None:
    link = functools.partial(Link, float(milliseconds) / 1000, float(megabits) * 1e6 / 8)
    for route in routes:
        source, target = map(int, route.split(":"))
        serve = functools.partial(forward, link, target)
        await asyncio.start_server(serve, "127.0.0.1", source, limit=2**20)
    await asyncio.Event().wait()


if __name__ == "__main__":
    asyncio.run(main(*sys.argv[1:]))
