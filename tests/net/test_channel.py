"""Channels: order, checked lengths and flow control."""

import asyncio
import random

import numpy as np
import pytest

from mpyc_tpsi.core.algebra import field
from mpyc_tpsi.net.calls import channel as channel_module
from mpyc_tpsi.net.calls.channel import Channel
from mpyc_tpsi.net.calls.failures import Reason
from mpyc_tpsi.net.calls.session import MAX_WINDOW
from mpyc_tpsi.net.links.frames import MAX_PAYLOAD, Frame, Kind, stream_of
from mpyc_tpsi.net.tasks import together
from tests.net.wired import assert_blamed, outcomes
from tests.support import in_memory

WRONG = "sent a message of the wrong length"


@pytest.mark.parametrize("seed", range(20))
def test_messages_arrive_in_order_and_unread_bytes_stay_within_the_window(seed, monkeypatch):
    rng = random.Random(seed)
    piece, window = rng.choice([16, 100]), rng.choice([1, 50, 101, 1000])
    monkeypatch.setattr(channel_module, "MAX_PAYLOAD", piece)
    monkeypatch.setattr(channel_module, "MAX_WINDOW", window)
    sizes = [0, 1, piece - 1, piece, piece + 1, window, 5 * window + 3]
    messages = {
        (sender, receiver, name): [rng.randbytes(rng.choice(sizes)) for _ in range(8)]
        for sender in range(3)
        for receiver in {0, 1, 2} - {sender}
        for name in "ab"
    }

    async def dawdle(session):
        for _ in range(rng.choice([0, 0, 1, 40])):
            await asyncio.sleep(0)
            assert all(stream.unread < window + piece for stream in session.streams.values())

    async def party(session):
        async def write(peer, name):
            for message in messages[session.pid, peer, name]:
                await Channel(session, peer, name).send(np.frombuffer(message, np.uint8))
                await dawdle(session)

        async def read(peer, name):
            for message in messages[peer, session.pid, name]:
                await dawdle(session)
                found = await Channel(session, peer, name).receive((len(message),), np.uint8)
                assert found.tobytes() == message

        await together(*(f(p, n) for f in (write, read) for p in session.peers for n in "ab"))

    assert outcomes(3, party) == [None] * 3


def test_an_array_keeps_its_shape_across_frames_and_windows():
    array = np.arange(MAX_WINDOW // 4 + 6, dtype=np.uint64).reshape(2, -1).T

    async def party(session):
        channel = Channel(session, 1 - session.pid, "x")
        return await (
            channel.receive(array.shape, np.uint64) if session.pid else channel.send(array)
        )

    assert np.array_equal(in_memory(2, party)[1], array)


def test_a_channel_has_one_key_at_both_ends_and_no_other_has_it():
    async def party(session):
        channel = Channel(session, 1 - session.pid, "x")
        return channel.key.data, (channel / "y").key.data

    (first, same), (second, _) = in_memory(2, party), in_memory(2, party)
    assert first == same and len({*first, *second}) == 4


@pytest.mark.parametrize(
    ("sent", "expected"),
    [
        (0, 4),
        (4, 0),
        (3, 4),
        (5, 4),
        (MAX_PAYLOAD, 2 * MAX_PAYLOAD),
        (MAX_PAYLOAD + 1, MAX_PAYLOAD),
    ],
)
def test_a_wrong_length_is_refused_while_its_sender_waits_for_the_reply(sent, expected):
    async def party(session):
        channel = Channel(session, 1 - session.pid, "x")
        if session.pid == 1:
            await channel.send(np.zeros(sent, np.uint8))
        await channel.receive((expected,), np.uint8)

    assert_blamed(outcomes(2, party), 1, WRONG)


async def send_nothing(channel):
    pass


async def send_a_symbol_outside_the_field(channel):
    await channel.send(np.array([field.P], np.uint16))


async def send_one_too_many(channel):
    await (channel / "other").send(np.zeros(1, np.uint16))
    await channel.send(np.zeros(1, np.uint16))


async def credit_what_was_never_sent(channel):
    channel.session.post(0, Kind.CREDIT, 7, 1)
    await asyncio.Event().wait()


async def ignore_the_window(channel):
    for _ in range(MAX_WINDOW // MAX_PAYLOAD + 2):
        channel.session.post(0, Kind.DATA, 7, MAX_PAYLOAD, memoryview(bytes(MAX_PAYLOAD)))
    await asyncio.Event().wait()


@pytest.mark.parametrize(
    "misbehave",
    [
        send_nothing,
        send_a_symbol_outside_the_field,
        send_one_too_many,
        credit_what_was_never_sent,
        ignore_the_window,
    ],
)
def test_a_peer_that_breaks_the_rules_is_named_by_a_bystander_too(misbehave):
    async def party(session):
        if session.pid == 0:
            await Channel(session, 1, "x").receive_symbols(1)
        if session.pid == 1:
            await misbehave(Channel(session, 0, "x"))

    assert_blamed(outcomes(3, party), 1, WRONG)


def test_a_sender_does_not_wait_for_a_reader_that_has_finished():
    async def party(session):
        if session.pid == 0:
            await Channel(session, 1, "x").send(np.zeros(2 * MAX_WINDOW, np.uint8))

    assert_blamed(outcomes(2, party), 1, WRONG)


def test_a_message_that_comes_with_the_news_of_a_loss_frames_nobody():
    """Data is dropped once the call has failed, so its sender must not seem to have skipped it."""

    async def party(session):
        def all_at_once():
            session.judge.lose(1, Reason.LOST)
            session.deliver(2, Frame(Kind.DATA, 0, stream_of("x"), 1, memoryview(b"x")))
            session.deliver(2, Frame(Kind.DONE, 0))

        if session.pid == 0:
            asyncio.get_running_loop().call_soon(all_at_once)
        await Channel(session, 2 if session.pid == 0 else 0, "x").receive((1,), np.uint8)

    assert str(outcomes(3, party)[0]) == "party 1 is gone: its connection closed"
