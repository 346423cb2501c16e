"""Run the real protocols in memory, and keep what each party gets to see.

A View holds what one party received, drew or was handed as an output, and an attack is given the
views of its coalition and nothing else.
"""

import asyncio
import functools
import inspect
from dataclasses import dataclass

import numpy as np
import pytest

from mpyc_tpsi import simulate
from mpyc_tpsi.net.calls.watch import watching
from mpyc_tpsi.protocols.steps.gate_layout import GateLayout
from tests.support import plaintext_matches


class View:
    """What one party knows after a call. `seen` has it all, and the rest is of party 0's run."""

    def __init__(self, items, seen):
        self.items, self.seen = dict.fromkeys(items), seen
        (self.run,) = seen["run", 0]
        self.layout = GateLayout(self.run) if self.run.gate_dealers else None
        self.frames = {key[1]: value for key, value in seen.items() if key[0] == "frame"}
        # By (sender, channel). Channels are named as in "0/collect", for leader 0.
        self.received = {(k[2], k[1]): value for k, value in seen.items() if k[0] == "message"}
        self.opprf = {(k[2], k[1]): value[-1] for k, value in seen.items() if k[0] == "opprf"}

    @property
    def cuckoo(self):
        return self.run.shard.queries.table


@dataclass(frozen=True)
class Recording:
    protocol: str
    views: list[View]
    variant: object

    def holders(self, item):
        """Return the truth, which tests use to score an attack."""
        return {i for i, view in enumerate(self.views) if item in view.items}

    @functools.cached_property
    def _holders_by_owner(self):
        return [list(map(self.holders, view.items)) for view in self.views]

    def held_by(self, holders, owner=0):
        """Return which of the owner's items have exactly these holders."""
        chosen = np.array([each == holders for each in self._holders_by_owner[owner]])
        assert chosen.any()
        return chosen


def record(protocol, sets, threshold, variant=None, **options):
    """Run a protocol, after `variant(patch)` has tampered with it, and return every view."""
    with pytest.MonkeyPatch.context() as patch, watching() as seen:
        if variant:
            variant(patch)
        results = asyncio.run(simulate(sets, threshold, protocol=protocol, **options))
    # A variant must give the right result too, or an ordinary test would have caught it.
    found = [(match.element, match.holders) for match in results[0]]
    assert found == plaintext_matches(sets, threshold)
    return Recording(protocol, [View(items, seen[i]) for i, items in enumerate(sets)], variant)


def spy(patch, owner, name, note):
    """Call `note(result, *arguments)` after each call of a function or coroutine."""
    real = getattr(owner, name)

    def function(*arguments):
        result = real(*arguments)
        note(result, *arguments)
        return result

    async def coroutine(*arguments):
        result = await real(*arguments)
        note(result, *arguments)
        return result

    patch.setattr(owner, name, coroutine if inspect.iscoroutinefunction(real) else function)
