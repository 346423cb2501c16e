"""Shamir shares as MPyC has them, made and multiplied over our own channels.

Party i has the point i + 1, and a product is reshared as in Gennaro, Rabin and Rabin (1998), so
this is private against `threshold` parties, who must be fewer than half. Only `reveal` opens a
value. MPyC's own operations would wait a round trip for each batch, and forever for a lost party.

Arrays are limbs of the shape (limbs, ..., rows). Every party takes the same steps, one at a time.
"""

import functools
import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from mpyc_tpsi.core.algebra import limbs
from mpyc_tpsi.core.algebra.limbs import Limbs
from mpyc_tpsi.core.arrays import Array, length, spans
from mpyc_tpsi.net.calls.channel import Channel
from mpyc_tpsi.net.calls.session import Session
from mpyc_tpsi.net.tasks import pipeline, together

_BATCH_LIMBS = 2**19  # that a party deals at a time, to all parties together


class Sharing:
    """One party's side of a computation on shares of degree `threshold`."""

    def __init__(self, session: Session, modulus: int, threshold: int) -> None:
        self.session, self.modulus, self.threshold = session, modulus, threshold
        self.width = limbs.width(modulus)
        self._channels = {peer: Channel(session, peer, "shares") for peer in session.peers}
        self._powers = [[(i + 1) ** k for k in range(threshold + 1)] for i in session.members]
        self._products = 0

    async def input(self, own: Limbs | None, columns: Mapping[int, int], rows: int) -> Limbs:
        """Let each of these parties share its (limbs, columns, rows) secrets. Join the columns."""
        shapes = {dealer: (count,) for dealer, count in columns.items()}
        shares = np.empty((self.width, sum(columns.values()), rows), np.uint16)
        join = functools.partial(np.concatenate, axis=1)
        await self._deal(shapes, lambda span: np.asarray(own)[..., span], join, shares)
        return shares

    async def multiply(self, a: Limbs, b: Limbs) -> Limbs:
        """Return fresh shares of a·b. The parties take turns at dealing, to spread the work."""
        members, count = self.session.members, 2 * self.threshold + 1
        dealers = [members[(self._products * count + k) % len(members)] for k in range(count)]
        self._products += 1
        at_zero = [self.weight(i, dealers) for i in dealers]
        shares = np.empty(np.broadcast_shapes(a.shape, b.shape), np.uint16)
        await self._deal(
            dict.fromkeys(dealers, shares.shape[1:-1]),
            lambda span: limbs.product(a[..., span], b[..., span]),
            lambda dealt: limbs.combine(self.modulus, [at_zero], dealt)[0],
            shares,
        )
        return shares

    async def add(self, factors: Sequence[int], terms: Sequence[Limbs]) -> Limbs:
        """Return shares of Σ factors[j]·terms[j]. This takes no message."""
        sums: Limbs = (await self.session.work(limbs.combine, self.modulus, [factors], terms))[0]
        return sums

    async def reveal(self, shares: Mapping[int, Limbs]) -> Limbs:
        """Open each array to the party that it is under. Return ours, or else an empty one."""
        session, openers = self.session, range(self.threshold + 1)
        opened = np.empty((self.width, 0), np.uint16)
        for receiver, own in shares.items():
            if receiver == session.pid:
                parts = [
                    await Channel(session, i, "reveal").receive(own.shape, np.uint16)
                    if i != receiver
                    else own
                    for i in openers
                ]
                opened = await self.add([self.weight(i, openers) for i in openers], parts)
            elif session.pid in openers:
                await Channel(session, receiver, "reveal").send(own)
        return opened

    def weight(self, party: int, group: Sequence[int]) -> int:
        """Return the weight of a party's share in the secret that a group's shares give."""
        others = [i for i in group if i != party]
        inverse = pow(math.prod(i - party for i in others), -1, self.modulus)
        return math.prod(i + 1 for i in others) * inverse % self.modulus * (party in group)

    async def _deal(
        self,
        shapes: Mapping[int, tuple[int, ...]],
        secrets: Callable[[slice], Limbs],
        merge: Callable[[list[Limbs]], Limbs],
        out: Limbs,
    ) -> None:
        """Let each dealer share secrets of its shape for every row, and merge what we get of them.

        The batches follow each other without waiting, so this takes one trip however many they are.
        """
        session = self.session

        def split(span: slice) -> Array:
            own = secrets(span)
            noise = [limbs.random(self.modulus, own.shape[1:]) for _ in range(self.threshold)]
            return limbs.combine(self.modulus, self._powers, [own, *noise])

        async def send(span: slice) -> Limbs | None:
            if session.pid not in shapes:
                return None
            shares = dict(zip(session.members, await session.work(split, span), strict=True))
            await together(*(channel.send(shares[i]) for i, channel in self._channels.items()))
            return np.array(shares[session.pid])  # a copy, so that the others' shares are freed

        async def collect(span: slice, own: Limbs | None) -> None:
            async def share_from(i: int) -> Limbs:
                if i == session.pid and own is not None:
                    return own
                shape = self.width, *shapes[i], length(span)
                return await self._channels[i].receive(shape, np.uint16)

            out[..., span] = await session.work(merge, await together(*map(share_from, shapes)))

        row = len(session.members) * self.width * max(map(math.prod, shapes.values()))
        await pipeline(list(spans(out.shape[-1], 1 + _BATCH_LIMBS // row)), send, collect, iter)
