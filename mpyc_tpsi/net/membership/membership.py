"""The judge of the command's run, which goes on while enough parties remain. There is no I/O here.

It turns what this party sees into facts for agreement.py, and reports the outcome to the rules of
calls/failures.py. A run that needs everybody is the case in which nobody can be spared.

1. A peer whose connection ends is *away*. It is lost unless it is heard again within _REDIAL.
   But if its relay has failed meanwhile, only the timeout applies: it may get back there later.
2. A peer that gives up, or has other terms, has *departed*.
3. Neither is final while the first attempt still waits for somebody else, and until then a peer
   can start anew. But if nobody can be spared, only an interrupted peer is waited for.
4. A failed check, or an objection to an opening, *halts* the run: no attempt starts or counts.
5. A party that is misquoted leaves, and accuses nobody: the words can be its own last process's.
6. A peer's shorter timeout applies only to a party that it has reported lost, and on its word.
"""

import math
import struct
from collections.abc import Collection

from mpyc_tpsi.messages import Message, Party, Text, joined
from mpyc_tpsi.net.calls.failures import CHEATING, Accusation, Judge, Reason, blamed_among, explain
from mpyc_tpsi.net.membership.agreement import RELAYED, About, Agreement, Fact

_REDIAL = 4.0  # seconds in which a connection that has ended can be replaced
_SILENCE = 4.0  # seconds without a heartbeat before anything but our timeout can drop a peer
_MOST_NAMED = 3  # missing parties, with their reasons, in one error
_NEWS = struct.Struct("<4BQ")  # a fact, and a bit for each party that it came through


