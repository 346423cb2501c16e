"""The judge of the command's run, which goes on while enough parties remain. There is no I/O here.

It turns what this party sees into facts for agreement.py, and the outcome of those into a verdict.
A run that needs everybody is the case in which nobody can be spared.

1. A peer whose connection ends is *away*. It is lost unless it is heard again within _REDIAL.
2. A peer that gives up, or has other terms, has *departed*.
3. Neither is final while the first attempt still waits for somebody else, and until then a peer
   can start anew. But if nobody can be spared, only an interrupted peer is waited for.
4. A failed check, or an objection to an opening, *halts* the run: no attempt starts or counts.
5. A party that is misquoted leaves, and accuses nobody: the words can be its own last process's.
"""

import math
import struct
from collections.abc import Collection

from mpyc_tpsi.net.calls.failures import (
    CHEATING,
    LONGEST_STATED,
    Accusation,
    Judge,
    Reason,
    patience,
)
from mpyc_tpsi.net.membership.agreement import RELAYED, About, Agreement, Fact

_REDIAL = 4.0  # seconds
_NEWS = struct.Struct("<4BQ")  # a fact, and a bit for each party that it came through


class Membership(Judge):
    def __init__(self, pid: int, parties: int, least: int, retired: Collection[int] = ()) -> None:
        peers = [i for i in range(parties) if i != pid and i not in retired]
        super().__init__(pid, peers, lambda: None, set())
        self.agreement = Agreement(pid, parties, least, retired)
        self.accepted = False
        self.hints: dict[int, str] = {}  # why a peer is not connected
        self.seen: dict[int, tuple[int, str]] = {}  # why a peer is missing, at first hand
        self._paths: dict[Fact, tuple[int, int]] = {}  # who brought a fact, and through whom
        self._needs_all, self._away = least > len(peers), self.agreement.away
        self._shortest, self._undecided_at = math.inf, 0.0

    @property
    def halted(self) -> bool:
        return bool(self.verdict or self._held)

    def hear(self, peer: int) -> None:
        super().hear(peer)
        if peer not in self.seen:
            self._away.pop(peer, None)

    def hear_timeout(self, seconds: float) -> None:
        if seconds < LONGEST_STATED:
            self._shortest = min(self._shortest, max(1.0, seconds))

    def disconnect(self, peer: int) -> None:
        self._away.setdefault(peer, self._clock)

    def depart(self, peer: int, reason: int, message: str = "") -> None:
        self._note(peer, reason, message)
        self.disconnect(peer)
        self.review()

    def restart(self, peer: int) -> None:
        """Learn that a peer's process has been replaced by another."""
        if self.agreement.forget(peer):
            self.seen.pop(peer, None)
            self.stopped.discard(peer)
        else:
            self._leave_out(peer, Reason.LOST)
        self.review()

    def lose(self, peer: int, reason: int) -> None:
        if reason in CHEATING and peer not in self.agreement.out:
            self.blame(peer, reason)
        self._note(peer, reason)
        if not self.halted:
            self.agreement.cut(peer, reason)

    def hear_abort(self, peer: int, fault: Accusation) -> None:
        objects = fault.reason == Reason.DISAGREES and peer not in self.agreement.out
        if objects or fault.reason in CHEATING:
            super().hear_abort(peer, fault)
        else:
            self.depart(peer, fault.reason if fault.culprit == peer else Reason.FAILED)

    def news(self, peer: int) -> bytes:
        """Return whether we are ready, then the facts that are new to a peer; or else nothing."""
        if (facts := self.agreement.news(peer)) is None:
            return b""
        paths = ((fact, *self._paths.get(fact, (self.pid, 0))) for fact in facts)
        packed = (_NEWS.pack(*fact, via | 1 << bringer) for fact, bringer, via in paths)
        return bytes([self.pid in self.agreement.ready]) + b"".join(packed)

    def hear_news(self, peer: int, data: bytes) -> None:
        if self.halted or peer in self.agreement.out:
            return
        whole, known = len(data) % _NEWS.size == 1, self.agreement.facts
        news = {Fact(*f): via for *f, via in _NEWS.iter_unpack(data[1:] if whole else b"")}
        self._paths |= {f: (peer, news[f]) for f in news if f.party == peer or f not in known}
        if not whole or not all(map(self.agreement.is_valid, news)):
            self.blame(peer, Reason.MALFORMED)
        elif false := [fact for fact in news if fact.party == self.pid and fact not in known]:
            why = "we have restarted too late, or a party lies: words are put in our mouth"
            self.blame(self.pid, Reason.MISQUOTED, why + self._hearsay(false[0]))
        else:
            self.agreement.hear(peer, list(news), is_ready=bool(data[0]))
        self.review()

    def hurry(self) -> None:
        """From half of the deadline: do without the unready and the silent, if enough remain."""
        if self.pid not in (late := self._unready()) and self._can_spare(late):
            for peer in sorted(late):
                self._leave_out(peer, self._delay(peer, Reason.SLOW))
        if self._can_spare(silent := self._silent(max(_REDIAL, self._clock / 4))):
            for peer in sorted(silent):
                self.lose(peer, self._delay(peer, Reason.SILENT))

    def give_up(self, awaited: Collection[int]) -> None:
        """At the deadline: fail, and name those for whom we are waiting."""
        if self.pid in (late := sorted(self._unready())):
            self.blame(self.pid, Reason.SLOW, "the deadline has come before our file was read")
        elif not (self.agreement.ended or self.halted):
            for peer in (named := late or sorted(self._silent(_REDIAL))):
                self.lose(peer, self._delay(peer, Reason.SLOW if late else Reason.SILENT))
            whom = " and ".join(f"party {i}" for i in sorted(awaited or self.agreement.awaited()))
            state = f"we were waiting for {whom}" if whom else "this party itself was held up"
            why = "; ".join(map(self.why_missing, named)) or state
            self.blame(self.pid, Reason.OVERDUE, f"the deadline has come: {why}")

    def missing(self) -> dict[int, str]:
        """Return why each party is missing: from the accepted attempt, or else at this moment."""
        there = self.agreement.linked(self.pid) & self._last_heard.keys() - self.seen.keys()
        present = self.agreement.finished if self.accepted else there
        return {peer: self.why_missing(peer) for peer in self.peers if peer not in present}

    def why_missing(self, party: int) -> str:
        """Prefer what we have seen, unless that is only a party's leaving because of others."""
        fact, (reason, message) = self.agreement.cause(party), self.seen.get(party, (None, ""))
        if fact is None or (message and reason != Reason.LEFT_OUT):
            return message or f"party {party} has not connected{self._hint(party, Reason.ABSENT)}"
        message = Accusation(party, fact.reason, fact.party).explain()
        if fact.party == party:
            message = f"party {party} lost its link to party {fact.detail}"
        return message + self._hearsay(fact) + self._hint(party, fact.reason)

    def followers(self) -> set[int]:
        """Return the peers that have only left because of others."""
        return {i for i, (why, _) in self.seen.items() if why in (Reason.LEFT_OUT, Reason.OVERDUE)}

    def review(self) -> None:
        agreement = self.agreement
        waiting = self._unready() - self._away.keys() and not (self.halted or agreement.ended)
        for peer, since in list(self._away.items()):
            reason = self.seen[peer][0] if peer in self.seen else Reason.LOST
            may_return = reason in (Reason.LOST, Reason.INTERRUPTED) or not self._needs_all
            if waiting and may_return and self._clock - since < self.timeout:
                continue
            if peer in self.seen and peer in agreement.linked(self.pid):
                self._leave_out(peer, reason)
            elif self._clock - since >= _REDIAL:
                self.lose(peer, Reason.LOST)
        if not agreement.ended:
            self._undecided_at = self._clock
        elif not self.halted and self._clock >= self._undecided_at + self._patience():
            self.accepted = agreement.accepted
            if not self.accepted:
                self._fail(Accusation(self.pid, Reason.LEFT_OUT, self.pid), *self._why_hopeless())
        super().review()

    def _expire(self) -> None:
        overdue = self._silent(min(self.timeout, self._shortest))
        spare = self._can_spare(overdue)  # if not, it may be we who are early or cut off
        for peer in sorted(overdue):
            never_came = Fact(About.CAME, peer) not in self.agreement.facts
            drop = self._leave_out if spare and never_came else self.lose
            drop(peer, self._delay(peer, Reason.SILENT))

    def _silent(self, seconds: float) -> set[int]:
        linked = self.agreement.linked(self.pid) - {self.pid} - self.stopped
        return {peer for peer in linked if self._last_heard.get(peer, 0.0) < self._clock - seconds}

    def _hearsay(self, fact: Fact) -> str:
        bringer, via = self._paths.get(fact, (self.pid, 0))
        sources = self._passed_on(via | 1 << fact.party, bringer, self.pid)
        return "" if bringer == self.pid else f", according to party {bringer}{sources}"

    def _unready(self) -> set[int]:
        agreement, there = self.agreement, self.agreement.ready - self._away.keys()
        return set() if agreement.started else agreement.linked(self.pid) - there

    def _can_spare(self, peers: set[int]) -> bool:
        return len(self.agreement.linked(self.pid) - peers) >= self.agreement.least

    def _delay(self, peer: int, if_connected: Reason) -> Reason:
        if peer in self._away:
            return Reason.LOST
        return if_connected if peer in self._last_heard else Reason.ABSENT

    def _leave_out(self, peer: int, reason: int) -> None:
        self._note(peer, reason)
        if not self.halted:
            self.agreement.leave_out(peer, reason if reason in RELAYED else Reason.FAILED)

    def _note(self, peer: int, reason: int, message: str = "") -> None:
        message = message or Accusation(peer, reason, peer).explain() + self._hint(peer, reason)
        self.seen.setdefault(peer, (reason, message))
        self.stopped.add(peer)

    def _hint(self, peer: int, reason: int) -> str:
        return f" ({self.hints[peer]})" if reason == Reason.ABSENT and peer in self.hints else ""

    def _patience(self) -> float:
        """Return how long to hold an outcome, in case we come to see its cause for ourselves."""
        causes = (self.agreement.cause(peer) for peer in self.peers if peer not in self.seen)
        hearsay = {fact.reason for fact in causes if fact}
        objects = {why for why, _ in self.seen.values()} & self._unchecked - {Reason.DISAGREES}
        return patience(Reason.FAILED in hearsay or bool(objects)) if hearsay or objects else 0.0

    def _why_hopeless(self) -> tuple[str, int]:
        """Return the message and whom it names. Those that left because of others come last."""
        agreement, missing = self.agreement, "; ".join(self.missing().values())
        causes = [*self.seen, *filter(agreement.cause, [*self.peers, self.pid])]
        culprit = min(causes, key=self.followers().__contains__, default=self.pid)
        if self._needs_all:
            return self.why_missing(culprit), culprit
        if self.pid in agreement.out:
            return f"the others have gone on without us: {self.why_missing(self.pid)}", culprit
        return f"fewer than {agreement.least} parties remain: {missing}", culprit
