"""Two parties' real connectors and judges, in simulated time, with swallowed connections."""

import asyncio
import contextlib
import functools
import itertools
import selectors
import socket
from collections import defaultdict
from types import SimpleNamespace

import pytest

from mpyc_tpsi.cli.commands.certs import make_certificates
from mpyc_tpsi.net.links import tls as tls_module
from mpyc_tpsi.net.links.connect import Connector
from mpyc_tpsi.net.links.frames import Frame, Kind
from mpyc_tpsi.net.links.relay import NO_ADDRESS, Relay, dial
from mpyc_tpsi.net.membership.membership import Membership
from mpyc_tpsi.net.tasks import both
from mpyc_tpsi.protocols.call.opening import Greeting
from tests.net.swallowing import BOTH, DOWN, UP, Passage, Proxy

TIMEOUT = 9  # shorter than the limit on a handshake, which therefore mends nothing here
STEP = 0.25


class SkippingLoop(asyncio.SelectorEventLoop):
    """Its clock moves only when no socket has anything, and then jumps to the next timer."""

    def __init__(self):
        self.now, self.was_busy, selector = 0.0, False, selectors.DefaultSelector()
        select = selector.select

        def skip(seconds):
            events = select(0.001 if seconds != 0 and self.was_busy else 0)  # for bytes under way
            self.was_busy = bool(events) or (self.was_busy and seconds == 0)
            self.now += 0 if events else seconds or 0
            return events

        selector.select = skip
        super().__init__(selector)

    def time(self):
        return self.now

    async def getaddrinfo(self, *place, **options):
        return socket.getaddrinfo(*place, **options)


def simulate(scenario):
    async def whole():
        try:
            async with contextlib.AsyncExitStack() as stack:
                return await scenario(stack)
        finally:
            while running := asyncio.all_tasks() - {asyncio.current_task()}:
                for task in running:
                    task.cancel()
                await asyncio.wait(running, timeout=0.01)

    with contextlib.closing(SkippingLoop()) as loop:
        return loop.run_until_complete(whole())


async def start_relay(stack):
    """Act as the transit relay at its worst: join the oldest caller, and drop the others."""
    waiting = defaultdict(list)

    async def serve(reader, writer):
        with (
            contextlib.suppress(OSError, ValueError, asyncio.CancelledError),
            contextlib.closing(writer),
        ):
            _, _, token, _, _, side = (await reader.readuntil()).split()
            own = SimpleNamespace(side=side, writer=writer, partner=None)
            queue = [each for each in waiting.pop(token, []) if not each.writer.is_closing()]
            if queue and queue[0].side != side:
                own.partner, queue[0].partner = queue[0].writer, writer
                writer.write(b"ok\n"), own.partner.write(b"ok\n")
                for each in queue[1:]:
                    each.writer.close()
            else:
                waiting[token] = [*queue, own]
            try:
                while data := await reader.read(2**14):
                    own.partner.write(data)
            finally:
                own.partner and own.partner.close()

    server = await asyncio.start_server(serve, "127.0.0.1")
    stack.callback(server.close)
    return server.sockets[0].getsockname()[1]


class Site:
    """Party 0 or 1, which sends a numbered heartbeat every second. Any other parties are absent."""

    def __init__(self, pid, port, listener, tls, relayed, parties):
        self.pid, self.senders, self.heard, self.warnings = pid, {}, [], []
        self.judge = Membership(pid, parties, 2)
        self.judge.timeout = TIMEOUT
        self.judge.agreement.started = frozenset([0, 1])  # so a closed link has only 4 seconds
        addresses = [NO_ADDRESS if relayed else ("127.0.0.1", port)] * parties
        relay = Relay("127.0.0.1", port, "job") if relayed else None
        connector = Connector(self, self.judge, Greeting(pid, {}), addresses, tls, (), relay)
        if parties > 2:
            keep = connector._dial
            connector._dial = lambda peer: keep(peer) if peer == 1 else asyncio.sleep(0)
        self.link = connector.links[1 - pid]
        self.task = asyncio.create_task(
            both(connector.run(listener, self.warnings.append), self.beat())
        )

    def deliver(self, _, frame):
        self.heard.append(frame.number)

    async def beat(self):
        for number in itertools.count():
            self.link.send(Frame(Kind.BEAT, 0, 0, number).pack())
            for _ in range(round(1 / STEP)):
                await asyncio.sleep(STEP)
                self.judge.tick(STEP)


