"""Run a protocol in memory with parties that cheat, and return how it ends for each party."""

from collections import Counter

from mpyc_tpsi import PeerError
from mpyc_tpsi.engine.intersection import find_matches
from mpyc_tpsi.engine.lists import InProcess
from mpyc_tpsi.net.calls.channel import Channel
from mpyc_tpsi.protocols import lean
from tests.net.wired import outcomes
from tests.support import options_of


def play(sets, threshold, colluders=None, leaders=0, publish=False, protocol="lean"):
    """Return each party's error, or None, or its dictionary from matches to holders."""

    async def party(session):
        options = options_of(
            len(sets),
            threshold,
            leaders=leaders,
            colluders=colluders,
            publish=publish,
            protocol=protocol,
        )
        return await find_matches(session, InProcess(sets[session.pid]), options, {})

    found = outcomes(len(sets), party)
    return [dict(zip(*f.read(), strict=True)) if hasattr(f, "read") else f for f in found]


def rewrite(patch, cheater, change):
    """Have a party send `await change(channel, number, message)` in place of each message.

    The number counts the messages of a channel, and the message is a copy that can be changed.
    """
    real, sent = Channel.send, Counter()

    async def send(channel, message):
        if channel.session.pid == cheater:
            key = channel.session, channel.peer, channel.name
            sent[key] += 1
            message = await change(channel, sent[key] - 1, message.copy())
        await real(channel, message)

    patch.setattr(Channel, "send", send)


def runs(patch):
    """Return a dictionary that will have each party's Run, once that has begun."""
    begun = {}
    for name in "lead", "follow":
        real = getattr(lean, name)
        patch.setattr(lean, name, lambda run, real=real: real(begun.setdefault(run.me, run)))
    return begun


def assert_caught(ends, cheater, named):
    """Check that every honest party has an error and no result, and whom that names."""
    for party, end in enumerate(ends):
        if party != cheater:
            assert isinstance(end, PeerError), (party, end)
            assert end.party == named, (party, end)
            assert "check against cheating" in str(end)
