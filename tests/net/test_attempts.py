"""Whole runs of the command, with real hubs and sessions, in memory and in simulated time."""

import asyncio
import random
import selectors
from collections import defaultdict
from itertools import permutations, product
from types import SimpleNamespace

import numpy as np
import pytest

from mpyc_tpsi import InputError, PeerError
from mpyc_tpsi.engine.attempts import Attempts
from mpyc_tpsi.errors import text_of
from mpyc_tpsi.messages import Style, worded
from mpyc_tpsi.net.calls.channel import Channel
from mpyc_tpsi.net.calls.failures import Accusation, Reason
from mpyc_tpsi.net.links.frames import MAX_PAYLOAD, Frame, Kind, unpack
from mpyc_tpsi.net.links.hub import Hub
from mpyc_tpsi.net.membership.agreement import RELAYED, About, Fact
from mpyc_tpsi.net.membership.membership import Membership
from mpyc_tpsi.net.tasks import together

TIMEOUT = 2.0


class Impatient(selectors.SelectSelector):
    """Moves a clock on, where an event loop would sleep."""

    now = 0.0

    def select(self, timeout=None):
        self.now += timeout
        assert self.now < 60, "the run hangs"
        return []


class Consortium:
    """`plan[pid]` is called in each round of each attempt, with its session and the round."""

    def __init__(self, parties, least, seed=0, timeout=TIMEOUT):
        self.timeout = timeout
        self.parties, self.least, self.rng = parties, least, random.Random(seed)
        clock = Impatient()
        self.loop = asyncio.SelectorEventLoop(clock)
        self.loop.time = lambda: clock.now
        self.plan, self.starts, self.reads, self.timeouts = {}, {}, {}, {}
        self.started = defaultdict(list)
        self.mute, self.arrivals, self.dead = set(), defaultdict(float), set()
        self.hubs = [self.make_hub(pid) for pid in range(parties)]
        self.judges = [Membership(pid, parties, least) for pid in range(parties)]

    def make_hub(self, pid):
        parties = [SimpleNamespace(host="localhost")] * self.parties
        hub = Hub(pid, [party.host for party in parties], 1)
        hub.post = lambda peer, frame: self.carry(
            pid, peer, self.hubs[peer].deliver, unpack(frame.pack())
        )
        return hub

    def carry(self, sender, peer, action, *args):
        """Delay it at random, keeping the link's order, and until the peer has started."""
        if (sender, peer) not in self.mute:
            due = max(self.loop.time(), self.starts.get(peer, 0)) + self.rng.uniform(0.001, 0.05)
            due = self.arrivals[sender, peer] = max(due, self.arrivals[sender, peer] + 1e-6)
            self.loop.call_at(due, action, sender, *args)

    def sever(self, first, second, noticed=True):
        for sender, peer in permutations([first, second]):
            if noticed:
                self.carry(sender, peer, self.judges[peer].disconnect)
            self.mute.add((sender, peer))

    def kill(self, pid, noticed=True):
        self.dead.add(pid)
        for peer in set(range(self.parties)) - {pid}:
            self.sever(pid, peer, noticed)

    async def body(self, session):
        """Return the parties that were heard in every round."""
        self.started[session.pid].append(session.members)

        async def swap(peer):
            channel = Channel(session, peer, "test")
            await channel.send(np.array([session.pid]))
            return int((await channel.receive((1,), int))[0])

        for number in range(3):
            self.plan.get(session.pid, lambda *_: None)(session, number)
            heard = await together(*map(swap, session.peers))
        return sorted([session.pid, *heard])

    async def party(self, pid):
        await asyncio.sleep(self.starts.get(pid, 0))
        judge = self.judges[pid]
        judge.timeout, run = self.timeouts.get(pid, self.timeout), Attempts(self.hubs[pid], judge)
        reading = asyncio.ensure_future(self.reads.get(pid) or asyncio.sleep(0, True))
        try:
            heard = await run.repeat(lambda: reading.done() and reading.result() and self.body)
            return heard, list(map(str, judge.missing().values()))
        finally:
            for peer in judge.peers:
                self.carry(pid, peer, self.judges[peer].disconnect)

    def run(self):
        """Return the outcome of each party that was not killed."""

        async def everyone():
            parties = map(self.party, range(self.parties))
            return await asyncio.gather(*parties, return_exceptions=True)

        try:
            outcomes = self.loop.run_until_complete(everyone())
            self.loop.run_until_complete(asyncio.sleep(0.01))
        finally:
            self.loop.close()
        return {pid: outcome for pid, outcome in enumerate(outcomes) if pid not in self.dead}


