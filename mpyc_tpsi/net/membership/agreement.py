"""How the parties agree on who takes part in each attempt, and which one counts. No I/O here.

Each party keeps a set of facts, which only grows, and passes every fact on to every peer. A peer
*echoes* us when all that it has sent us is exactly what we know. Links keep their order, so it has
then known just that, and has acted on it.

1. A party is *out* for good once it has left or is left out. A link is *cut* for good once either
   end has lost it. At its timeout, a party leaves out those that nobody has heard from, if enough
   remain without them. It cuts its link to any other that it is still waiting for.
2. The *group* is a set of parties with no cut between them, computed from the facts alone.
3. A party decides nothing until its whole group echoes it. It then does the first that applies:
   a. It leaves out everybody outside the group.
   b. If all of the group have finished the same attempt, it accepts that attempt.
   c. If each of the group says that it has read its input, it starts an attempt with them.
4. It drops an attempt as soon as one of its parties is out, or is cut from another.
5. It gives up when it is out, or has fewer than `least` - 1 links left.
6. A party that has finished an attempt also accepts it on hearing that another has.

*Attempts are bounded.* One starts only with all who are not out, and once. So each has fewer
parties than the last, and there are at most n - `least` + 1. Two attempts with a party in common
were started on facts that it knew at some time, so one has all the parties of the other. Hence
the number of parties identifies an attempt.

*A result is right.* A party accepts only an attempt that it has finished itself: it has heard all
of its parties say that they are done, after an opening in which they compared who takes part. No
word of others can make it accept anything else, so it never counts a party that was not there.

*All results are of one attempt, if `least` is more than half of n and nobody cheats.* Behind each
acceptance stand `least` parties that have echoed that all who are not out have finished that
attempt. After that, none of them can start or finish another. Any two such sets share a party. But
a cheater that they share can echo both, and with a smaller `least` they need not share one.

*Nobody waits for ever, if nobody cheats.* A link that closes or stays silent is cut, and a failed
attempt cuts a link or puts a party out. There are finitely many facts, so parties that can still
reach each other come to know the same ones. They then compute the same group, and it echoes. So
rule 3 applies, and either adds a fact, or starts an attempt that will, or ends the run.

A cheater can invent facts, and so have anybody left out or stop the run. But each fact has a
witness, who refuses one that it has not made, and none can say that a party has cheated.
"""

from collections.abc import Collection
from enum import IntEnum
from typing import NamedTuple

from mpyc_tpsi.net.calls.failures import UNREACHABLE, Reason

RELAYED = *UNREACHABLE, Reason.SLOW, Reason.FAILED, Reason.LEFT_OUT


class About(IntEnum):
    CUT = 0  # `party` has lost its link to the party `detail`
    OUT = 1  # `party` has left out the party `detail`, or has heard it leave
    CAME = 2
    FINISHED = 3  # `party` has finished the attempt of `detail` parties
    ACCEPTED = 4  # or has accepted it


class Fact(NamedTuple):
    about: int
    party: int  # the witness
    detail: int = 0
    reason: int = 0  # of a CUT or an OUT. Parties may hold different reasons for the same fact.


