"""The rules of failure: when a call has failed, and who is named for it. There is no I/O here.

1. A peer has failed if it says so, if its link closes or it stays silent before it has finished,
   or if what it sends is malformed or fails a check.
2. The first fault stands, and is passed on, so that all parties name the same one. But a failed
   check overrides a fault of any other kind.
3. Anybody can accuse anybody. So a fault that we have not seen for ourselves is worded as its
   accuser's report, and is first held for a moment, in case we do see it. Whoever passes it on adds
   where it came from, so a liar cannot keep its name out by quoting another.
4. A peer's objection to the input or the terms is held until we have checked our own, since we can
   explain the same problem better.
5. A comparison that fails names nobody: a cheater can make two honest parties differ.
"""

from collections.abc import Callable, Sequence
from enum import IntEnum
from typing import NamedTuple

from mpyc_tpsi.errors import InputError, PeerError, TooLargeError

DEFAULT_TIMEOUT = 300.0
LONGEST_STATED = 3600  # seconds; a heartbeat states no longer timeout

_SECOND_LOOK = 1.0  # seconds for which an objection is held
_HEARSAY = 0.3  # and an accusation


class Reason(IntEnum):
    """Why a call ends early. Only this number is sent, so nothing private can be."""

    FAILED = 0
    BAD_INPUT = 1
    TOO_LARGE = 2
    INTERRUPTED = 3
    LOST = 4
    SILENT = 5
    ABSENT = 6
    MALFORMED = 7
    IMPOSTOR = 8
    DISAGREES = 9  # it follows from the opening messages, so every party will find it too
    CHEATED = 10
    INCONSISTENT = 11  # the one reason that names nobody
    SCRIPT = 12
    COMMAND = 13
    LEFT_OUT = 15
    SLOW = 16
    OVERDUE = 17
    MISQUOTED = 18


UNREACHABLE = Reason.LOST, Reason.SILENT, Reason.ABSENT
CHEATING = Reason.MALFORMED, Reason.IMPOSTOR, Reason.CHEATED, Reason.INCONSISTENT

_EXPLANATIONS: dict[int, str] = {
    Reason.BAD_INPUT: "stopped because of a problem with its own input or options",
    Reason.TOO_LARGE: "stopped because its set is too large",
    Reason.INTERRUPTED: "was interrupted",
    Reason.LOST: "is gone: its connection closed",
    Reason.SILENT: "went silent until the timeout or deadline",
    Reason.ABSENT: "did not come before the timeout or deadline",
    Reason.MALFORMED: "sent a message of the wrong length or form",
    Reason.IMPOSTOR: "was claimed by a peer whose certificate names another party",
    Reason.DISAGREES: "disagrees on the terms of the run, such as the number of parties",
    Reason.CHEATED: "failed a check against cheating",
    Reason.SCRIPT: "runs a script, which cannot share a run with the mpyc-tpsi command",
    Reason.COMMAND: "runs the mpyc-tpsi command, which cannot share a run with a script",
    Reason.LEFT_OUT: "could not reach enough of the others",
    Reason.SLOW: "had not read its file in time for the deadline",
    Reason.OVERDUE: "reached its deadline",
    Reason.MISQUOTED: "has left, as it has restarted too late or is misquoted",
}


def patience(for_objection: bool) -> float:
    return _SECOND_LOOK if for_objection else _HEARSAY


class Accusation(NamedTuple):
    """What an abort says: who is at fault, why, and who is said to have seen it."""

    culprit: int
    reason: int
    witness: int
    via: int = 0  # a bit for each party that this came through, before the one that now tells it

    def pack(self) -> tuple[int, int]:
        """Return the two numbers of a frame. First-hand ones keep this form in every version."""
        if not self.via:
            return self.culprit, self.reason
        return self.via, self.reason | (self.witness + 1) << 8 | self.culprit << 16

    @classmethod
    def unpack(cls, peer: int, stream: int, number: int) -> "Accusation":
        if number < 256:
            return cls(stream, number, peer)
        return cls(number >> 16, number & 255, (number >> 8 & 255) - 1, stream)

    def distance(self, teller: int) -> tuple[bool, bool]:
        """Order a party's word about itself first, then what it has seen, and then hearsay."""
        return not teller == self.culprit == self.witness, teller != self.witness

    def explain(self) -> str:
        if self.reason == Reason.INCONSISTENT:
            return "a check against cheating failed, and it does not show which party cheated"
        return f"party {self.culprit} {_EXPLANATIONS.get(self.reason, 'failed')}"