class Membership(Judge):
    def __init__(self, pid: int, parties: int, least: int, retired: Collection[int] = ()) -> None:
        peers = [i for i in range(parties) if i != pid and i not in retired]
        super().__init__(pid, peers, lambda: None, set())
        self.agreement = Agreement(pid, parties, least, retired)
        self.accepted = False
        self.hints: dict[int, Text] = {}  # why a peer is not connected
        self.blocked: set[int] = set()  # peers whose relay we cannot reach
        self._excused: set[int] = set()  # peers that have been blocked since they were last heard
        self.seen: dict[int, tuple[int, Text]] = {}  # why a peer is missing, at first hand
        self._paths: dict[Fact, tuple[int, int]] = {}  # who brought a fact, and through whom
        self._needs_all, self._away = least > len(peers), self.agreement.away
        self._timeouts: dict[int, float] = {}  # as the peers' heartbeats state them
        self._undecided_at = 0.0

    @property
    def halted(self) -> bool:
        return bool(self.verdict or self._held)

    def hear(self, peer: int) -> None:
        super().hear(peer)
        self._excused.discard(peer)
        if peer not in self.seen:
            self._away.pop(peer, None)

    def hear_timeout(self, peer: int, seconds: float) -> None:
        self._timeouts[peer] = seconds

    def disconnect(self, peer: int) -> None:
        self._away.setdefault(peer, self._clock)

    def depart(self, peer: int, reason: int, message: Text = "") -> None:
        self._note_loss(peer, reason, message)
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
        self._note_loss(peer, reason)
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
        self._paths |= {f: (peer, news[f]) for f in news if f.party == peer or f[:3] not in known}
        if not whole or not all(map(self.agreement.is_valid, news)):
            self.blame(peer, Reason.MALFORMED)
        elif false := [fact for fact in news if fact.party == self.pid and fact[:3] not in known]:
            why = "we have restarted too late, or a party lies: words are put in our mouth"
            self.blame(self.pid, Reason.MISQUOTED, self._with_sources(why, false[0]))
        else:
            self.agreement.hear(peer, list(news), is_ready=bool(data[0]))
        self.review()

    def hurry(self) -> None:
        """From half of the deadline: do without the unready and the silent, if enough remain."""
        if self.pid not in (late := self._unready()) and self._can_spare(late):
            for peer in sorted(late):
                self._leave_out(peer, self._why_late(peer, Reason.SLOW))
        if self._can_spare(silent := self._silent(max(_SILENCE, self._clock / 4))):
            for peer in sorted(silent):
                self.lose(peer, self._why_late(peer, Reason.SILENT))

    def give_up(self, awaited: Collection[int]) -> None:
        """At the deadline: fail, and name those for whom we are waiting."""
        if self.pid in (late := sorted(self._unready())):
            self.blame(self.pid, Reason.SLOW, "the deadline has come before our file was read")
        elif not (self.agreement.ended or self.halted):
            for peer in (named := late or sorted(self._silent(_SILENCE))):
                self.lose(peer, self._why_late(peer, Reason.SLOW if late else Reason.SILENT))
            lost = {peer: self.why_missing(peer) for peer in named}
            why: Text = joined("; ", lost.values()) if lost else "this party itself was held up"
            if not lost and (awaited := sorted(awaited or self.agreement.awaited())):
                why = Message("we were waiting for {}", joined(" and ", map(Party, awaited)))
                lost = dict.fromkeys(awaited, why)
            fault = Accusation(self.pid, Reason.OVERDUE, self.pid)
            self._fail(fault, Message("the deadline has come: {}", why), self.pid, lost)

    def attendance(self) -> tuple[list[int], dict[int, Text]]:
        """Return who took part, and why others are missing: after a failure, only those blamed."""
        if self.accepted and not self.verdict:
            return sorted(self.agreement.finished), self.missing()
        came = {self.pid, *self._last_heard}
        return sorted(came - self.blamed.keys()), dict(sorted(self.blamed.items()))

    def missing(self) -> dict[int, Text]:
        """Return why each party is missing: from the accepted attempt, or else at this moment."""
        there = self.agreement.linked(self.pid) & self._last_heard.keys() - self.seen.keys()
        present = self.agreement.finished if self.accepted else there
        return {peer: self.why_missing(peer) for peer in self.peers if peer not in present}

    def why_missing(self, party: int) -> Text:
        """Prefer what we have seen, unless that is only a party's leaving because of others."""
        fact, (reason, message) = self.agreement.cause(party), self.seen.get(party, (None, ""))
        if fact is None or (message and reason != Reason.LEFT_OUT):
            absent = Message("{} has not connected", Party(party))
            return message or self._with_hint(absent, party, Reason.ABSENT)
        message = explain(party, fact.reason)
        if fact.party == party:
            message = Message("{} lost its link to {}", Party(party), Party(fact.detail))
        return self._with_hint(self._with_sources(message, fact), party, fact.reason)

    def review(self) -> None:
        agreement = self.agreement
        waiting = self._unready() - self._away.keys() and not (self.halted or agreement.ended)
        self._excused |= self.blocked & self._away.keys()
        for peer, since in list(self._away.items()):
            reason = self.seen[peer][0] if peer in self.seen else Reason.LOST
            may_return = reason in (Reason.LOST, Reason.INTERRUPTED) or not self._needs_all
            if waiting and may_return and self._clock - since < self.timeout:
                continue
            if peer in self.seen and peer in agreement.linked(self.pid):
                self._leave_out(peer, reason)
            elif peer in self._excused and peer not in self.seen:
                self._away[peer] = self._clock
            elif self._clock - since >= _REDIAL:
                self.lose(peer, Reason.LOST)
        if not agreement.ended:
            self._undecided_at = self._clock
        elif not self.halted and self._clock >= self._undecided_at + self._hold_time():
            self.accepted = agreement.accepted
            if not self.accepted:
                self._fail_for_losses()
        super().review()

    def _expire(self) -> None:
        overdue = self._silent(self.timeout)
        spare = self._can_spare(overdue)  # if not, it may be we who are early or cut off
        for peer in sorted(overdue):
            never_came = (About.CAME, peer, 0) not in self.agreement.facts
            drop = self._leave_out if spare and never_came else self.lose
            drop(peer, self._why_late(peer, Reason.SILENT))
        for peer in sorted(self._silent(_SILENCE)):
            report = self.agreement.cause(peer)
            timeout = self._timeouts.get(report.party, math.inf) if report else math.inf
            if peer in self._silent(timeout) and self._can_spare({peer}):
                self._leave_out(peer, self._why_late(peer, Reason.SILENT), self.why_missing(peer))

    def _silent(self, seconds: float) -> set[int]:
        linked = self.agreement.linked(self.pid) - {self.pid} - self.stopped
        return {peer for peer in linked if self._last_heard.get(peer, 0.0) < self._clock - seconds}

    def _with_sources(self, message: Text, fact: Fact) -> Text:
        bringer, via = self._paths.get(fact, (self.pid, 0))
        if bringer == self.pid:
            return message
        message = Message("{}, according to {}", message, Party(bringer))
        return self._passed_on(message, via | 1 << fact.party, {bringer, self.pid})

    def _unready(self) -> set[int]:
        agreement, there = self.agreement, self.agreement.ready - self._away.keys()
        return set() if agreement.started else agreement.linked(self.pid) - there

    def _can_spare(self, peers: set[int]) -> bool:
        return len(self.agreement.linked(self.pid) - peers) >= self.agreement.least

    def _why_late(self, peer: int, if_connected: Reason) -> Reason:
        if peer in self._away:
            return Reason.LOST
        return if_connected if peer in self._last_heard else Reason.ABSENT

    def _leave_out(self, peer: int, reason: int, message: Text = "") -> None:
        self._note_loss(peer, reason, message)
        if not self.halted:
            self.agreement.leave_out(peer, reason if reason in RELAYED else Reason.FAILED)

    def _note_loss(self, peer: int, reason: int, message: Text = "") -> None:
        message = message or self._with_hint(explain(peer, reason), peer, reason)
        self.seen.setdefault(peer, (reason, message))
        self.stopped.add(peer)

    def _with_hint(self, message: Text, peer: int, reason: int) -> Text:
        is_blocked = reason == Reason.LOST and peer in self.blocked
        hint = self.hints.get(peer) if reason == Reason.ABSENT or is_blocked else None
        return Message("{} ({})", message, hint) if hint else message

    def _hold_time(self) -> float:
        """Return how long to hold an outcome, in case we come to see its cause for ourselves."""
        causes = (self.agreement.cause(peer) for peer in self.peers if peer not in self.seen)
        seen = {reason for reason, _ in self.seen.values()}
        return self._hold_for(seen, {fact.reason for fact in causes if fact})

    def _fail_for_losses(self) -> None:
        """Fail because too few parties remain, or because we are left out."""
        agreement, missing = self.agreement, self.missing()
        reasons = {peer: reason for peer, (reason, _) in self.seen.items()}
        for party in [*self.peers, self.pid]:
            if fact := agreement.cause(party):
                reasons.setdefault(party, Reason.LOST)
                was_dropped = fact.detail == party and fact.reason != Reason.LEFT_OUT
                if was_dropped and reasons[party] == Reason.LEFT_OUT:  # it left for that reason
                    reasons[party] = Reason.LOST
        culprit, *others = blamed_among(reasons) or [self.pid]
        blamed = [culprit, *(i for i in others if i in missing or i in agreement.out)]
        if self._needs_all:
            why = self.why_missing(culprit)
        elif self.pid in agreement.out:
            why = Message("the others have gone on without us: {}", self.why_missing(self.pid))
        else:
            named, more = list(missing.values())[:_MOST_NAMED], len(missing) - _MOST_NAMED
            losses = joined("; ", named + [f"and {more} more"] * (more > 0))
            why = Message("fewer than {} parties remain: {}", agreement.least, losses)
        fault = Accusation(self.pid, Reason.LEFT_OUT, self.pid)
        self._fail(fault, why, culprit, {party: self.why_missing(party) for party in blamed})
