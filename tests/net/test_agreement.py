"""Who takes part, under seeded schedules of messages, deaths and lost links."""

import random
from collections import defaultdict, deque
from itertools import combinations, permutations, product

import pytest

from mpyc_tpsi.net.calls.failures import Reason
from mpyc_tpsi.net.membership.agreement import About, Agreement, Fact


class World:
    """Parties whose links keep their order and promise nothing else. An attempt is only its end."""

    def __init__(self, parties, least, seed):
        self.rng = random.Random(seed)
        self.views = [Agreement(pid, parties, least) for pid in range(parties)]
        self.queues = {pair: deque() for pair in permutations(range(parties), 2)}
        self.speed = {pair: self.rng.choice([1, 1, 20]) for pair in self.queues}
        self.broken, self.dead, self.ready = set(), set(), set()
        self.started = defaultdict(list)
        self.done = defaultdict(set)  # who has told a party that it is done with an attempt

    def send(self, sender, peer, message):
        if (sender, peer) not in self.broken:
            self.queues[sender, peer].append(message)

    def close(self, sender, peer, lossy):
        """The peer notices after what is on its way, of which any last part can be lost."""
        queue = self.queues[sender, peer]
        if (sender, peer) not in self.broken:
            for _ in range(self.rng.randint(0, len(queue)) if lossy else 0):
                queue.pop()
            queue.append(("closed", None))
            self.broken.add((sender, peer))

    def cut(self, first, second):
        self.close(first, second, lossy=True)
        self.close(second, first, lossy=True)

    def kill(self, pid, lossy=True):
        self.dead.add(pid)
        for peer in set(range(len(self.views))) - {pid}:
            self.close(pid, peer, lossy)

    def act(self, pid):
        view = self.views[pid]
        if view.attempt and view.attempt not in self.started[pid]:
            self.started[pid].append(view.attempt)
            self.done[pid, view.attempt].add(pid)
            for peer in sorted(view.attempt - {pid}):
                self.send(pid, peer, ("done", view.attempt))
        if view.attempt and self.done[pid, view.attempt] == view.attempt:
            view.finish(view.attempt)
        for peer in sorted(set(range(view.parties)) - {pid}):
            if (facts := view.news(peer)) is not None:
                self.send(pid, peer, ("facts", (facts, pid in view.ready)))
            if view.ended and not view.accepted:
                self.send(pid, peer, ("left", None))
        if view.ended:
            self.kill(pid, lossy=False)

    def step(self):
        """Let one thing happen. Return False if nothing can."""
        pairs = [pair for pair, queue in self.queues.items() if queue and pair[1] not in self.dead]
        slow = sorted(set(range(len(self.views))) - self.ready - self.dead)
        if slow and (not pairs or self.rng.random() < 0.3):
            self.ready.add(pid := self.rng.choice(slow))
            self.views[pid].set_ready(pid)
        elif pairs:
            sender, pid = self.rng.choices(pairs, [self.speed[pair] for pair in pairs])[0]
            match self.queues[sender, pid].popleft():
                case "facts", (facts, ready) if sender not in self.views[pid].out:
                    assert all(f[:3] in self.views[pid].facts for f in facts if f.party == pid)
                    self.views[pid].hear(sender, facts, ready)
                case "done", attempt:
                    self.done[pid, attempt].add(sender)
                case "left", _:
                    self.views[pid].leave_out(sender, Reason.LEFT_OUT)
                case "closed", _:
                    self.views[pid].cut(sender, Reason.LOST)
        else:
            return False
        self.act(pid)
        return True

    def run(self, mishaps=()):
        """Each mishap comes at a step, if the run has so many. Return the accepted attempts."""
        pending, steps, killed = sorted(mishaps), 0, set()
        while True:
            while pending and pending[0][0] <= steps:
                _, name, *parties = pending.pop(0)
                getattr(self, name)(*parties)
                killed.update(parties if name == "kill" else ())
            if not self.step():
                break
            steps += 1
        self.steps = steps
        waiting = [view.pid for view in self.views if not view.ended and view.pid not in killed]
        assert waiting == []
        accepted = {r.pid: r.finished for r in self.views if r.accepted}
        for pid, attempt in accepted.items():
            assert pid in attempt and len(attempt) >= self.views[pid].least
            assert all(attempt in self.started[party] for party in attempt)
        for attempts in self.started.values():
            assert all(later < earlier for earlier, later in combinations(attempts, 2))
        for first, second in combinations({a for s in self.started.values() for a in s}, 2):
            assert len(first) != len(second) or not first & second
        return accepted


def moment(rng, parties):
    """Return a step, anywhere from the start of a run to about its end."""
    return rng.choice([0, *rng.choices(range(2 * parties**3), k=4)])


