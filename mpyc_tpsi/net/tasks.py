"""Running things side by side: coroutines in the event loop, and arithmetic in threads."""

import asyncio
import functools
import os
from collections.abc import Awaitable, Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

import numpy as np

T = TypeVar("T")
U = TypeVar("U")

_MAX_WORKERS = 2  # NumPy's calls are short here, so more threads only queue for the interpreter


async def together(*awaitables: Awaitable[T]) -> list[T]:
    """Like asyncio.gather, but the first failure also stops the others."""
    tasks = [asyncio.ensure_future(awaitable) for awaitable in awaitables]
    try:
        return await asyncio.gather(*tasks)
    finally:
        for task in tasks:
            task.cancel()


async def both(first: Awaitable[T], second: Awaitable[U]) -> tuple[T, U]:
    """`together`, for two results of different types."""
    results: list[Any] = await together(first, second)
    return results[0], results[1]


async def overlapped(step: Callable[[T], Awaitable[U]], jobs: Sequence[T], most: int) -> list[U]:
    """Do a step for each job, starting them in order, with at `most` so many under way at once."""
    results: dict[int, U] = {}
    waiting = enumerate(jobs)

    async def worker() -> None:
        for k, job in waiting:
            results[k] = await step(job)

    await together(*(worker() for _ in range(min(most, len(jobs)))))
    return [results[k] for k in range(len(jobs))]


async def pipeline(
    batches: Sequence[T],
    ask: Callable[[T], Awaitable[U]],
    collect: Callable[[T, U], Awaitable[None]],
    track: Callable[[Sequence[T]], Iterable[T]],
) -> None:
    """Send a request for each batch, and take in the answers meanwhile, so no round trip is waited.

    `collect` gets what `ask` returned. The channel's window limits how far `ask` can run ahead.
    """
    pending: asyncio.Queue[U] = asyncio.Queue()

    async def asking() -> None:
        for batch in batches:
            pending.put_nowait(await ask(batch))

    async def collecting() -> None:
        for batch in track(batches):
            await collect(batch, await pending.get())

    await together(asking(), collecting())


async def wait_until(condition: Callable[[], bool], seconds: float) -> None:
    end = asyncio.get_running_loop().time() + seconds
    while not condition() and asyncio.get_running_loop().time() < end:
        await asyncio.sleep(0.005)


def fair_workers(local_parties: int) -> int:
    """Return how many threads a party can use without taking cores from the other local ones."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(_MAX_WORKERS, max(1, (cores or 1) // local_parties))


@functools.cache
def pool(workers: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(workers, "mpyc_tpsi", _prepare_thread)


def _prepare_thread() -> None:
    # NumPy copies through a buffer whenever an inner loop is shorter than this, 8192 by default.
    np.setbufsize(256)
    # Once it has freed so large a block, glibc reuses smaller ones instead of mapping each anew.
    np.empty(2**24, np.uint8)


if hasattr(os, "register_at_fork"):  # a child inherits the pools but not their threads
    os.register_at_fork(after_in_child=pool.cache_clear)
