"""Decoding what arrives on a connection, however it is cut up or damaged."""

import asyncio
import random
import struct
from types import SimpleNamespace
from unittest import mock

import pytest

from mpyc_tpsi import PeerError
from mpyc_tpsi.net.calls.failures import Reason
from mpyc_tpsi.net.links.frames import HEADER_BYTES, MAX_PAYLOAD, Frame, Kind, unpack
from mpyc_tpsi.net.links.hub import is_loopback
from mpyc_tpsi.net.mpyc.hub import MpycHub
from tests.net.wired import outcomes

SEEDS = range(5)


def random_frame(rng):
    kind = rng.choice(list(Kind))
    payload = rng.randbytes(rng.choice([0, 1, 31, 900])) if kind == Kind.DATA else b""
    numbers = [rng.getrandbits(rng.choice([1, 4, 64])) for _ in range(2)]
    return Frame(kind, 0, *numbers, memoryview(payload))


class Transport:
    def __init__(self):
        self.written, self.closed = b"", False

    def write(self, data):
        self.written += data

    def abort(self):
        self.closed = True

    def is_closing(self):
        return self.closed

    def set_protocol(self, protocol):
        pass

    def get_extra_info(self, name):
        return None


def connected_link():
    """Return a link over MPyC's own framing, and the list of frames that it delivers."""
    with mock.patch("sys.argv", ["", "--no-log", "--no-uvloop"]):  # which MPyC reads on import
        from mpyc.asyncoro import MessageExchanger
    exchanger = MessageExchanger(None, 1)
    exchanger.transport = Transport()
    parties = [SimpleNamespace(host="localhost", protocol=exchanger)] * 2
    options = SimpleNamespace(workers=1)
    hub = MpycHub(SimpleNamespace(pid=0, parties=parties, options=options, start_time=0))
    delivered = []
    hub.deliver = lambda peer, frame: delivered.append(frame)
    return hub.links[1], delivered


def on_the_wire(*messages):
    link, _ = connected_link()
    for message in messages:
        link.send(message)
    return link.exchanger.transport.written


def feed(link, data, rng):
    while data:
        cut = rng.choice([1, 5, 44, 2000])
        link.data_received(data[:cut])
        data = data[cut:]


@pytest.mark.parametrize("seed", SEEDS)
def test_any_bytes_are_refused_or_are_exactly_one_frame(seed):
    rng = random.Random(seed)
    for _ in range(2000):
        frame = random_frame(rng)
        assert unpack(frame.pack()) == frame
        data = bytearray(frame.pack() + rng.randbytes(rng.choice([0, 0, 3])))
        data[rng.randrange(HEADER_BYTES)] = rng.getrandbits(rng.choice([3, 8]))
        data = bytes(data[: rng.choice([None, None, rng.randrange(40)])])
        if (found := unpack(data)) is not None:
            assert found.pack() == data
            assert Kind(found.kind) == Kind.DATA or not found.payload


def test_the_longest_frame():
    assert unpack(bytes(HEADER_BYTES + MAX_PAYLOAD)) is not None
    assert unpack(bytes(HEADER_BYTES + MAX_PAYLOAD + 1)) is None


@pytest.mark.parametrize("seed", SEEDS)
def test_frames_survive_any_cutting_of_the_byte_stream(seed):
    rng = random.Random(seed)
    frames = [random_frame(rng) for _ in range(200)]
    link, delivered = connected_link()
    feed(link, on_the_wire(*(frame.pack() for frame in frames)), rng)
    assert (delivered, link.lost) == (frames, None)


def test_an_overlong_frame_is_refused_from_its_header():
    link, _ = connected_link()
    link.data_received(on_the_wire(b"")[:8] + struct.pack("<I", 2**32 - 1))
    assert link.lost == Reason.MALFORMED


@pytest.mark.parametrize("message", [struct.pack("<qI", 7, 1) + b"x", struct.pack("<qI", 7, 2**31)])
def test_mpyc_may_share_a_link(message):
    link, delivered = connected_link()
    first = Frame(Kind.BEAT, 2**63)
    link.data_received(on_the_wire(first.pack()) + message)
    assert (link.lost, delivered) == (None, [first])


def test_a_malformed_peer_is_cut_off_only_when_the_others_know():
    link, _ = connected_link()
    session = link.hub.start(0)
    link.data_received(on_the_wire(b"too short"))
    assert link.lost == Reason.MALFORMED and not link.exchanger.transport.closed
    link.hub.close(session)
    assert link.exchanger.transport.closed


@pytest.mark.parametrize("seed", SEEDS)
def test_any_frames_end_in_a_result_or_a_peer_error(seed, monkeypatch):
    monkeypatch.setattr("mpyc_tpsi.net.calls.session.LINGER", 0)
    rng = random.Random(seed)

    async def party(session):
        for _ in range(rng.randrange(4) if session.pid == 2 else 0):
            frame = random_frame(rng)
            for peer in session.peers:
                session.network.post(peer, frame)
        await asyncio.sleep(0)

    for _ in range(50):
        for outcome in outcomes(3, party):
            assert outcome is None or (
                isinstance(outcome, PeerError) and outcome.party in (0, 1, 2, None)
            )


def test_which_hosts_are_loopback():
    assert all(map(is_loopback, ["localhost", "LOCALHOST", "127.0.0.1", "127.8.9.1", "[::1]"]))
    assert not any(map(is_loopback, ["192.0.2.1", "0.0.0.0", "localhost.example", "2001:db8::1"]))