def assert_all_fail(outcomes, words):
    for outcome in outcomes.values():
        assert isinstance(outcome, PeerError) and words in str(outcome), outcomes


@pytest.mark.parametrize("seed", range(40))
def test_any_mishaps_at_any_time_leave_one_result_or_an_error(seed):
    rng = random.Random(seed)
    run = Consortium(5, 3, seed)
    hurt = set()
    for _ in range(2):
        first, second = rng.sample(range(5), 2)
        action = rng.choice([(run.kill, first), (run.sever, first, second)])
        run.loop.call_at(rng.uniform(0, 0.8), *action, rng.random() < 0.7)
        hurt.update(action[1:])
    outcomes = run.run()
    results = [outcome[0] for outcome in outcomes.values() if not isinstance(outcome, PeerError)]
    assert len(results) >= 3 and all(result == results[0] for result in results)
    assert set(results[0]) >= set(range(5)) - hurt
    assert all(len(started) <= 3 for started in run.started.values())


def test_each_death_costs_one_attempt_until_too_few_remain():
    run = Consortium(5, 3)
    for pid, size in (4, 5), (0, 4), (2, 3):
        run.plan[pid] = lambda s, n, size=size: len(s.members) == size and n and run.kill(s.pid)
    assert_all_fail(run.run(), "fewer than 3 parties remain: party 0 is gone")
    assert run.started[1] == [[0, 1, 2, 3, 4], [0, 1, 2, 3], [1, 2, 3]]


def test_a_bad_file_costs_no_attempt_and_a_slow_one_is_waited_for():
    async def bad():
        await asyncio.sleep(1)
        raise InputError("private")

    run = Consortium(4, 2)
    run.reads = {0: bad(), 2: asyncio.sleep(3 * TIMEOUT, True)}
    outcomes = run.run()
    assert isinstance(outcomes.pop(0), InputError)
    why = "party 0 stopped because of a problem with its own input or options"
    assert outcomes == dict.fromkeys([1, 2, 3], ([1, 2, 3], [why]))
    assert run.started[1] == [[1, 2, 3]]


def test_a_party_whose_file_never_ends_does_not_outstay_all_the_others_for_long():
    async def bad():
        raise InputError

    run = Consortium(3, 2)
    run.reads = {0: run.loop.create_future(), 1: bad(), 2: bad()}
    assert str(run.run()[0]).startswith("fewer than 2 parties remain")


@pytest.mark.parametrize("late", [0, 3])
def test_a_party_that_comes_late_is_told_so_or_takes_part(late):
    seen = set()
    for tenths in 10, 15, 18, 22, 23, 25, 28:
        run = Consortium(4, 3, tenths)
        run.starts = {1: 0.5, 2: 0.5, late: tenths / 10}
        outcomes = run.run()
        own = outcomes.pop(late)
        (members,) = {tuple(outcome[0]) for outcome in outcomes.values()}
        assert own[0] == [0, 1, 2, 3] if late in members else "did not come before" in str(own)
        assert run.loop.time() < run.starts[late] + TIMEOUT
        seen.add(late in members)
    assert seen == {True, False}


def test_the_reason_for_a_missing_party_says_who_saw_it():
    run = Consortium(3, 2)
    run.plan[0] = lambda session, _: (
        len(session.members) == 3 and run.judges[0].lose(2, Reason.LOST)
    )
    outcomes = run.run()
    assert outcomes[0] == ([0, 1], ["party 2 is gone: its connection closed"])
    assert outcomes[1] == ([0, 1], ["party 2 is gone: its connection closed, according to party 0"])