class Judge:
    """One party's view of how its peers are doing in a call. `changed` is told of any news."""

    def __init__(
        self, pid: int, peers: Sequence[int], changed: Callable[[], None], finished: set[int]
    ) -> None:
        self.pid, self.peers, self.changed, self._finished = pid, peers, changed, finished
        self.timeout = DEFAULT_TIMEOUT
        self.stopped: set[int] = set()  # peers that have aborted or cannot be reached
        self.verdict: tuple[PeerError, Accusation] | None = None
        self.cheating = False  # whether a check has failed anywhere, even if that is still hearsay
        self._unchecked = {Reason.BAD_INPUT, Reason.TOO_LARGE, Reason.DISAGREES}
        self._held: list[
            tuple[float, int, Accusation]
        ] = []  # until when, whose abort, and its fault
        self._clock = 0.0
        self._last_heard: dict[int, float] = {}

    def hear(self, peer: int) -> None:
        """Note a sign of life, which on a slow link can be just part of a frame."""
        self._last_heard[peer] = self._clock

    def lose(self, peer: int, reason: int) -> None:
        """Learn that nothing more will come from a peer."""
        if peer not in self._finished | self.stopped:
            self.blame(peer, reason)
        self.stopped.add(peer)
        self.review()

    def tick(self, seconds: float) -> None:
        """Let time pass in which we were listening."""
        self._clock += seconds
        self._expire()
        self.review()

    def accept_input(self) -> None:
        """Note that this party's own input is sound, so that a peer's problem ends the call."""
        self._unchecked = {Reason.DISAGREES}
        self.review()

    def blame(self, peer: int, reason: int, message: str = "") -> PeerError:
        """Fail over what we have seen for ourselves, unless we have already. Return the error."""
        return self._fail(
            fault := Accusation(peer, reason, self.pid), message or fault.explain(), peer
        )

    def hear_abort(self, peer: int, fault: Accusation) -> None:
        if peer in self.stopped and (self.cheating or fault.reason not in CHEATING):
            return
        self.cheating |= fault.reason in CHEATING
        if not {fault.culprit, fault.witness} <= {self.pid, *self.peers}:
            fault = Accusation(peer, Reason.FAILED, peer)
        self.stopped.add(peer)
        until = self._clock + patience(fault.reason in self._unchecked)
        self._held.append((until, peer, fault))
        self.review()

    def report(self, error: BaseException) -> Accusation:
        """Return what to tell the peers of the error that has ended our part."""
        if self.verdict and error is self.verdict[0]:
            return self.verdict[1]
        if not isinstance(error, Exception):
            reason = Reason.INTERRUPTED
        elif isinstance(error, InputError):
            reason = Reason.TOO_LARGE if isinstance(error, TooLargeError) else Reason.BAD_INPUT
        else:
            reason = Reason.FAILED
        return Accusation(self.pid, reason, self.pid)

    def review(self) -> None:
        """Act on a held abort once there is nothing to wait for. First-hand words come first."""
        for until, peer, fault in sorted(self._held, key=lambda held: held[2].distance(held[1])):
            answered = {fault.culprit, fault.witness} <= {self.pid, *self.stopped}
            if self._clock > until or (answered and fault.reason not in self._unchecked):
                self._believe(peer, fault)
        self.changed()

    def _expire(self) -> None:
        for peer in set(self.peers) - self._finished - self.stopped:
            if self._clock - self._last_heard.get(peer, 0.0) > self.timeout:
                self.blame(peer, Reason.SILENT if peer in self._last_heard else Reason.ABSENT)

    def _believe(self, peer: int, fault: Accusation) -> None:
        message, party = fault.explain(), fault.culprit
        if fault.culprit == self.pid and fault.reason != Reason.INCONSISTENT:
            message, party = f"party {peer} gave up, reporting that {message}", peer
        elif fault.culprit != peer or fault.via or fault.reason in CHEATING:
            message += f", according to party {peer}"
        message += self._passed_on(fault.via, peer, fault.culprit)
        self._fail(fault._replace(via=fault.via | 1 << peer), message, party)

    def _passed_on(self, via: int, *named: int) -> str:
        sources = [f"party {i}" for i in sorted({self.pid, *self.peers} - {*named}) if via >> i & 1]
        return f", which passed it on from {' and '.join(sources)}" if sources else ""

    def _fail(self, fault: Accusation, message: str, party: int) -> PeerError:
        self.cheating |= fault.reason in CHEATING
        standing = self.verdict and self.verdict[1].reason in CHEATING
        if self.verdict is None or (fault.reason in CHEATING and not standing):
            named = None if fault.reason == Reason.INCONSISTENT else party
            self.verdict = PeerError(message, named), fault
            self.changed()
        return self.verdict[0]