class Agreement:
    """One party's knowledge, and what it must do: run `attempt`, if any, until it has `ended`."""

    def __init__(self, pid: int, parties: int, least: int, retired: Collection[int] = ()) -> None:
        self.pid, self.parties, self.least = pid, parties, least
        self.facts: dict[tuple[int, int, int], Fact] = {}  # by all but the reason, oldest first
        self.out, self.ready = set(retired), set[int]()
        self.cuts: list[set[int]] = [set() for _ in range(parties)]
        self.away: dict[int, float] = {}  # peers that may be gone, and since when
        self.attempt: frozenset[int] | None = None
        self.started = self.finished = frozenset[int]()  # the last such attempt
        self.ended = self.accepted = False  # and if so, whether with the attempt `finished`
        self._group, self._accepted = frozenset(self.linked(pid)), set[int]()
        self._heard: list[set[tuple[int, int, int]]] = [set() for _ in range(parties)]
        self._sent = [(0, False)] * parties  # how many facts, and whether that we are ready
        self._learn([Fact(About.CAME, pid)])

    def set_ready(self, party: int) -> None:
        self.ready.add(party)
        self._learn([])

    def cut(self, peer: int, reason: int) -> None:
        if peer in self.linked(self.pid):
            self._learn([Fact(About.CUT, self.pid, peer, reason)])

    def leave_out(self, peer: int, reason: int) -> None:
        if peer not in self.out:
            self._learn([Fact(About.OUT, self.pid, peer, reason)])

    def finish(self, attempt: frozenset[int]) -> None:
        """Learn that every party of an attempt is done, which counts only if it is not dropped."""
        if attempt == self.attempt:
            self.attempt, self.finished = None, attempt
            self._learn([Fact(About.FINISHED, self.pid, len(attempt))])

    def forget(self, peer: int) -> bool:
        """Start anew with a peer. Return whether nothing depends on what its last process did."""
        self._heard[peer], self._sent[peer] = set(), (0, False)
        self.ready.discard(peer)
        spoke = any(party == peer and about != About.CAME for about, party, _ in self.facts)
        return not (self.started or spoke or peer in self.out or self.cuts[peer])

    def hear(self, peer: int, facts: list[Fact], is_ready: bool = False) -> None:
        """Take what a peer's `news` returned, which must not put words in our mouth."""
        self._heard[peer].update(fact[:3] for fact in facts)
        self.ready.update([peer] * is_ready)
        self._learn(facts)

    def news(self, peer: int) -> list[Fact] | None:
        """Return the facts still to be sent to a peer, in one piece, or None if nothing is new."""
        before, self._sent[peer] = self._sent[peer], (len(self.facts), self.pid in self.ready)
        return None if before == self._sent[peer] else list(self.facts.values())[before[0] :]

    def is_valid(self, fact: Fact) -> bool:
        if fact.about <= About.OUT and fact.detail in (fact.party, self.parties):
            return False
        in_range = fact.party < self.parties and fact.detail <= self.parties
        return in_range and fact.about <= max(About) and fact.reason in RELAYED

    def linked(self, party: int) -> set[int]:
        """Return the parties, itself included, with which a party could still take part."""
        return set(range(self.parties)) - self.out - self.cuts[party]

    def awaited(self) -> set[int]:
        """Return the peers of our group that do not echo us."""
        return {i for i in self._group - {self.pid} if len(self._heard[i]) != len(self.facts)}

    def cause(self, party: int) -> Fact | None:
        """Return the fact that best explains why a party is missing."""
        losses = [fact for fact in self.facts.values() if fact.about <= About.OUT]
        found = [fact for fact in losses if fact.detail == party]
        found += [fact for fact in losses if found and fact[:2] == (About.CUT, party)]
        consequence = About.OUT, Reason.LEFT_OUT
        return min(found, key=lambda fact: (fact.about, fact.reason) == consequence, default=None)

    def _learn(self, facts: list[Fact]) -> None:
        if self.ended:
            return
        new = {fact[:3]: fact for fact in facts if fact[:3] not in self.facts}
        self.facts |= new
        for about, party, detail in new:
            if about == About.OUT:
                self.out.add(detail)
            elif about == About.CUT:
                self.cuts[party].add(detail)
                self.cuts[detail].add(party)
            elif about == About.ACCEPTED:
                self._accepted.add(detail)
        if any(fact.about <= About.OUT for fact in new.values()):
            self._group = self._choose_group()
        self._decide()

    def _decide(self) -> None:
        group, size = self._group, len(self.finished)
        self.accepted = size > 0 and size in self._accepted
        hopeless = self.pid in self.out or len(self.linked(self.pid)) < self.least
        self.ended = self.accepted or hopeless
        if self.ended or self.attempt != group:
            self.attempt = None
        if self.ended or self.pid not in group or self.awaited():
            return
        if others := sorted(set(range(self.parties)) - self.out - group):
            self._learn([Fact(About.OUT, self.pid, party, Reason.LEFT_OUT) for party in others])
        elif size and all((About.FINISHED, party, size) in self.facts for party in group):
            self._learn([Fact(About.ACCEPTED, self.pid, size)])
        elif group != self.started and group <= self.ready - self.away.keys():
            self.attempt = self.started = group

    def _choose_group(self) -> frozenset[int]:
        """Of those within our reach, drop whoever has most cuts, or else the higher index.

        Which end reported a cut plays no part, so the choice stands when the other end does too.
        """
        reach = {self.pid} - self.out
        while (wider := reach.union(*map(self.linked, reach))) != reach:
            reach = wider
        group = set(reach)
        while any(self.cuts[party] & group for party in group):
            group.remove(max(group, key=lambda party: (len(self.cuts[party] & group), party)))
        for party in sorted(reach - group):  # it may only have been the first to notice deaths
            if not self.cuts[party] & group:
                group.add(party)
        return frozenset(group)