def test_a_party_that_is_far_too_early_gives_up_alone():
    run = Consortium(5, 3)
    run.starts = {1: 1.5, 2: 2.5, 3: 2.5, 4: 2.5}
    outcomes = run.run()
    absent = "; ".join(
        f"party {pid} did not come before the timeout or deadline" for pid in (2, 3, 4)
    )
    assert str(outcomes.pop(0)) == f"fewer than 3 parties remain: {absent}"
    assert [outcome[0] for outcome in outcomes.values()] == [[1, 2, 3, 4]] * 4


@pytest.mark.parametrize("hears_it_leave", [False, True])
def test_a_slow_party_is_blamed_even_if_it_is_heard_to_leave(hears_it_leave):
    judge = Membership(2, 3, 3)
    judge.hear_news(0, bytes([1, About.CUT, 0, 1, Reason.SLOW]) + bytes(8))
    judge.hear_abort(0, Accusation(0, Reason.OVERDUE, 0))
    if hears_it_leave:
        judge.hear_abort(1, Accusation(1, Reason.LEFT_OUT, 1))
    judge.tick(0.5)
    assert str(judge.verdict[0]).startswith("party 1 had not read its file in time")


def test_an_error_names_only_the_first_of_many_missing_parties():
    run = Consortium(7, 3)
    run.starts = dict.fromkeys(range(1, 7), 2.5)
    error = str(run.run()[0])
    assert error.count("did not come") == 3 and error.endswith("deadline; and 3 more")


@pytest.mark.parametrize("reason", [Reason.CHEATED, Reason.INCONSISTENT, Reason.MALFORMED])
@pytest.mark.parametrize("after_a_death", [False, True])
def test_a_failed_check_is_never_followed_by_another_attempt(reason, after_a_death):
    def check(session, number):
        if number == 1:
            if after_a_death:  # so the check is not the first fault
                run.kill(4)
                session.judge.lose(4, Reason.LOST)
            raise session.judge.blame(2, reason)

    for seed in range(4):
        run = Consortium(5, 2, seed)
        run.plan[1] = check
        malformed = reason == Reason.MALFORMED
        assert_all_fail(run.run(), "wrong length" if malformed else "check against cheating")
        assert run.started[1] == [[0, 1, 2, 3, 4]]
        assert all(len(started) == 1 for started in run.started.values())


def test_a_failed_check_ends_the_run_even_if_the_cheater_has_the_checker_left_out():
    def cheat(session, number):
        if number == 1:
            run.judges[2].agreement.leave_out(1, Reason.LOST)
            run.loop.call_later(0.03, run.judges[1].blame, 2, Reason.CHEATED)

    run = Consortium(4, 2)
    run.plan[2] = lambda session, number: len(session.members) == 4 and cheat(session, number)
    assert_all_fail(run.run(), "check against cheating")


def tell(run, sender, peer, ready, *facts):
    news = bytes([ready]) + b"".join(bytes(fact) + bytes(8) for fact in facts)
    frame = Frame(Kind.DATA, 0, 0, 0, memoryview(news))
    run.loop.call_at(0.01, run.hubs[sender].post, peer, frame)


@pytest.mark.parametrize(
    "fact",
    [
        [About.CUT],
        [About.CUT, 1, 1, 0],
        [About.CUT, 2, 3, 0],
        [About.OUT, 3, 0, 0],
        [9, 2, 0, 0],
        *([About.CUT, 1, 0, reason] for reason in (Reason.CHEATED, Reason.MALFORMED)),
        *([About.OUT, 2, 1, reason] for reason in (Reason.BAD_INPUT, Reason.DISAGREES)),
    ],
)
def test_facts_that_are_malformed_or_accuse_end_the_run(fact):
    run = Consortium(3, 2)
    tell(run, 2, 0, True, fact)
    assert_all_fail(run.run(), "party 2 sent a message of the wrong length or form")


def test_hearsay_names_who_brought_it_and_whom_that_quotes():
    run = Consortium(4, 2)
    run.kill(1, noticed=False)
    tell(run, 3, 0, False, [About.OUT, 1, 2, Reason.SILENT])
    run.loop.call_at(0.005, run.sever, 0, 2, False)
    assert run.run()[0][1][1] == (
        "party 2 went silent until the timeout or deadline, "
        "according to party 3, which passed it on from party 1"
    )


