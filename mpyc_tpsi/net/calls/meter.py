"""The time, traffic and progress of each phase of a call, as one party sees them."""

import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import TypeAlias, TypeVar

T = TypeVar("T")
Progress: TypeAlias = Callable[[str, float], object]


@dataclass
class Phase:
    name: str
    seconds: float = 0.0
    sent: int = 0
    received: int = 0


class Meter:
    """Counts into the current phase, and tells `progress` its name and the fraction done."""

    def __init__(self) -> None:
        self.progress: Progress | None = None
        self.protocol = ""  # that the call runs, once the sizes are known
        self.phases = [Phase("opening")]
        self._start = time.perf_counter()
        self._steps = self._done = 0
        self._shown = 0.0
        self.moved = self.expected = 0  # bytes that we have sent or read, and will have in the end

    @property
    def overall(self) -> float:
        """The fraction of the whole call that is done, going by its bytes."""
        return min(1.0, self.moved / self.expected) if self.expected else 0.0

    def begin(self, name: str) -> None:
        """End the current phase and start the next."""
        self.end()
        self.phases.append(Phase(name))
        self._steps = self._done = 0
        self._show(0.0)

    def end(self) -> None:
        now = time.perf_counter()
        self.phases[-1].seconds, self._start = now - self._start, now
        self._show(1.0)

    def track(self, steps: Iterable[T]) -> Iterator[T]:
        """Yield the steps of one of the phase's loops, each counted when the next is asked for."""
        steps = list(steps)
        self._steps += len(steps)
        for step in steps:
            yield step
            self._done += 1
            self._show(max(self._shown, self._done / (self._steps + 1)))

    def _show(self, fraction: float) -> None:
        self._shown = fraction
        if self.progress is not None:
            self.progress(self.phases[-1].name, fraction)
