"""Totals and notes in memory: their values, what they show, and a holder that cheats."""

import asyncio
import random
from decimal import Decimal

import numpy as np
import pytest

from mpyc_tpsi import PeerError
from mpyc_tpsi.core.items.elements import encode
from mpyc_tpsi.engine.additions import Additions, as_decimals
from mpyc_tpsi.engine.intersection import find_matches
from mpyc_tpsi.engine.lists import InProcess, ListPart
from mpyc_tpsi.net.calls.channel import Channel
from mpyc_tpsi.net.calls.watch import watching
from mpyc_tpsi.protocols.call import additions, publish
from tests.cheating.stage import rewrite
from tests.net.wired import assert_blamed, outcomes
from tests.protocols.cases import skip_base_ots
from tests.support import options_of, plaintext_list

CHEATER, UNIT = 3, 10**8
AMOUNTS = [{"all": 1, "rare": 777}, {"all": 20, "rare": 888}, {"all": 300}, {"all": 4000}]
real_and_broken = pytest.mark.parametrize("broken", [False, True], ids=["real", "broken"])


class Rows(InProcess):
    """A list whose parts answer from a dictionary. It notes which keys it is asked for."""

    def __init__(self, amounts):
        super().__init__(list(amounts))
        self.amounts, self.asked = dict(zip(encode(amounts), amounts.values(), strict=True)), set()

    def each_part(self, function, keys):
        self.asked.update(keys)
        if function is ListPart.amounts_of:
            return [[self.amounts.get(key, 0) * UNIT for key in keys]]
        return [[[f"note {self.amounts.get(key)}"] for key in keys]]


@pytest.fixture(autouse=True)
def no_base_ots(monkeypatch):
    skip_base_ots(monkeypatch)


def run(amounts=AMOUNTS, threshold=3, lists=None):
    """Return each party's error, or its list of keys with their totals and notes."""
    lists = lists or list(map(Rows, amounts))
    options = options_of(len(lists), threshold, leaders="all", publish=True, protocol="pairs")

    async def party(session):
        own = lists[session.pid]
        found = await find_matches(
            session, own, options, {}, additions=Additions(["sum", "attach"], own)
        )
        return list(zip(found.listed.keys, found.listed.totals, found.listed.notes, strict=True))

    return outcomes(len(lists), party)


def honest(ends):
    return ends[:CHEATER]


@pytest.mark.parametrize("threshold", [2, 3, 5])
def test_against_plain_python(threshold):
    rng = random.Random(threshold)
    amounts = [
        {f"k{k:02}": rng.randint(-(10**27), 10**27) for k in rng.sample(range(30), size)}
        for size in (20, 25, 0, 15, 30)
    ]
    expected = []
    for key, holders in plaintext_list(amounts, threshold):
        own = [amounts[party][key] for party in holders]
        expected.append((key.encode(), str(sum(own)), tuple(f"note {x}" for x in own)))
    assert run(amounts, threshold) == [expected] * 5 and bool(expected) == (threshold < 5)


@pytest.mark.parametrize(
    "texts", [["0", "-12"], ["-0.05", "1200.50", "3.00"], ["0.50"], ["0.00000001", "-7.00000000"]]
)
def test_totals_are_written_exactly(texts):
    assert as_decimals([int(Decimal(text) * UNIT) for text in texts]) == texts


@real_and_broken
def test_an_amount_is_sent_only_under_a_fresh_mask(broken, monkeypatch):
    if broken:
        monkeypatch.setattr(additions, "_mask", lambda _, count: np.zeros((count, 4), np.int64))

    def sent_by_0():
        with watching() as views:
            run()
        return views[CHEATER]["message", "amounts", 0][0][16:].tobytes()

    plain = UNIT.to_bytes(16, "little")
    assert (len({sent_by_0(), sent_by_0(), plain}) == 3) != broken


