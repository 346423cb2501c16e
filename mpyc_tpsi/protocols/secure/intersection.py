"""The protocol of `secure_intersect`: each bin's holders and values, as Shamir shares.

1. The leader and each client split between them whether the client holds the bin's item.
2. The leader shares whether each bin has an item, and that item's fingerprint.
3. All parties count the holders on shares, and keep only the bins that reach the threshold.
"""

import math
from dataclasses import dataclass

import numpy as np

from mpyc_tpsi.core.algebra import limbs
from mpyc_tpsi.core.algebra.limbs import Limbs
from mpyc_tpsi.primitives import equality
from mpyc_tpsi.protocols.call.plan import LEADER, Needs, Terms
from mpyc_tpsi.protocols.call.run import Run
from mpyc_tpsi.protocols.call.traffic import Tally
from mpyc_tpsi.protocols.secure import shared_count, shared_tags, table
from mpyc_tpsi.protocols.secure.sharing import Sharing


@dataclass(frozen=True)
class SharedResult:
    """A protocol whose `lead` and `follow` both return a table with a row for each bin."""

    values: shared_tags.Values
    sharing: Sharing
    count: int  # of our digests that are no dummies

    @staticmethod
    def settle(terms: Terms) -> Terms:
        return terms

    @staticmethod
    def needs(terms: Terms) -> Needs:
        return Needs("secure_intersect")

    def traffic(self, tally: Tally) -> None:
        """The dealers of products take turns, so this gives each party the mean."""
        plan, n = tally.plan, tally.plan.n
        tag_width, k, word_width = shared_tags.widths(plan, self.values)
        tally.query(tag_width + k * word_width)
        for i in tally.clients:
            tally.add(LEADER, i, *equality.traffic(plan.bins, tag_width))
        column = 2 * self.sharing.width * plan.bins
        products = 2 * (n - 1) + 2 * math.isqrt(n - 1) - 1 + n * k
        for dealer in range(n):
            inputs = n + self._digits + n * k if dealer == LEADER else 1 + k
            dealt = column * (n * inputs + (2 * self.sharing.threshold + 1) * products) // n
            for i in set(range(n)) - {dealer}:
                tally.add(dealer, i, dealt)

    async def lead(self, run: Run) -> table.Table:
        halves = await shared_tags.lead(run, self.values)
        return await self._count(run, halves, await run.work(self._marks, run))

    async def follow(self, run: Run) -> table.Table:
        return await self._count(run, await shared_tags.follow(run, self.values), None)

    @property
    def _digits(self) -> int:
        return len(table.digits(self.sharing.modulus))

    def _marks(self, run: Run) -> Limbs:
        real = (np.arange(len(run.digests)) < self.count).astype(int)
        own = np.vstack([real, table.fingerprints(run.digests, self.sharing.modulus)])
        marks = np.zeros((self.sharing.width, len(own), run.bins), np.uint16)
        marks[..., run.shard.queries.table.bin_of] = limbs.from_integers(own, len(marks))
        return marks

    async def _count(self, run: Run, halves: shared_tags.Halves, own: Limbs | None) -> table.Table:
        marks = await self.sharing.input(own, {run.leader: 1 + self._digits}, run.bins)
        holders, values = await shared_count.count(run, self.sharing, halves, marks[:, :1])
        return await run.work(self._table, run, holders, values, marks)

    @staticmethod
    def _table(run: Run, holders: Limbs, values: Limbs, marks: Limbs) -> table.Table:
        by_party, width, leaders = np.argsort(run.order), len(holders), run.terms.leaders

        # A public number is a share of itself.
        earlier = sum(run.params.bins(run.terms.sizes[i]) for i in leaders if i < run.leader)
        numbers = earlier + 1 + np.arange(run.bins)
        slots = np.zeros((width, len(leaders), run.bins), np.uint16)
        slots[:, leaders.index(run.leader)] = limbs.from_integers(numbers, width)
        return {
            "over": holders[:, :1],
            "holders": holders[:, by_party],
            "values": values[:, by_party].reshape(width, -1, run.bins),
            "slots": slots,
            "fingerprint": marks[:, 1:],
        }
