"""The opening exchange: disagreements, sizes, and messages that are not what they should be."""

import asyncio
import json
import random

import pytest

from mpyc_tpsi import InputError, PeerError, TPSIError
from mpyc_tpsi.engine.intersection import find_matches
from mpyc_tpsi.engine.lists import InProcess
from mpyc_tpsi.engine.options import Options
from mpyc_tpsi.net.calls import failures
from mpyc_tpsi.net.calls import session as session_module
from mpyc_tpsi.net.calls.failures import Reason
from mpyc_tpsi.net.links.frames import Kind
from mpyc_tpsi.protocols.call.opening import open_call
from tests.net.wired import assert_blamed, outcomes

ODD_VALUES = [None, True, -1, 1.5, 2**70, "", "\x1b[2J", "a\nb", "\ud800", [], [1], {}, {"a": 1}]


def with_hello(change, culprit=1, parties=3):
    """Open a call in which one party's opening message is changed, as bytes."""

    def tamper(frame):
        if frame.kind != Kind.DATA:
            return frame
        size = len(frame.payload)
        return frame._replace(payload=memoryview(change(bytes(frame.payload)).ljust(size)[:size]))

    async def party(session):
        if session.pid == culprit:
            session.network.tamper = tamper
        return await open_call(session, {"threshold": 2}, 5)

    return outcomes(parties, party)


def edited(edit):
    def change(data):
        hello = json.loads(data)
        edit(hello)
        return json.dumps(hello).encode()

    return change


@pytest.fixture(autouse=True)
def short_second_look(monkeypatch):
    monkeypatch.setattr(session_module, "_TICK", 0.002)
    monkeypatch.setattr(failures, "_HOLD_OBJECTION", 0.05)


def test_all_learn_the_sizes_and_one_fresh_key():
    async def party(session):
        return await open_call(session, {}, 10 * session.pid), session.key.data

    first, second = outcomes(3, party), outcomes(3, party)
    assert first == [({0: 0, 1: 10, 2: 20}, first[0][1])] * 3
    assert first[0][1] != second[0][1]


def test_a_party_whose_input_is_bad_too_gets_its_own_error(monkeypatch):
    monkeypatch.setattr(failures, "_HOLD_OBJECTION", 60)

    async def party(session):
        if session.pid == 0:
            await asyncio.sleep(0.05)  # by now the abort of party 1 is here
        items = ["fine"] if session.pid == 2 else [1.5]
        await find_matches(session, InProcess(items), Options(2, leaders=(0,)), {})

    assert [type(error) for error in outcomes(3, party)] == [InputError, InputError, PeerError]


@pytest.mark.parametrize("culprit", range(3))
@pytest.mark.parametrize(
    ("name", "odd"), [("threshold", 3), ("protocol", "et"), ("leaders", (0, 1))]
)
def test_the_odd_one_out_is_named_with_the_term(name, odd, culprit):
    async def party(session):
        terms = {"threshold": 2, "leaders": (0,), **({name: odd} if session.pid == culprit else {})}
        await find_matches(session, InProcess([]), Options(**terms), {})

    found = outcomes(3, party)
    assert_blamed(found, culprit, f"disagrees on the {name}: it has")
    assert f"disagrees on the {name}" in str(found[culprit])


@pytest.mark.parametrize("name", ["wire version", "byte order", "number of parties"])
def test_what_every_call_compares(name):
    found = with_hello(edited(lambda hello: hello["terms"].update({name: "99"})))
    assert_blamed(found, 1, f"disagrees on the {name}: it has 99")


def test_another_wire_version_is_named_before_whatever_else_differs():
    found = with_hello(edited(lambda hello: hello.update(terms={"wire version": "99"}, new=1)))
    assert_blamed(found, 1, "disagrees on the wire version")


def test_long_terms_that_differ_only_at_their_end():
    async def party(session):
        await open_call(session, {"leaders": "0," * 2000 + str(session.pid // 2)}, 0)

    assert_blamed(outcomes(3, party), 2, "disagrees on the leaders")


def test_no_two_parties_agree():
    for error in outcomes(3, lambda session: open_call(session, {"x": session.pid}, 0)):
        assert isinstance(error, PeerError) and "disagrees on the x" in str(error)


def test_an_objection_ends_a_party_that_still_waits_for_an_opening_message():
    async def party(session):
        if session.pid == 0:
            raise session.judge.blame(2, Reason.DISAGREES)
        await asyncio.Event().wait()

    assert_blamed(outcomes(3, party), 2, "disagrees")


def test_a_set_above_the_limit_of_any_party():
    async def party(session):
        await open_call(session, {}, [5, 1001, 5][session.pid], [2000, 2000, 1000][session.pid])

    found = outcomes(3, party)
    assert_blamed(found, 1, "is too large: it has 1,001 items, and party 2 accepts at most 1,000")
    assert found[1].party == 2


@pytest.mark.parametrize(
    "text", [b"", b"[]", b"{}", b"null", b"\xff\xfe", b"[" * 1024, b"9" * 1024]
)
def test_what_is_no_opening_message(text):
    assert_blamed(with_hello(lambda _: text), 1, "sent a message of the wrong length or form")


@pytest.mark.parametrize("seed", range(5))
def test_any_opening_message_is_accepted_or_gives_one_printable_line(seed):
    rng = random.Random(seed)

    def replace_a_value(hello):
        target = rng.choice([hello, hello["terms"]])
        target[rng.choice(list(target))] = rng.choice(ODD_VALUES)

    def remove_a_value(hello):
        target = rng.choice([hello, hello["terms"]])
        del target[rng.choice(list(target))]

    def replace_a_byte(data):
        at = rng.randrange(data.index(b'"nonce"'))
        return data[:at] + rng.randbytes(1) + data[at + 1 :]

    for _ in range(40):
        change = rng.choice([edited(replace_a_value), edited(remove_a_value), replace_a_byte])
        outcome, _ = with_hello(change, parties=2)
        if not isinstance(outcome, dict):
            assert isinstance(outcome, TPSIError) and str(outcome).isprintable()
