"""Sharings of zero that some clients deal in the clear, and the check that they are sound.

A dealer could spoil the shares that one item uses, and so hide its match. For the check it deals a
few more sharings, as masks. When all have their shares, the leader draws random combinations, and
each party opens its share of those, masked. What is opened is a fresh sharing of zero, and no more.
"""

import os

import numpy as np

from mpyc_tpsi.core.algebra import field, shamir
from mpyc_tpsi.core.arrays import Array, Symbols, length, spans
from mpyc_tpsi.core.keys import Key
from mpyc_tpsi.core.params import CHECKS
from mpyc_tpsi.core.tables import okvs
from mpyc_tpsi.net.tasks import together
from mpyc_tpsi.protocols.call.plan import LEADER
from mpyc_tpsi.protocols.call.run import Run

_BATCH_SYMBOLS = 2**21  # in the shares of all parties that a dealer holds at a time


async def unchecked(run: Run) -> Symbols:
    """Return our (run.dealt, lanes) share of the sum of all the clear dealers' sharings."""
    return _by_row(run, await _deal(run, run.dealt * run.lanes))


async def checked(run: Run) -> Symbols:
    """The same, but end the call unless the sum is a sharing of zero in every row and lane."""
    if not run.clear_dealers:
        return np.zeros((run.dealt, run.lanes), np.uint16)
    run.begin("dealing")
    masks, shares = np.split(await _deal(run, CHECKS + run.dealt * run.lanes), [CHECKS])
    challenge = await _challenge(run)
    opening = field.add(masks, await run.work(_combine, run.key, challenge, shares))
    if run.me == LEADER:
        others = await run.each_client(lambda i: run.channel(i, "check").receive_symbols(CHECKS))
        run.session.require(shamir.is_zero(np.stack([opening, *others.values()]), run.t))
    else:
        await run.channel(LEADER, "check").send(opening)
    return _by_row(run, shares)


def at_items(run: Run, cells: Symbols) -> Symbols:
    """Without bins, what is dealt is a store. Return (items, lanes): our share at each item."""
    if not run.clear_dealers:
        return np.zeros((len(run.digests), run.lanes), np.uint16)
    parts = (run.shard.set_queries if run.me == LEADER else run.shard.points).parts
    every = slice(0, len(parts.order))
    return parts.unsort(parts.decode(okvs.decode, "dealt", cells, run.dealt_store, every))


def batches(symbols: int, parties: int) -> list[slice]:
    return list(spans(symbols, _BATCH_SYMBOLS // parties))


async def _deal(run: Run, symbols: int) -> Symbols:
    total, name = np.zeros(symbols, np.uint16), "update"

    async def send() -> None:
        others = [run.channel(i, name) for i in range(run.n) if i != run.me]
        for batch in batches(symbols, run.n) if run.me in run.clear_dealers else ():
            zeros = await run.work(shamir.share_zero, length(batch), run.n, run.t)
            run.session.note(zeros, "zeros", others[0].name)
            total[batch] = field.add(total[batch], zeros[run.me])
            shares = (zeros[i] for i in range(run.n) if i != run.me)
            await together(*(other.send(own) for other, own in zip(others, shares, strict=True)))

    async def receive(dealer: int) -> None:
        channel = run.channel(dealer, name)
        for batch in channel.track(batches(symbols, run.n)):
            share = await channel.receive_symbols(length(batch))
            total[batch] = field.add(total[batch], share)

    await together(send(), *(receive(j) for j in run.clear_dealers if j != run.me))
    return total


async def _challenge(run: Run) -> Array:
    """Wait until all have their shares: a dealer that knew it sooner could cancel its errors."""
    if run.me != LEADER:
        channel = run.channel(LEADER, "challenge")
        await channel.send(np.empty(0, np.uint8))
        return await channel.receive((16,), np.uint8)
    await run.each_client(lambda i: run.channel(i, "challenge").receive((0,), np.uint8))
    challenge = np.frombuffer(os.urandom(16), np.uint8)
    await run.each_client(lambda i: run.channel(i, "challenge").send(challenge))
    return challenge


def _combine(key: Key, challenge: Array, shares: Symbols) -> Symbols:
    """Return CHECKS combinations of the shares, with independent 16-bit coefficients."""
    key, total = key / challenge.tobytes().hex(), np.zeros(CHECKS, np.uint64)
    for span in spans(len(shares), 2**16):
        coefficients = (key / span.start).expand(2 * CHECKS * length(span)).view(np.uint16)
        terms = np.multiply(coefficients.reshape(CHECKS, -1), shares[span], dtype=np.uint32)
        total += terms.sum(axis=1, dtype=np.uint64) % field.P
    return field.reduce(total)


def _by_row(run: Run, shares: Symbols) -> Symbols:
    update = shares.reshape(run.dealt, run.lanes)
    run.note(update, "update")
    return update