@pytest.mark.parametrize("parties", [3, 4, 6])
def test_without_a_mishap_there_is_one_attempt_and_all_accept_it(parties):
    everyone = frozenset(range(parties))
    for seed in range(30):
        world = World(parties, parties - 1, seed)
        assert world.run() == dict.fromkeys(everyone, everyone)
        assert all(attempts == [everyone] for attempts in world.started.values())


@pytest.mark.parametrize(("parties", "least"), [(3, 2), (4, 2), (5, 3), (6, 3)])
def test_whoever_dies_and_whenever_all_the_others_get_one_result(parties, least):
    for seed in range(80):
        rng = random.Random(seed)
        dead = rng.sample(range(parties), rng.randint(1, parties - least))
        world = World(parties, least, seed)
        accepted = world.run([(moment(rng, parties), "kill", pid) for pid in dead])
        assert accepted.keys() >= set(range(parties)) - set(dead), seed
        assert len(set(accepted.values())) == 1, seed


def test_a_link_lost_between_two_costs_at_most_the_higher_of_them():
    without = 0
    for seed in range(300):
        rng = random.Random(seed)
        low, high = sorted(rng.sample(range(4), 2))
        accepted = World(4, 3, seed).run([(moment(rng, 4), "cut", low, high)])
        assert accepted.keys() >= set(range(4)) - {high}, seed
        assert len(set(accepted.values())) == 1, seed
        without += high not in accepted[low]
    assert 0 < without < 300


def test_a_party_that_few_can_reach_does_not_take_them_with_it():
    for seed in range(30):
        accepted = World(5, 4, seed).run([(0, "cut", 0, peer) for peer in (2, 3, 4)])
        assert accepted == dict.fromkeys(range(1, 5), frozenset(range(1, 5)))


@pytest.mark.parametrize(("least", "sides"), [(2, [{0, 1}, {2, 3, 4}]), (3, [{2, 3, 4}]), (4, [])])
def test_each_side_of_a_split_knows_that_it_is_alone(least, sides):
    for seed in range(30):
        accepted = World(5, least, seed).run([(0, "cut", *p) for p in product([0, 1], [2, 3, 4])])
        assert accepted == {pid: side for side in sides for pid in side}


@pytest.mark.parametrize(("parties", "least"), [(3, 2), (4, 2), (4, 3), (5, 3), (6, 4)])
def test_under_any_mishaps_all_end_and_a_majority_leaves_one_result(parties, least):
    successes = 0
    for seed in range(120):
        rng = random.Random(seed)
        pairs = list(combinations(range(parties), 2))
        mishaps = [(moment(rng, parties), "cut", *p) for p in rng.sample(pairs, rng.randint(0, 3))]
        mishaps += [(moment(rng, parties), "kill", rng.randrange(parties))] * rng.randint(0, 1)
        if rng.random() < 0.4:
            side, when = rng.sample(range(parties), parties // 2), moment(rng, parties)
            mishaps += [(when, "cut", i, j) for i, j in pairs if (i in side) != (j in side)]
        results = set(World(parties, least, seed).run(mishaps).values())
        assert len(results) <= 1 or 2 * least <= parties, seed
        successes += bool(results)
    assert successes > 50


def test_a_death_at_every_step_of_a_run():
    """The last steps are those at which the others differ on whether the attempt has finished."""
    seen = set()
    for seed in range(4):
        (whole := World(4, 3, seed)).run()
        for step in range(whole.steps):
            world = World(4, 3, seed)
            accepted = world.run([(step, "kill", 1)])
            assert accepted.keys() >= {0, 2, 3} and len(set(accepted.values())) == 1, (seed, step)
            finished_first = (About.FINISHED, 0, 4) in world.views[0].facts
            seen.add((finished_first, len(accepted[0])))
    assert seen == {(False, 3), (True, 3), (True, 4)}


def test_no_word_of_others_makes_a_party_accept_what_it_has_not_finished():
    view = Agreement(0, 3, 2)
    lies = [Fact(about, party, 3) for about in (About.FINISHED, About.ACCEPTED) for party in (1, 2)]
    for party in range(3):
        view.set_ready(party)
    for peer in 1, 2:
        view.hear(peer, [*lies, Fact(About.CAME, 0)])
    assert (view.attempt, view.ended) == ({0, 1, 2}, False)


def test_the_first_to_notice_several_deaths_is_not_left_out_for_it():
    view = Agreement(4, 8, 2)
    cuts = [(0, 5), (0, 6), (0, 7), (1, 5), (2, 6), (3, 7)]
    for peer in range(4):
        view.hear(peer, [Fact(About.CAME, 4), *(Fact(About.CUT, *cut) for cut in cuts)])
    assert view.out == {5, 6, 7}