def test_a_cheater_that_announces_a_guess_gets_nothing_of_it(monkeypatch):
    """It claims all four holders for an item with two, which the others have not announced."""
    real, lists = publish._announce, list(map(Rows, AMOUNTS))
    lies = publish.KeyedMatches([b"rare"], np.array([0b1111], np.uint64))
    monkeypatch.setattr(
        publish, "_announce", lambda s, own, size: real(s, lies if s.pid == CHEATER else own, size)
    )
    ends = run(lists=lists)
    assert honest(ends) == [[(b"all", "321", ("note 1", "note 20", "note 300"))]] * 3
    assert [own.asked for own in honest(lists)] == [{b"all"}] * 3


@real_and_broken
def test_the_last_to_speak_cannot_set_the_total(broken, monkeypatch):
    if broken:
        monkeypatch.setattr(additions, "_commitment", lambda *_: bytes(32))

    async def cancel_the_others(channel, number, message):
        if channel.name == "amounts":
            heard = [views[CHEATER]["message", "amounts", party] for party in range(CHEATER)]
            while not all(heard):
                await asyncio.sleep(0.001)
            others = sum(int.from_bytes(each[0][16:], "little") for each in heard)
            message[16:] = list(((5 * UNIT - others) % 2**128).to_bytes(16, "little"))
        return message

    rewrite(monkeypatch, CHEATER, cancel_the_others)
    with watching() as views:
        ends = run()
    if broken:
        assert [end[0][1] for end in honest(ends)] == ["5"] * 3
    else:
        assert_blamed(ends, CHEATER, "failed a check against cheating")


@real_and_broken
def test_two_parties_cannot_be_given_different_notes(broken, monkeypatch):
    async def nothing(*_):
        pass

    async def another_for_party_0(channel, number, message):
        return message ^ 1 if (channel.name, channel.peer) == ("notes", 0) else message

    if broken:
        monkeypatch.setattr(additions, "_compare", nothing)
    rewrite(monkeypatch, CHEATER, another_for_party_0)
    ends = run()
    assert (
        ends[0] != ends[1] == ends[2] if broken else all(type(e) is PeerError for e in honest(ends))
    )


@real_and_broken
def test_two_parties_cannot_be_given_different_totals(broken, monkeypatch):
    """The cheater makes party 0 another promise, and keeps it."""
    openings, commit = [], additions._commitment

    def commitment(session, party, opening):
        if session.pid == party == CHEATER and not openings:
            openings.append(opening.copy())
            openings[0][20] ^= 1
        return commit(session, party, opening)

    async def another_for_party_0(channel, number, message):
        if channel.peer == 0 and channel.name == "promised amounts":
            return np.frombuffer(commit(channel.session, CHEATER, openings[0]), np.uint8)
        return openings[0] if (channel.peer, channel.name) == (0, "amounts") else message

    async def nothing(*_):
        pass

    if broken:
        monkeypatch.setattr(additions, "_compare", nothing)
    monkeypatch.setattr(additions, "_commitment", commitment)
    rewrite(monkeypatch, CHEATER, another_for_party_0)
    with watching() as views:
        ends = run()
    assert (
        ends[0] != ends[1] == ends[2] if broken else all(type(e) is PeerError for e in honest(ends))
    )
    assert bool(views[CHEATER]["message", "amounts", 1]) == broken


@pytest.mark.parametrize(
    ("name", "byte"), [("notes", 0xFF), ("lengths of notes", 0x7F)], ids=["not text", "too long"]
)
def test_a_note_that_cannot_be_one(name, byte, monkeypatch):
    real = additions._announce

    def announce(session, channel, own, sizes):
        spoilt = session.pid == CHEATER and channel == name
        return real(session, channel, np.full_like(own, byte) if spoilt else own, sizes)

    monkeypatch.setattr(additions, "_announce", announce)
    monkeypatch.setattr(
        Channel,
        "malformed",
        lambda channel, real=Channel.malformed: (
            real(channel) if channel.session.pid != CHEATER else PeerError("its own", CHEATER)
        ),
    )
    assert all(type(end) is PeerError and end.party == CHEATER for end in honest(run()))
