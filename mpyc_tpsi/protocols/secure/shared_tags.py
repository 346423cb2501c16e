"""The two-party half of `secure_intersect`: who holds what, split between leader and client.

As in step 3 of `lean`, a client programs a tag for each bin. An equality test then turns "the
leader got that tag" into two XOR shares. With values, the client also programs each value plus a
uniform word for its bin, so that a holder's value is the leader's word less the client's. A word
is a number in base P, and so much longer than a value that the sum wraps around only by chance.
"""

from typing import NamedTuple

import numpy as np

from mpyc_tpsi.core.algebra import field, limbs
from mpyc_tpsi.core.algebra.limbs import Limbs
from mpyc_tpsi.core.arrays import Array, Symbols, spans, take_rows
from mpyc_tpsi.core.tables.hashing import Entries
from mpyc_tpsi.primitives import equality
from mpyc_tpsi.protocols.call.plan import LEADER, Plan
from mpyc_tpsi.protocols.call.run import Run
from mpyc_tpsi.protocols.steps.roles import Client, Leader


class Values(NamedTuple):
    """A party's k values for each of its digests. Without values, k is 0."""

    integers: Array  # (digests, k) signed Python integers
    bits: int  # that each fits in
    modulus: int  # of the shares that they are to become


class Halves(NamedTuple):
    """A party's side of each pair that it is in: a client's one, or the leader's n - 1.

    Alone, each is uniform. The leader's values have one more entry in front, which is its own.
    """

    bits: Array  # (pairs, bins) uint8
    values: Limbs  # (limbs, pairs, k, bins)


async def lead(run: Run, values: Values) -> Halves:
    """Return the leader's halves."""
    tag_width, k, word_width = widths(run, values)
    leader = Leader(run)

    run.begin("tags")
    outputs = await leader.query("tags", tag_width + k * word_width)

    async def compare(i: int) -> Array:
        channel, ots = run.channel(i, "equality"), run.shard.seeds.senders[run.order[i]]
        return await equality.send(channel, ots, outputs[i][:, :tag_width])

    run.begin("comparison")
    bits = await run.each_client(compare)

    def residues() -> Limbs:
        parts = np.zeros((limbs.width(values.modulus), run.n, k, run.bins), np.uint16)
        for span in spans(len(values.integers)):
            own = limbs.from_integers(values.integers[span].T % values.modulus, len(parts))
            parts[:, 0][..., leader.table.bin_of[span]] = own
        for i, output in outputs.items():
            words = output[:, tag_width:].reshape(run.bins, k, word_width)
            parts[:, i] = _residues(words, values.modulus)
        return parts

    return Halves(np.stack(list(bits.values())), await run.work(residues))


async def follow(run: Run, values: Values) -> Halves:
    """Return this client's halves."""
    tag_width, k, word_width = widths(run, values)
    client = await Client.set_up(run)

    run.begin("tags")
    tags = await run.work(field.random, run.bins, tag_width)
    masks = await run.work(field.random, run.bins, k, word_width)
    digits = await run.work(limbs.from_integers, values.integers.T, word_width, field.P)

    def programmed(entries: Entries) -> Symbols:
        sums = digits.take(entries.item, axis=2).astype(np.int32)
        sums += take_rows(masks, entries.bin).T
        words = limbs.carry(sums, field.P)[0].T.reshape(len(entries.bin), k * word_width)
        return np.hstack([take_rows(tags, entries.bin), words])

    await client.program("tags", tag_width + k * word_width, programmed)

    run.begin("comparison")
    bits = await equality.receive(
        run.channel(LEADER, "equality"), run.shard.seeds.receivers[run.leader], tags
    )
    return Halves(bits[None], (await run.work(_residues, masks, values.modulus))[:, None])


def widths(run: Plan, values: Values) -> tuple[int, int, int]:
    """Return the symbols in a tag, the words of an item, and the symbols in a word."""
    k = values.integers.shape[1]
    word_width = run.params.word_width(2**values.bits, k * run.bins)
    return run.params.gate_width(run.bins * (run.n - 1)), k, word_width


def _residues(words: Symbols, modulus: int) -> Limbs:
    """Turn (bins, k, symbols) words into (limbs, k, bins) residues."""
    residues: Limbs = limbs.combine(modulus, [[1]], [words.T], field.P)[0]
    return residues