class Pair:
    """The `way` is "direct", or says which party has the proxy between itself and the relay."""

    async def open(self, stack, way, tls, parties=2, before=lambda _: asyncio.sleep(0)):
        self.options = tls, way != "direct", parties
        if way == "direct":
            self.listener = stack.enter_context(socket.create_server(("127.0.0.1", 0)))
            target = self.listener.getsockname()[1]
        else:
            self.listener, target = None, await start_relay(stack)
        self.proxy = await stack.enter_async_context(Proxy(target, before))
        self.ports = [target, self.proxy.port] if way == "higher" else [self.proxy.port, target]
        return self

    def start(self, pid):
        return Site(pid, self.ports[pid], self.listener if pid else None, *self.options)

    async def connect(self):
        self.sites = [self.start(0), self.start(1)]
        await self.talk(1)

    async def talk(self, beats=2):
        """Wait for more heartbeats at each end. None may be missing, and nobody may be lost."""
        goals = [len(site.heard) + beats for site in self.sites]
        while any(len(site.heard) < goal for site, goal in zip(self.sites, goals, strict=True)):
            await asyncio.sleep(STEP)
            for site in self.sites:
                assert not site.task.done() and 1 - site.pid not in site.judge.seen
                assert site.heard == list(range(len(site.heard)))

    def in_use(self):
        return max(self.proxy.live(), key=lambda passage: sum(passage.carried))


