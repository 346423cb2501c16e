"""Forward loopback ports with a delay in each direction, to see what latency costs.

    python benchmarks/relay.py MILLISECONDS FROM:TO [FROM:TO ...]

It delays bytes, not packets, so TCP's own slow start and windows are not part of the measurement.
"""

import asyncio
import contextlib
import functools
import sys


async def pump(delay: float, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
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
            queue.put_nowait((loop.time() + delay, data))
    queue.put_nowait((0.0, b""))
    await delivering


async def forward(
    delay: float, port: int, reader: asyncio.StreamReader, writer: asyncio.StreamWriter
) -> None:
    while True:  # the party behind the port may not have started yet
        with contextlib.suppress(OSError):
            far_reader, far_writer = await asyncio.open_connection("127.0.0.1", port, limit=2**20)
            break
        await asyncio.sleep(0.05)
    await asyncio.gather(pump(delay, reader, far_writer), pump(delay, far_reader, writer))


async def main(milliseconds: str, *routes: str) -> None:
    for route in routes:
        source, target = map(int, route.split(":"))
        serve = functools.partial(forward, float(milliseconds) / 1000, target)
        await asyncio.start_server(serve, "127.0.0.1", source, limit=2**20)
    await asyncio.Event().wait()


if __name__ == "__main__":
    asyncio.run(main(*sys.argv[1:]))
