"""The protocol of `secure_intersect`: each bin's holders and values, as Shamir shares.

1. The leader and each client split between them whether the client holds the bin's item.
2. All parties count the holders on shares, and keep only the bins that reach the threshold.
"""

import math
from dataclasses import dataclass

from mpyc_tpsi.core.algebra.limbs import Limbs
from mpyc_tpsi.primitives import equality
from mpyc_tpsi.protocols.call.plan import LEADER, Needs, Terms
from mpyc_tpsi.protocols.call.run import Run
from mpyc_tpsi.protocols.call.traffic import Tally
from mpyc_tpsi.protocols.secure import shared_count, shared_tags
from mpyc_tpsi.protocols.secure.sharing import Sharing


@dataclass(frozen=True)
class SharedResult:
    """A protocol whose `lead` and `follow` both return shares of the holders and the values."""

    values: shared_tags.Values
    sharing: Sharing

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
            inputs = n - 1 + n * k if dealer == LEADER else 1 + k
            dealt = column * (n * inputs + (2 * self.sharing.threshold + 1) * products) // n
            for i in set(range(n)) - {dealer}:
                tally.add(dealer, i, dealt)

    async def lead(self, run: Run) -> tuple[Limbs, Limbs]:
        return await shared_count.count(run, self.sharing, await shared_tags.lead(run, self.values))

    async def follow(self, run: Run) -> tuple[Limbs, Limbs]:
        halves = await shared_tags.follow(run, self.values)
        return await shared_count.count(run, self.sharing, halves)
