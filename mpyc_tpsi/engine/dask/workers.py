"""A party's Dask client, with calls that cannot hang and a check that no worker is lost.

Dask would compute again what a lost worker had, from files that may have changed since, and would
wait for ever if no worker were left. So we note every worker that comes, and need them all.
"""

import asyncio
import concurrent.futures
import contextlib
import errno
import threading
import time
from collections.abc import Awaitable, Callable, Iterator, Sequence
from typing import Any, TypeVar

import distributed

from mpyc_tpsi import __version__
from mpyc_tpsi.errors import InputError, TPSIError
from mpyc_tpsi.net.tasks import both, wait_until

T = TypeVar("T")

_CHECK_EVERY = 1.0  # seconds


def lost(what: str) -> TPSIError:
    return TPSIError(f"this party's cluster has lost {what}")


class Cluster:
    """The blocking methods of `client` are for `call`. `timeout` is how long any may be silent."""

    def __init__(self, client: Any, timeout: float) -> None:
        self.client, self.timeout = client, timeout
        self._signs: dict[str, tuple[float, float]] = {}  # a worker's last heartbeat, and when

    @property
    def workers(self) -> list[str]:
        return list(self._signs)

    async def start(self) -> None:
        """Wait for a first worker."""
        end = time.monotonic() + self.timeout
        while not await self._ask_scheduler():
            if time.monotonic() > end:
                start = f"start one with `dask worker {self.client.scheduler.address}`"
                raise InputError(f"the cluster has had no worker until the timeout: {start}")
            await asyncio.sleep(_CHECK_EVERY / 10)
        await self._check()

    async def call(self, function: Callable[..., T], *args: Any) -> T:
        """Block in a thread that cannot hold up the process's exit."""
        outcome: concurrent.futures.Future[T] = concurrent.futures.Future()
        outcome.set_running_or_notify_cancel()

        def run() -> None:
            try:
                outcome.set_result(function(*args))
            except (TPSIError, MemoryError) as error:
                outcome.set_exception(error)
            except (Exception, asyncio.CancelledError) as error:
                outcome.set_exception(_explained(error))

        threading.Thread(target=run, daemon=True).start()
        return await asyncio.wrap_future(outcome)

    async def finish(self, futures: Sequence[Any]) -> None:
        """Wait for tasks, and raise the first error. Their results stay on the workers."""

        def wait() -> None:
            for future in distributed.as_completed(futures, loop=self.client.loop):
                if future.status != "finished":
                    future.result()

        with _released_on_failure(futures):
            await self.call(wait)

    async def gather(self, futures: Sequence[Any]) -> list[Any]:
        with _released_on_failure(futures):
            return list(await self.call(self.client.gather, futures))

    async def submit(self, function: Callable[..., Any], *columns: Sequence[Any]) -> list[Any]:
        """Start a task for each row of arguments."""
        return list(await self.call(lambda: self.client.map(function, *columns, pure=False)))

    async def watching(self, work: Awaitable[T]) -> T:
        """Return the work's result only if all the workers have been there until its end."""
        task = asyncio.ensure_future(work)

        async def watch() -> None:
            while not task.done():
                await asyncio.wait([task], timeout=_CHECK_EVERY)
                await self._check()

        try:
            return (await both(task, watch()))[0]
        except TPSIError as error:
            if error.__cause__ is not None:  # one of Dask's, which a loss explains better
                await self._check()
            raise

    def wait_for(self, work: Awaitable[T]) -> T:
        """As `watching`, but blocking, for use outside the call and its event loop."""
        with contextlib.closing(asyncio.new_event_loop()) as loop:
            return loop.run_until_complete(self.watching(work))

    async def _check(self) -> None:
        workers, now = await self._ask_scheduler(), time.monotonic()
        for address, (heartbeat, since) in self._signs.items():
            if address not in workers:
                raise lost(f"the worker at {address}, perhaps for lack of memory")
            state = workers[address]
            if state["status"] == "running" and state["last_seen"] != heartbeat:
                self._signs[address] = state["last_seen"], now
            elif now - since > self.timeout:
                how = "silent" if state["status"] == "running" else "short of memory"
                raise lost(f"the worker at {address}, which was {how} until the timeout")
        if new := [address for address in workers if address not in self._signs]:
            await self._check_versions(new)
            self._signs = dict.fromkeys(new, (0.0, now)) | self._signs

    async def _check_versions(self, workers: list[str]) -> None:
        """Python's comes first, since code that is sent to another Python can crash it."""
        whom = "contact with its scheduler or a worker"
        rule = "the cluster's scheduler and workers must all have"
        found = await self._ask(self.client.get_versions, whom)
        ours = _python(found["client"])
        for place, versions in {"the scheduler": found["scheduler"], **found["workers"]}.items():
            if (theirs := _python(versions)) != ours:
                raise InputError(f"{rule} Python {ours}, as this party does; {place} has {theirs}")
        if await self._ask(lambda: self._versions(workers), whom) != {__version__}:
            raise InputError(f"{rule} mpyc_tpsi {__version__}")

    async def _ask_scheduler(self) -> dict[str, Any]:
        def ask() -> dict[str, Any]:  # scheduler_info() would give its last answer if this fails
            return dict(self.client.sync(self.client.scheduler.identity)["workers"])

        return await self._ask(ask, "its scheduler")

    async def _ask(self, question: Callable[[], T], whom: str) -> T:
        asking = asyncio.ensure_future(self.call(question))
        try:
            await wait_until(lambda: asking.done() or self.client.status != "running", self.timeout)
            if not asking.done() or asking.exception():
                raise lost(whom)
            return asking.result()
        finally:
            asking.cancel()

    def _versions(self, workers: list[str]) -> set[str | None]:
        def version() -> str | None:  # sent whole, so that it runs without the package
            try:
                import mpyc_tpsi
            except ImportError:
                return None
            return mpyc_tpsi.__version__

        theirs = self.client.run(version, workers=workers).values()
        return {*theirs, self.client.run_on_scheduler(version)}


def _python(versions: dict[str, Any]) -> str:
    return ".".join(versions["host"]["python"].split(".")[:2])


def _explained(error: BaseException) -> TPSIError:
    """Word one of Dask's errors without its text, which could hold an item."""
    failure = TPSIError(f"this party's cluster failed with {type(error).__name__}")
    if getattr(error, "errno", None) == errno.ENOSPC or "OutOfDisk" in type(error).__name__:
        failure = InputError(
            "a worker's disk is full: give it more room, by TMPDIR or its --local-directory"
        )
    failure.__cause__ = error
    return failure


@contextlib.contextmanager
def _released_on_failure(futures: Sequence[Any]) -> Iterator[None]:
    """Let Dask drop work that nobody is waiting for any more."""
    try:
        yield
    except BaseException:
        for future in futures:
            future.release()
        raise
