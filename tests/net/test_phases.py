"""Every kind of failure, at the leader and at a client, in each phase of each protocol."""

import functools
import time

import pytest

from mpyc_tpsi import InputError
from mpyc_tpsi.engine.intersection import find_matches
from mpyc_tpsi.engine.lists import InProcess
from mpyc_tpsi.engine.options import Options
from mpyc_tpsi.errors import TooLargeError
from mpyc_tpsi.net.calls import session as session_module
from mpyc_tpsi.net.links.frames import Kind
from tests.net.wired import assert_blamed, outcomes
from tests.protocols.cases import skip_base_ots
from tests.support import PROTOCOLS, plaintext_matches

SETS = [[f"private-{k}" for k in range(i, i + 4)] for i in range(3)]
TIMEOUT = 0.05  # all parties share one loop, so however slow it is, none misses a heartbeat


@pytest.fixture(autouse=True)
def fast_clock(monkeypatch):
    monkeypatch.setattr(session_module, "_TICK", 0.002)


def run(protocol, on_phase):
    """Intersect SETS, calling `on_phase(session, name)` as each party starts a phase."""

    async def party(session):
        seen = set()

        def progress(phase, fraction):
            if phase not in seen:
                seen.add(phase)
                on_phase(session, phase)

        progress("opening", 0.0)
        options = Options(3, protocol, timeout=TIMEOUT, progress=progress)
        return await find_matches(session, InProcess(SETS[session.pid]), options, {})

    return outcomes(len(SETS), party)


@functools.cache
def phases(protocol, party):
    """Return a party's phases, each with whether it sends a message in it."""
    sends = {}

    def on_phase(session, phase):
        def note(frame):
            sends[phase] |= frame.kind == Kind.DATA
            return frame

        if session.pid == party:
            sends[phase], session.network.tamper = False, note

    run(protocol, on_phase)
    assert {"opening", "hashing", "set-up", "collection"} <= set(sends)
    return sends


def own_phases(protocol, party):
    """Every protocol has the same opening and hashing, so one stands for all there."""
    common = () if protocol == PROTOCOLS[0] else ("opening", "hashing")
    return {name: sends for name, sends in phases(protocol, party).items() if name not in common}


def fail_in(protocol, culprit, phase, fault, base_ots=False):
    def on_phase(session, name):
        if (session.pid, name) == (culprit, phase):
            fault(session)

    with pytest.MonkeyPatch.context() as patch:
        if not base_ots:
            skip_base_ots(patch)
        return run(protocol, on_phase)


def be_killed(session):
    session.network.die()


def be_interrupted(session):
    session.task.cancel()


def go_silent(session):
    session.network.tamper = lambda frame: None
    session.network.drop = lambda peer: None  # nor does its own timeout close a link


def raising(error):
    def fault(session):
        raise error("private-0 in private.csv")

    return fault


def resizing(change):
    def fault(session):
        def tamper(frame):
            if frame.kind != Kind.DATA:
                return frame
            del session.network.tamper
            payload = change(bytes(frame.payload))
            return frame._replace(number=len(payload), payload=memoryview(payload))

        session.network.tamper = tamper

    return fault


FAULTS = {
    "killed": (be_killed, "is gone"),
    "interrupted": (be_interrupted, "was interrupted"),
    "bad input": (raising(InputError), "stopped because of a problem with its own input"),
    "silent": (go_silent, "went silent"),
}
LENGTHS = {"short": lambda data: data[:-1], "long": lambda data: data + bytes(2)}

every_protocol = pytest.mark.parametrize("protocol", PROTOCOLS)
every_role = pytest.mark.parametrize("culprit", [0, 2], ids=["leader", "client"])


@every_role
@pytest.mark.parametrize(
    ("protocol", "kind"),  # to a protocol, bad input is an exception just as an interrupt is
    [(p, kind) for p in PROTOCOLS for kind in FAULTS if kind != "bad input" or p == "lean"],
)
def test_all_others_name_the_party_that_fails(protocol, culprit, kind):
    fault, words = FAULTS[kind]
    for phase in own_phases(protocol, culprit):
        found = fail_in(protocol, culprit, phase, fault)
        never_heard = (kind, phase) == ("silent", "opening")
        assert_blamed(found, culprit, "did not come" if never_heard else words, phase)
        assert not any("private" in str(found[pid]) for pid in {0, 1, 2} - {culprit})


@pytest.mark.parametrize(
    ("error", "words"),
    [(TooLargeError, "stopped because its set is too large"), (MemoryError, "failed")],
)
def test_other_errors_travel_as_a_bare_reason(error, words):
    found = fail_in("lean", 1, "hashing", raising(error))
    assert isinstance(found[1], error)
    assert str(found[0]) == str(found[2]) == f"party 1 {words}"


@every_protocol
@every_role
@pytest.mark.parametrize("length", LENGTHS)
def test_all_others_name_the_sender_of_a_wrong_length(protocol, culprit, length):
    for phase, sends in own_phases(protocol, culprit).items():
        if sends:
            found = fail_in(protocol, culprit, phase, resizing(LENGTHS[length]), phase == "set-up")
            assert_blamed(found, culprit, "sent a message of the wrong length", phase)
            assert f"reporting that party {culprit} sent" in str(found[culprit])


@every_protocol
@every_role
def test_a_party_that_computes_for_longer_than_the_timeout_is_not_dead(protocol, culprit):
    def on_phase(session, phase):
        def slow_once(function, *args):
            if session.due:
                session.due = False
                return work(lambda: time.sleep(2 * TIMEOUT) or function(*args))
            return work(function, *args)

        if session.pid == culprit:
            work = functools.partial(type(session).work, session)
            session.work, session.due = slow_once, True

    led, *others = run(protocol, on_phase)
    assert list(zip(*led.read(), strict=True)) == plaintext_matches(SETS, 3)
    assert others == [None, None]


@every_protocol
def test_no_frame_holds_an_item(protocol):
    sent = []

    def on_phase(session, phase):
        session.network.tamper = lambda frame: sent.append(frame.pack()) or frame

    run(protocol, on_phase)
    assert b"threshold" in b"".join(sent)
    assert b"private" not in b"".join(sent)
