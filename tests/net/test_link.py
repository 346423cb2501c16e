"""The command's link, over connections that end or are damaged at any byte."""

import asyncio
import random
from types import SimpleNamespace
from unittest import mock

import pytest

from mpyc_tpsi.net.calls.failures import Reason
from mpyc_tpsi.net.links.frames import HEADER_BYTES, MAX_PAYLOAD, Frame, Kind
from mpyc_tpsi.net.links.link import Link
from mpyc_tpsi.protocols.call.opening import Greeting


class End:
    def __init__(self, pid):
        self.delivered, self.membership = [], mock.Mock()
        hub = SimpleNamespace(senders={}, deliver=lambda _, frame: self.delivered.append(frame))
        self.link = Link(hub, self.membership, 1 - pid, Greeting(pid, {}))


async def connect(ends, change):
    """Serve one connection until nothing moves. `change` maps what is written to what arrives."""
    readers, written = [asyncio.StreamReader() for _ in ends], [bytearray() for _ in ends]
    transports = [mock.Mock(write=data.extend, is_closing=lambda: False) for data in written]
    serving = asyncio.gather(
        *(end.link.serve(readers[i], transports[i]) for i, end in enumerate(ends)),
        return_exceptions=True,
    )
    arrived = [0, 0]
    for _ in range(10):
        for i in 0, 1:
            data = change(bytes(written[i]))[arrived[i] :]
            readers[1 - i].feed_data(data)
            arrived[i] += len(data)
        await asyncio.sleep(0)
    for reader in readers:
        reader.feed_eof()
    assert all(isinstance(error, EOFError) for error in await serving)


def data_frame(rng):
    return Frame(Kind.DATA, 1, 0, 0, memoryview(rng.randbytes(rng.choice([0, 9, 100_000]))))


@pytest.mark.parametrize("seed", range(5))
def test_each_frame_arrives_once_and_in_order_and_few_are_kept(seed):
    rng, ends, sent = random.Random(seed), [End(0), End(1)], [[], []]

    async def run():
        for _ in range(20):
            for i in rng.choices([0, 1], k=10):
                sent[i].append(data_frame(rng))
                ends[i].link.send(sent[i][-1].pack())
            limit = rng.randrange(rng.choice([2000, 500_000]))
            await connect(ends, lambda data, limit=limit: data[:limit])
        await connect(ends, lambda data: data)

    asyncio.run(run())
    assert [ends[1].delivered, ends[0].delivered] == sent
    for end in ends:
        assert sum(map(len, end.link._kept)) < 400_000
        assert not end.membership.lose.called and not end.membership.restart.called


@pytest.mark.parametrize("seed", range(20))
def test_a_stream_that_loses_or_gains_bytes_is_refused(seed):
    """Otherwise a garbled length could swallow the heartbeats, and look alive forever."""
    rng, ends = random.Random(seed), [End(0), End(1)]
    for size in 0, 0, 31, 900, MAX_PAYLOAD, 1000:
        ends[0].link.send(bytes(HEADER_BYTES + size))
    at, shift = rng.randrange(1100, 1300), rng.choice([-3, -1, 1, 7])
    asyncio.run(connect(ends, lambda data: data[:at] + data[at + shift :]))
    ends[1].membership.lose.assert_called_once_with(0, Reason.MALFORMED)
