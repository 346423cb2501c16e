"""When a call has failed, and who is blamed. Other modules only report what they see. No I/O here.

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
6. A party that fails by itself blames no peer, and nobody is blamed for leaving because of another.
"""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from enum import IntEnum
from typing import NamedTuple, TypeVar

from mpyc_tpsi.errors import InputError, PeerError, TooLargeError
from mpyc_tpsi.messages import Message, Party, Text, joined

T = TypeVar("T")

DEFAULT_TIMEOUT = 300.0
LONGEST_STATED = 3600  # seconds; a heartbeat states no longer timeout

_HOLD_OBJECTION = 1.0  # seconds for which a peer's objection is held
_HOLD_ACCUSATION = 0.3  # seconds for which an accusation is held


class Reason(IntEnum):
    """Why a call ends early. Only this number is sent, so nothing private can be."""

    words: str

    def __new__(cls, number: int, words: str) -> "Reason":
        reason = int.__new__(cls, number)
        reason._value_, reason.words = number, words
        return reason

    FAILED = 0, "failed"
    BAD_INPUT = 1, "stopped because of a problem with its own input or options"
    TOO_LARGE = 2, "stopped because its set is too large"
    INTERRUPTED = 3, "was interrupted"
    LOST = 4, "is gone: its connection closed"
    SILENT = 5, "went silent until the timeout or deadline"
    ABSENT = 6, "did not come before the timeout or deadline"
    MALFORMED = 7, "sent a message of the wrong length or form"
    IMPOSTOR = 8, "was claimed by a peer whose certificate names another party or has another CA"
    DISAGREES = 9, "disagrees on the terms of the run, such as the number of parties"
    CHEATED = 10, "failed a check against cheating"
    INCONSISTENT = 11, "a check against cheating failed, and it does not show which party cheated"
    SCRIPT = 12, "runs a script, which cannot share a run with the mpyc-tpsi command"
    COMMAND = 13, "runs the mpyc-tpsi command, which cannot share a run with a script"
    LEFT_OUT = 15, "could not reach enough of the others"
    SLOW = 16, "had not read its file in time for the deadline"
    OVERDUE = 17, "reached its deadline"
    MISQUOTED = 18, "has left, as it has restarted too late or is misquoted"


UNREACHABLE = Reason.LOST, Reason.SILENT, Reason.ABSENT
CHEATING = Reason.MALFORMED, Reason.IMPOSTOR, Reason.CHEATED, Reason.INCONSISTENT


def explain(party: int, reason: int) -> Text:
    words = next((known for known in Reason if known == reason), Reason.FAILED).words
    return words if reason == Reason.INCONSISTENT else Message("{} {}", Party(party), words)


def blamed_among(lost: Mapping[int, int]) -> list[int]:
    """Given why each party was lost, return those that did not merely leave because of others."""
    ranks: dict[int, int] = {Reason.COMMAND: -1, Reason.LEFT_OUT: 1, Reason.OVERDUE: 1}
    first = min((ranks.get(reason, 0) for reason in lost.values()), default=0)
    return [party for party, reason in lost.items() if ranks.get(reason, 0) == first]


def odd_one_out(values: Mapping[int, T], pid: int) -> tuple[int, T] | None:
    """Return whom to blame if values differ, and our value, which is the commonest if we have none.

    A party that is itself the odd one out blames one of the majority.
    """
    for usual, _ in Counter(values.values()).most_common(1):
        own = values.get(pid, usual)
        for party, value in values.items():
            if value != own and usual in (own, value):
                return party, own
    return None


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


