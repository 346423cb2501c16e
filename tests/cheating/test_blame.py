"""A party that lies about another, or tells two parties different things in the opening."""

import asyncio
import json

import numpy as np
import pytest

from mpyc_tpsi import PeerError
from mpyc_tpsi.core import params
from mpyc_tpsi.errors import TooLargeError
from mpyc_tpsi.net.calls.failures import UNREACHABLE, Accusation, Judge, Reason
from mpyc_tpsi.net.calls.session import Session
from mpyc_tpsi.net.links.frames import Kind
from mpyc_tpsi.protocols.call import opening
from mpyc_tpsi.protocols.call.opening import open_call
from tests.cheating.stage import assert_caught, play, rewrite
from tests.net.wired import outcomes

CHEATER, INNOCENT = 1, 2
ACCUSATIONS = [reason for reason in Reason if reason != Reason.INCONSISTENT]


def accuse(reason, witness=CHEATER, told=(0, 2, 3), answers=False, culprit=INNOCENT):
    """Return the errors of the two bystanders, and of the accused."""

    async def party(session):
        await open_call(session, {}, 0)
        if session.pid == CHEATER:
            session.peers = list(told)
            session.withdraw(Accusation(culprit, reason, witness, (witness != CHEATER) << witness))
            session.judge._fail = lambda *_: None
            if answers:  # once the others know, so that they need not wait for us
                session.peers = [0, 2, 3]
                await session._until(lambda: session.judge.stopped >= {0, 2, 3})
                for peer in session.peers:
                    session.post(peer, Kind.ABORT, INNOCENT, reason)
            session.judge.stopped.update(range(4))
            raise RuntimeError
        await asyncio.Event().wait()

    ends = outcomes(4, party)
    assert all(isinstance(ends[party], PeerError) for party in (0, 2, 3))
    return [str(ends[0]), str(ends[3])], ends[INNOCENT]


@pytest.fixture(autouse=True)
def no_lingering(monkeypatch):
    monkeypatch.setattr("mpyc_tpsi.net.calls.session.LINGER", 0.01)


@pytest.mark.parametrize("reason", ACCUSATIONS)
def test_an_accusation_says_who_made_it(reason):
    messages, accused = accuse(reason)
    assert all(message.endswith(", according to party 1") for message in messages)
    assert accused.party == CHEATER and str(accused).startswith("party 1 gave up, reporting")


@pytest.mark.parametrize("witness", range(4))
@pytest.mark.parametrize("told", [(0, 2, 3), (0,), (2,)], ids=str)
def test_the_accuser_is_named_whoever_it_tells_and_whoever_it_quotes(witness, told):
    messages, accused = accuse(Reason.MALFORMED, witness, told)
    assert all("party 1" in message for message in [*messages, str(accused)])


@pytest.mark.parametrize("reason", [Reason.INCONSISTENT, Reason.CHEATED])
@pytest.mark.parametrize("culprit", range(4))
def test_the_accuser_is_named_whoever_it_gives_as_the_culprit(reason, culprit):
    messages, quoted = accuse(reason, INNOCENT, told=(0,), culprit=culprit)
    assert all("party 1" in message for message in [*messages, str(quoted)])


@pytest.mark.parametrize("reason", UNREACHABLE)
def test_a_party_that_is_only_said_to_be_gone_is_not_cut_off(reason, monkeypatch):
    monkeypatch.setattr("mpyc_tpsi.net.calls.session.LINGER", 60)
    messages, accused = accuse(reason, told=(0,), answers=True)
    assert all("party 1" in message for message in [*messages, str(accused)])


def test_without_that_rule_everybody_blames_the_innocent(monkeypatch):
    monkeypatch.setattr(Judge, "_accept_abort", lambda judge, _, fault: judge.blame(*fault[:2]))
    assert accuse(Reason.MALFORMED)[0] == ["party 2 sent a message of the wrong length or form"] * 2


def open_with(patch, change):
    async def to_party_2(channel, _, message):
        return change(channel.name, message) if channel.peer == 2 else message

    async def party(session):
        return await open_call(session, {}, 5), session.key

    rewrite(patch, CHEATER, to_party_2)
    return outcomes(3, party)


def another_size(name, message, field="size", value=6):
    if name != "hello":
        return message
    hello = json.loads(message.tobytes()) | {field: value}
    return np.frombuffer(json.dumps(hello).encode().ljust(len(message)), np.uint8)


def test_a_party_that_shows_two_sizes_is_caught_but_not_named(monkeypatch):
    assert_caught(open_with(monkeypatch, another_size), CHEATER, named=None)


def test_a_limit_that_is_shown_to_one_party_frames_nobody(monkeypatch):
    assert_caught(open_with(monkeypatch, lambda *m: another_size(*m, "max_size", 0)), CHEATER, None)


def test_all_name_the_party_whose_size_is_too_much_for_the_gates(monkeypatch):
    monkeypatch.setattr("mpyc_tpsi.net.calls.failures._HOLD_OBJECTION", 60)
    monkeypatch.setattr(params, "MAX_OLE_SYMBOLS", 2**17)
    sets = [[1], list(range(9000)), [1], [1]]
    first, largest, *others = play(sets, 3, leaders=[0, 1])
    assert isinstance(largest, TooLargeError) and "lean with fewer colluders" in str(largest)
    assert [error.party for error in (first, *others)] == [1, 1, 1]
    assert play(sets, 3, 1, [0, 1])[0] == {1: (0, 1, 2, 3)}


def test_without_the_comparison_two_honest_parties_differ(monkeypatch):
    monkeypatch.setattr(Session, "require", lambda *_: None)
    first, _, last = open_with(monkeypatch, another_size)
    assert (first[0][CHEATER], last[0][CHEATER]) == (5, 6)


def another_nonce(name, message):
    message[0] ^= name == "nonce"
    return message


def test_a_party_cannot_change_its_nonce_once_it_has_seen_the_others(monkeypatch):
    assert_caught(open_with(monkeypatch, another_nonce), CHEATER, named=CHEATER)


def test_without_the_commitment_it_can(monkeypatch):
    monkeypatch.setattr(opening, "_commitment", lambda *_: "none")
    first, _, last = open_with(monkeypatch, another_nonce)
    assert first[1] != last[1]