def test_a_liar_is_named_wherever_its_lie_is_passed_on():
    run = Consortium(5, 3)
    tell(run, 3, 0, True, [About.OUT, 1, 2, Reason.SILENT], [About.OUT, 2, 1, Reason.SILENT])
    outcomes = run.run()
    for pid in 1, 2:
        assert "a party lies" in str(outcomes[pid]) and "party 3" in str(outcomes[pid])
    for pid in 0, 4:
        members, reasons = outcomes[pid]
        assert members == [0, 3, 4]
        assert all("party 3" in why or "misquoted" in why for why in reasons)


def test_the_words_of_a_partys_last_process_cost_only_that_party():
    run = Consortium(4, 3)
    run.judges[0].agreement.hear(1, [Fact(About.CUT, 1, 2, Reason.ABSENT)])
    outcomes = run.run()
    assert "restarted too late" in str(outcomes.pop(1))
    assert [outcome[0] for outcome in outcomes.values()] == [[0, 2, 3]] * 3


def test_at_the_deadline_all_name_a_party_that_has_gone_silent():
    run = Consortium(3, 3, timeout=30)
    run.plan[1] = lambda *_: run.kill(1, noticed=False)
    run.loop.call_at(10, lambda: setattr(run.hubs[0].sessions[0], "deadline", 0))
    assert_all_fail(run.run(), "party 1 went silent")


@pytest.mark.parametrize(("pause", "members"), [(3, [0, 1, 2]), (20, [0, 2])])
def test_a_timeout_beyond_the_deadline_does_not_let_a_silent_party_stop_the_others(pause, members):
    def hold_up(*_):
        del run.plan[1]
        run.arrivals[1, 0] = run.arrivals[1, 2] = run.loop.time() + pause
        for hub in run.hubs:
            hub.sessions[0].halfway = 0

    run = Consortium(3, 2, timeout=50)
    run.plan[1] = hold_up
    outcomes = run.run()
    assert outcomes[0][0] == outcomes[2][0] == members


def test_a_party_that_starts_anew_once_an_attempt_has_begun_gets_no_other():
    def restart(session, number):
        if number == 1 and len(session.members) == 3:
            run.judges[0].restart(2)

    run = Consortium(3, 2)
    run.plan[0] = restart
    assert "gone on without us" in str(run.run()[2])
    assert run.started[0] == [[0, 1, 2], [0, 1]]


def test_at_the_deadline_a_party_names_the_one_that_holds_up_the_attempt():
    async def body(session):
        if session.pid == 2:
            await asyncio.Event().wait()
        return await honest(session)

    run = Consortium(3, 3)
    honest, run.body = run.body, body
    run.loop.call_at(3 * TIMEOUT, lambda: setattr(run.hubs[0].sessions[0], "deadline", 0))
    outcomes = run.run()
    assert str(outcomes[0]) == "the deadline has come: we were waiting for party 2"
    assert str(outcomes[1]) == "party 0 reached its deadline"


def test_a_party_that_gives_up_an_attempt_but_stays_is_left_out():
    def abort(session, number):
        if len(session.members) == 4:
            session.withdraw(Accusation(3, Reason.FAILED, 3))

    run = Consortium(4, 3)
    run.plan[3] = abort
    outcomes = run.run()
    assert isinstance(outcomes.pop(3), PeerError)
    assert [outcome[0] for outcome in outcomes.values()] == [[0, 1, 2]] * 3


@pytest.mark.parametrize("reason", [Reason.CHEATED, Reason.INCONSISTENT, Reason.DISAGREES])
@pytest.mark.parametrize(("culprit", "witness"), [(9, 3), (1, 9), (1, -1)])
def test_an_abort_that_names_no_party_is_blamed_on_its_sender(reason, culprit, witness):
    run = Consortium(4, 2)
    abort = Frame(Kind.ABORT, 0, *Accusation(culprit, reason, witness, via=1).pack())
    run.loop.call_at(0.01, run.hubs[3].post, 0, abort)
    assert_all_fail(run.run(), "party 3 sent a message of the wrong length or form")