class Judge:
    """One party's view of how its peers are doing in a call. `changed` is told of any news."""

    def __init__(
        self, pid: int, peers: Sequence[int], changed: Callable[[], None], finished: set[int]
    ) -> None:
        self.pid, self.peers, self.changed, self._finished = pid, peers, changed, finished
        self.timeout = DEFAULT_TIMEOUT
        self.stopped: set[int] = set()  # peers that have aborted or cannot be reached
        self.verdict: tuple[PeerError, Accusation] | None = None
        self.blamed: dict[int, Text] = {}  # the parties that the verdict blames, and why
        self.cheating = False  # whether a check has failed anywhere, even if that is still hearsay
        self._unchecked = {Reason.BAD_INPUT, Reason.TOO_LARGE, Reason.DISAGREES}
        self._held: list[tuple[float, int, Accusation]] = []  # until when, and whose abort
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

    def blame(self, peer: int, reason: int, message: Text = "") -> PeerError:
        """Fail over what we have seen for ourselves, unless we have already. Return the error."""
        fault = Accusation(peer, reason, self.pid)
        return self._fail(fault, message or explain(peer, reason), peer)

    def disagree(self, message: Text, *suspects: int) -> PeerError:
        """Fail over something in the opening messages. Blame the first suspect that is a peer."""
        return self.blame(min(suspects, key=self.pid.__eq__), Reason.DISAGREES, message)

    def hear_abort(self, peer: int, fault: Accusation) -> None:
        if not {fault.culprit, fault.witness} <= {self.pid, *self.peers}:
            self.lose(peer, Reason.MALFORMED)
        elif peer not in self.stopped or (fault.reason in CHEATING and not self.cheating):
            self.cheating |= fault.reason in CHEATING
            self.stopped.add(peer)
            wait = _HOLD_OBJECTION if fault.reason in self._unchecked else _HOLD_ACCUSATION
            self._held.append((self._clock + wait, peer, fault))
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
        self.blame(self.pid, reason)  # so that no peer is blamed for what follows from it
        return Accusation(self.pid, reason, self.pid)

    def review(self) -> None:
        """Act on a held abort once there is nothing to wait for. First-hand words come first."""
        for until, peer, fault in sorted(self._held, key=lambda held: held[2].distance(held[1])):
            answered = {fault.culprit, fault.witness} <= {self.pid, *self.stopped}
            if self._clock > until or (answered and fault.reason not in self._unchecked):
                self._accept_abort(peer, fault)
        self.changed()

    def _expire(self) -> None:
        for peer in set(self.peers) - self._finished - self.stopped:
            if self._clock - self._last_heard.get(peer, 0.0) > self.timeout:
                self.blame(peer, Reason.SILENT if peer in self._last_heard else Reason.ABSENT)

    def _accept_abort(self, peer: int, fault: Accusation) -> None:
        message, party = explain(fault.culprit, fault.reason), fault.culprit
        named = {peer} if fault.reason == Reason.INCONSISTENT else {peer, party}
        if party == self.pid and fault.reason != Reason.INCONSISTENT:
            message, party = Message("{} gave up, reporting that {}", Party(peer), message), peer
        elif party != peer or fault.via or fault.reason in CHEATING:
            message = Message("{}, according to {}", message, Party(peer))
        message = self._passed_on(message, fault.via, named)
        self._fail(fault._replace(via=fault.via | 1 << peer), message, party)

    def _passed_on(self, message: Text, via: int, named: set[int]) -> Text:
        """Add the parties that a report came through, except those that the message names."""
        sources = [Party(i) for i in sorted({self.pid, *self.peers} - named) if via >> i & 1]
        if not sources:
            return message
        return Message("{}, which passed it on from {}", message, joined(" and ", sources))

    def _hold_for(self, seen: set[int], reported: set[int]) -> float:
        """Return how long to hold an outcome, given the reasons for losses that led to it."""
        if Reason.FAILED in reported or seen & self._unchecked - {Reason.DISAGREES}:
            return _HOLD_OBJECTION
        return _HOLD_ACCUSATION if reported else 0.0

    def _fail(
        self, fault: Accusation, message: Text, party: int, lost: dict[int, Text] | None = None
    ) -> PeerError:
        """Record the verdict. `lost` has the parties whose absence has ended the run, if it has."""
        self.cheating |= fault.reason in CHEATING
        standing = self.verdict and self.verdict[1].reason in CHEATING
        if self.verdict is None or (fault.reason in CHEATING and not standing):
            named = None if fault.reason == Reason.INCONSISTENT else party
            self.verdict = PeerError(message, named), fault
            self.blamed = lost or ({} if named in (None, self.pid) else {party: message})
            self.changed()
        return self.verdict[0]
