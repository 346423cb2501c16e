"""How often a call sends heartbeats, on a clock that runs only while the call sleeps."""

import asyncio
from types import SimpleNamespace

import pytest

from mpyc_tpsi.net.calls import session as session_module
from mpyc_tpsi.net.calls.session import Session
from mpyc_tpsi.net.links.frames import Frame, Kind


def beats_to_a_peer(parties, peers_timeout, monkeypatch):
    """Return how many party 1 gets in a little under 16 seconds."""
    now, sent = [0.0], []

    async def sleep(seconds):
        now[0] += 1 / 8
        if now[0] >= 16:
            raise TimeoutError

    loop = SimpleNamespace(time=lambda: now[0])
    network = SimpleNamespace(pid=0, parties=parties, post=lambda *post: sent.append(post))
    session = Session(network, 0)
    session.deliver(1, Frame(Kind.BEAT, 0, 0, int(1000 * peers_timeout)))
    monkeypatch.setattr(
        session_module, "asyncio", SimpleNamespace(sleep=sleep, get_running_loop=lambda: loop)
    )
    with pytest.raises(TimeoutError):
        asyncio.run(session._watch())
    return sum(peer == 1 and frame.kind == Kind.BEAT for peer, frame in sent)


@pytest.mark.parametrize(
    ("parties", "peers_timeout", "beats"), [(2, 300, 16), (9, 300, 16), (33, 300, 4), (33, 2.5, 32)]
)
def test_many_parties_send_fewer_but_five_in_any_timeout(
    parties, peers_timeout, beats, monkeypatch
):
    assert beats_to_a_peer(parties, peers_timeout, monkeypatch) == beats
