"""A shard as a Dask task, whose channels are those of the party's own process.

That process dials the worker's own port, with Dask's TLS if the cluster has it. So it opens no port
for its workers, and they need no route to a peer. It checks lengths, paces sends, and blames.

Dask can run a task again. But a task gets its seeds and its channels only over that connection,
which the party makes once for each shard, and the first to start takes it away.
"""

import asyncio
import contextlib
import itertools
import math
import pickle
import secrets
from dataclasses import dataclass
from typing import Any

import distributed
import numpy as np
from distributed.comm import connect
from numpy.typing import DTypeLike

from mpyc_tpsi.core.arrays import Array
from mpyc_tpsi.core.keys import Key
from mpyc_tpsi.engine.dask import shuffle
from mpyc_tpsi.engine.dask.workers import Cluster, lost
from mpyc_tpsi.errors import PeerError, TPSIError
from mpyc_tpsi.net.calls.channel import Channel
from mpyc_tpsi.net.calls.session import Session
from mpyc_tpsi.net.links.hub import Hub
from mpyc_tpsi.protocols.call import shards
from mpyc_tpsi.protocols.call.plan import Terms
from mpyc_tpsi.protocols.call.seeds import Seeds
from mpyc_tpsi.protocols.call.shard import Shard

_OPERATION = "mpyc_tpsi_shard"


@dataclass(frozen=True)
class Assignment:
    """What a worker is told of a shard, through the scheduler. The peers know all of it."""

    pid: int
    parties: int
    key: Key
    terms: Terms
    number: int


# In the party's process


async def prepare(cluster: Cluster) -> None:
    await cluster.call(lambda: cluster.client.run(_install, workers=cluster.workers))


async def run(
    cluster: Cluster,
    worker: str,
    session: Session,
    assigned: Assignment,
    entries: Any,
    seeds: shards.GetSeeds,
) -> Any:
    """Have a worker do a shard, given the future of its entries. Return that of its outcome."""
    token, client = secrets.token_hex(16), cluster.client
    try:
        comm = await connect(worker, **client.security.get_connection_args("client"))
        with contextlib.ExitStack() as stack:
            stack.callback(comm.abort)
            await comm.write({"op": _OPERATION, "token": token, "reply": False})
            await comm.read()
            place = {"workers": [worker], "key": f"shard-{token}"}
            task = await cluster.call(
                lambda: client.submit(_task, token, assigned, entries, **place)
            )
            await _serve(comm, session, seeds, asyncio.ensure_future(cluster.finish([task])))
    except OSError:
        raise lost(f"its connection to the worker at {worker}") from None
    return task


async def _serve(
    comm: Any, session: Session, seeds: shards.GetSeeds, finished: "asyncio.Future[None]"
) -> None:
    """Carry out a worker's requests side by side, until its task has finished."""

    async def answer(number: int, what: str, *details: Any) -> None:
        reply = b""
        if what == "blame":
            raise session.judge.blame(*details)
        if what == "seeds":
            reply = pickle.dumps(await seeds())
        elif what == "send":
            await Channel(session, *details[:3]).send(np.frombuffer(details[3], np.uint8))
        else:
            reply = (await Channel(session, *details[:3]).receive(details[3:], np.uint8)).tobytes()
        await comm.write((number, reply))

    reading = asyncio.ensure_future(comm.read())
    steps: set[asyncio.Future[Any]] = {finished, reading}
    try:
        while finished in steps:
            done, _ = await asyncio.wait(steps, return_when=asyncio.FIRST_COMPLETED)
            for step in done:
                request = step.result()
                steps.remove(step)
                if step is reading:
                    reading = asyncio.ensure_future(comm.read())
                    steps |= {reading, asyncio.ensure_future(answer(*request))}
    finally:
        for step in steps:
            if not step.cancel() and not step.cancelled():
                step.exception()  # so that asyncio does not log a second one


# At a worker

_unused: dict[str, "_Connection"] = {}


def _install(dask_worker: Any) -> None:
    dask_worker.handlers[_OPERATION] = _accept


async def _accept(comm: Any, token: str) -> None:
    connection = _unused[token] = _Connection(comm)
    try:
        with contextlib.suppress(OSError):
            await comm.write("ready")
            while True:
                number, reply = await comm.read()
                if not (waiting := connection.waiting.pop(number)).done():
                    waiting.set_result(reply)
    finally:
        _unused.pop(token, None)
        connection.closed.set()


def _task(token: str, assigned: Assignment, entries: Array) -> tuple[Array, Any] | None:
    """Return a leader's positions and shares, not yet decoded."""
    if (connection := _unused.pop(token, None)) is None:
        raise TPSIError(f"shard {assigned.number} has started before, and a second run would leak")
    distributed.secede()  # this thread only waits, and must not keep another call's shard waiting
    entries = shuffle.distinct(entries)
    digests = shards.padded(entries[:, :2], assigned.terms.sizes[assigned.pid])
    running = asyncio.run_coroutine_threadsafe(
        connection.run_shard(assigned, digests), connection.loop
    )
    shares = running.result()
    return None if shares is None else (entries[:, 2].copy(), shares)


class _Connection:
    def __init__(self, comm: Any) -> None:
        self.loop, self.closed = asyncio.get_running_loop(), asyncio.Event()
        self.waiting: dict[int, asyncio.Future[bytes]] = {}
        self._comm, self._numbers = comm, itertools.count()

    async def ask(self, *request: Any) -> bytes:
        number = next(self._numbers)
        self.waiting[number] = reply = asyncio.Future[bytes]()
        await self._comm.write((number, *request))
        return await reply

    async def run_shard(self, assigned: Assignment, digests: Array) -> Any:
        steps = [
            asyncio.ensure_future(s)
            for s in (self._run_shard(assigned, digests), self.closed.wait())
        ]
        try:
            await asyncio.wait(steps, return_when=asyncio.FIRST_COMPLETED)
            if not steps[0].done():
                raise TPSIError("the party has ended the call")
            return steps[0].result()
        finally:
            for step in steps:
                step.cancel()

    async def _run_shard(self, assigned: Assignment, digests: Array) -> Any:
        async def seeds() -> Seeds:
            given: Seeds = pickle.loads(await self.ask("seeds"))
            return given

        session = _Session(self, assigned)
        try:
            shard = Shard(session, assigned.terms, digests, assigned.number, _Channel)
            return await shards.run_shard(shard, seeds)
        except PeerError:
            assert session.judge.verdict is not None
            fault = session.judge.verdict[1]
            await self.ask("blame", fault.culprit, int(fault.reason))
            raise


class _Session(Session):
    def __init__(self, connection: _Connection, assigned: Assignment) -> None:
        no_links = Hub(assigned.pid, [""] * assigned.parties, workers=1)
        super().__init__(no_links, 0, assigned.terms.sizes)
        self.key, self.ask = assigned.key, connection.ask


class _Channel(Channel):
    session: _Session

    async def send(self, array: Array) -> None:
        if verdict := self.session.judge.verdict:  # a failed check must reveal no more
            raise verdict[0]
        await self.session.ask("send", self.peer, self.name, self._fan_in, array.tobytes())

    async def receive(self, shape: tuple[int, ...], dtype: DTypeLike) -> Array:
        size = math.prod(shape) * np.dtype(dtype).itemsize
        data = await self.session.ask("receive", self.peer, self.name, self._fan_in, int(size))
        return np.frombuffer(data, dtype).reshape(shape).copy()