def state_a_short_timeout(run, cheater, victim):
    """Have every heartbeat from the cheater to the victim state a timeout of a second."""
    post = run.hubs[cheater].post

    def lie(peer, frame):
        is_target = (peer, frame.kind) == (victim, Kind.BEAT)
        post(peer, frame._replace(number=1000) if is_target else frame)

    run.hubs[cheater].post = lie


@pytest.mark.parametrize("delay", ["slow file", "late start"])
def test_a_timeout_that_is_only_stated_costs_nobody(delay):
    run = Consortium(4, 2, timeout=30)
    state_a_short_timeout(run, 3, 0)
    if delay == "slow file":
        run.reads[1] = asyncio.sleep(20, True)
    else:
        run.starts[1] = 20
    assert run.run() == dict.fromkeys(range(4), ([0, 1, 2, 3], []))


def test_whoever_is_left_out_at_a_peers_timeout_is_left_out_on_its_word():
    run = Consortium(4, 2, timeout=30)
    state_a_short_timeout(run, 3, 0)
    run.starts[1] = 20
    run.loop.call_at(0.5, run.judges[3].agreement.cut, 1, Reason.ABSENT)
    outcomes = run.run()
    for members, (why,) in outcomes[0], outcomes[2]:
        assert members == [0, 2, 3] and "party 3" in why
    assert "party 3" in str(outcomes[1])


def test_the_shortest_timeout_applies_to_a_party_that_is_silent_to_all():
    run = Consortium(4, 3, timeout=300)
    run.timeouts = {1: 5, 3: 5}
    run.plan[1] = lambda *_: run.kill(1, noticed=False)
    assert [outcome[0] for outcome in run.run().values()] == [[0, 2, 3]] * 3


def test_all_the_facts_that_a_party_can_be_fed_fit_in_one_frame():
    judge = Membership(0, 64, 2)
    facts = map(Fact._make, product(About, range(1, 64), range(65), RELAYED))
    judge.agreement._decide = lambda: None  # so that it keeps learning
    judge.agreement.hear(1, list(filter(judge.agreement.is_valid, facts)))
    assert 64**2 < len(judge.news(2)) <= MAX_PAYLOAD


def test_parties_that_hold_different_reasons_for_a_fact_still_agree():
    run = Consortium(5, 3)
    run.kill(4, noticed=False)
    for peer, reason in enumerate([Reason.LOST, Reason.SILENT, Reason.SLOW]):
        tell(run, 3, peer, False, [About.OUT, 3, 4, reason])
    run.loop.call_at(0.011, run.judges[3].agreement.leave_out, 4, Reason.ABSENT)
    assert [outcome[0] for outcome in run.run().values()] == [[0, 1, 2, 3]] * 4


def attendance(judge):
    present, missing = judge.attendance()
    return present, {party: worded(why, Style(names="NSWE")) for party, why in missing.items()}


def test_attendance_after_a_success():
    run = Consortium(3, 2)
    run.kill(1, noticed=False)
    run.run()
    present, missing = attendance(run.judges[0])
    assert (present, list(missing)) == ([0, 2], [1])
    assert missing[1].startswith("party 1 (S) did not come")


def test_a_party_that_has_not_connected_yet_is_not_blamed_for_our_failure():
    async def bad():
        await asyncio.sleep(0.5)
        raise InputError

    run = Consortium(3, 3, timeout=30)
    run.reads[0], run.starts[2] = bad(), 10
    outcomes = run.run()
    assert isinstance(outcomes[0], InputError)
    assert attendance(run.judges[0])[1] == {}


def test_only_the_party_whose_check_failed_is_blamed_and_by_name():
    judge = Membership(0, 4, 2)
    judge.hear(1)
    judge.hear(2)
    error = judge.blame(2, Reason.CHEATED)
    why = "party 2 (W) failed a check against cheating"
    assert attendance(judge) == ([0, 1], {2: why})
    assert worded(text_of(error), Style(names="NSWE")) == why


def test_a_party_that_only_left_because_of_another_is_not_blamed():
    run = Consortium(3, 3, timeout=30)
    run.timeouts[0] = 2
    run.plan[1] = lambda *_: run.kill(1, noticed=False)
    run.run()
    why = "party 1 (S) went silent until the timeout or deadline, according to party 0 (N)"
    assert attendance(run.judges[2]) == ([0, 2], {1: why})