@pytest.fixture(autouse=True)
def certificates(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    make_certificates(2, tmp_path / ".config")
    monkeypatch.setattr(tls_module, "Credentials", functools.cache(tls_module.Credentials))


def places(way, tls):
    """Return offsets before and inside each flight up to the first frames, with directions."""

    async def scenario(stack):
        pair = await Pair().open(stack, way, tls)
        await pair.connect()
        return pair.in_use().carried

    ends = list(itertools.accumulate(simulate(scenario), initial=0))
    inside = [((a + b) // 2, BOTH) for a, b in itertools.pairwise(ends)]
    return [*itertools.product(ends[:-1], [UP, DOWN]), *inside]


WAYS = pytest.mark.parametrize("way", ["direct", "lower", "higher"])
TLS = pytest.mark.parametrize("tls", [False, True])


@WAYS
@TLS
@pytest.mark.parametrize("is_first", [True, False])
def test_a_connection_is_swallowed_at_any_stage(way, tls, is_first):
    async def scenario(stack):
        pair, passage = await Pair().open(stack, way, tls), Passage(offset, lost)
        if is_first:
            pair.proxy.planned.append(passage)
            await pair.connect()
        else:
            await pair.connect()
            if way == "higher":  # its spare connection is waiting already
                passage = pair.proxy.live()[-1]
                passage.swallow(max(0, offset - sum(passage.carried)), lost)
            else:
                pair.proxy.planned.append(passage)
            pair.in_use().reset()
        while passage.left and passage in pair.proxy.live():
            await pair.talk(1)
        await pair.talk()

    for offset, lost in places(way, tls):
        print(offset, lost)
        simulate(scenario)


@WAYS
def test_a_nat_forgets_all_connections_and_swallows_the_next_one_too(way):
    async def scenario(stack):
        pair = await Pair().open(stack, way, tls=True)
        await pair.connect()
        for passage in pair.proxy.passages:
            passage.swallow()
        pair.proxy.planned.append(Passage(300))
        await pair.talk()
        assert not pair.proxy.planned

    simulate(scenario)


@pytest.mark.parametrize("parties", [2, 64])
def test_only_the_higher_party_sees_a_reset(parties):
    async def scenario(stack):
        pair = await Pair().open(stack, "direct", False, parties)
        await pair.connect()
        pair.in_use().swallow()
        pair.in_use().ends[1].transport.abort()
        await pair.talk()

    simulate(scenario)


@WAYS
@TLS
def test_further_connections_neither_end_nor_replace_a_slow_one(way, tls):
    async def scenario(stack):
        pair = await Pair().open(stack, way, tls, before=lambda _: asyncio.sleep(0.7))
        await pair.connect()
        first = [site.link.transport for site in pair.sites]
        await pair.talk(12)
        assert len(pair.proxy.passages) > 1
        assert [site.link.transport for site in pair.sites] == first

    simulate(scenario)


@WAYS
@TLS
def test_a_link_that_is_held_up_for_long_comes_back(way, tls):
    """To its peer, a frozen party is one whose bytes all come late."""

    async def scenario(stack):
        moving = asyncio.Event()
        moving.set()
        pair = await Pair().open(stack, way, tls, before=lambda _: moving.wait())
        await pair.connect()
        for site in pair.sites:
            site.judge.timeout = 60
        moving.clear()
        await asyncio.sleep(50)
        assert all(site.link.transport for site in pair.sites)
        moving.set()
        await pair.talk()
        await asyncio.sleep(15)
        await pair.talk()

    simulate(scenario)


@WAYS
def test_a_second_copy_is_refused_and_does_not_hide_a_silence(way):
    async def scenario(stack):
        pair = await Pair().open(stack, way, tls=True)
        await pair.connect()
        first, passage = pair.sites[1].link.greeted, pair.in_use()
        copy = pair.start(0)
        await pair.talk()
        passage.swallow(lost=DOWN if way == "higher" else UP)
        await pair.talk()
        assert pair.sites[1].link.greeted == first and not copy.heard
        assert any("party 0 is connected already" in str(each) for each in pair.sites[1].warnings)

    simulate(scenario)


def test_a_relay_is_reached_although_its_first_address_is_silent():
    async def scenario(stack):
        loop, place = asyncio.get_running_loop(), ("127.0.0.1", await start_relay(stack))
        found, connect = socket.getaddrinfo(*place, type=socket.SOCK_STREAM), loop.sock_connect
        answers = [connect, lambda *_: asyncio.Event().wait()]
        loop.getaddrinfo = lambda *_, **__: asyncio.sleep(0, found * 2)
        loop.sock_connect = lambda *arguments: answers.pop()(*arguments)
        with await dial(*place, 10) as connection:
            assert connection.getpeername() == place

    simulate(scenario)


def test_a_stranger_with_one_token_is_no_hint_about_another_link():
    async def scenario(stack):
        relay = Relay("127.0.0.1", await start_relay(stack), "job")
        hub, judge, warnings = SimpleNamespace(pid=2, senders={}), Membership(2, 3, 3), []
        connector = Connector(hub, judge, Greeting(2, {}), [NO_ADDRESS] * 3, False, (), relay)
        running = asyncio.create_task(connector.run(None, warnings.append))
        await asyncio.sleep(0.5)
        reader, writer = await asyncio.open_connection(*relay[:2])
        with contextlib.closing(writer):
            writer.write(relay.request(0, 2, ()))
            assert await reader.readline() == b"ok\n"
            writer.write(b"GET /")
            await reader.read()
        assert not running.done() and [judge.hints[0]] == warnings
        assert "it has not come to the relay" in judge.hints[1]

    simulate(scenario)


@pytest.mark.parametrize("was_heard", [False, True])
def test_a_peer_has_until_the_timeout_to_return_to_a_relay_that_has_restarted(was_heard):
    judge = Membership(0, 2, 2)
    judge.agreement.started = frozenset([0, 1])
    judge.hear(1)
    judge.disconnect(1)
    judge.blocked.add(1)
    judge.tick(1)
    judge.blocked.clear()
    if was_heard:
        judge.hear(1)
        judge.disconnect(1)
    judge.tick(judge.timeout / 2)
    assert (1 in judge.seen) == was_heard
    judge.tick(judge.timeout)
    assert 1 in judge.seen
