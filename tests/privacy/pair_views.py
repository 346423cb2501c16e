"""What a coalition can work out in `pairs`, for any guess. Each list must fit one hint."""

import itertools
import math
from dataclasses import replace

import numpy as np

from mpyc_tpsi.core.algebra.field import P
from mpyc_tpsi.core.items import elements
from mpyc_tpsi.core.tables import okvs
from mpyc_tpsi.core.tables.parts import Parts
from mpyc_tpsi.primitives import set_oprf
from mpyc_tpsi.protocols import pairs
from mpyc_tpsi.protocols.call.opening import digests_of
from tests.privacy.maths import rank
from tests.privacy.recorder import record, spy


def record_pairs(sets, threshold, **options):
    """Also keep each party's end of each OPRF, which it can try at any item."""

    def note(function, channel, *_):
        channel.session.note(function, channel.name, channel.peer)

    def keep_functions(patch):
        spy(patch, set_oprf, "send", note)
        spy(patch, set_oprf, "receive", note)

    return record("pairs", sets, threshold, keep_functions, **options)


class Guesser:
    """One party's best guesses at some items. Each is (items, lanes) int64 symbols."""

    def __init__(self, view, items):
        self.view, self.me = view, view.run.session.pid
        self.digests = digests_of(elements.group(items)[0], view.run.session.key)

    def _oprf(self, sender, peer):
        """This is right if we are the sender, or have asked for the item."""
        (function,) = self.view.seen[f"oprf/{sender}", peer]
        parts = Parts(function.parts.key, self.digests)
        return parts.unsort(replace(function, parts=parts).blocks(1))

    def keys(self):
        """As a client of party 0, return k_ij by the other client j."""
        run = self.view.run
        joint = {j: self._oprf(self.me, j) ^ self._oprf(j, j) for j in run.other_clients}
        return {j: pairs._key(run, j, joint[j], self.digests).astype(np.int64) for j in joint}

    def vector(self, party):
        """As a leader, return the entries that a party has sent, by the other party of each."""
        (run,) = self.view.seen["run", self.me]
        (hint,) = self.view.received[party, f"{self.me}/collect"]
        i, key = run.order.index(party), run.shard.set_queries.parts.key
        masked = okvs.decode(hint, self.digests, key / 0, run.params.hints(run.sizes[i]).size)
        mask = pairs._mask(run, i, 0, self._oprf(party, party), self.digests)
        entries = np.hsplit((masked.astype(np.int64) - mask) % P, hint.shape[1] // run.lanes)
        others = [j for j in run.order[1:] if j != party]
        return dict(zip(others[-len(entries) :], entries, strict=True))


def pooled(recording, coalition, items):
    """Return v_ij by i and j, as party 0 and its accomplices have it. Theirs are plain keys."""
    guessers = {i: Guesser(recording.views[i], items) for i in coalition}
    clients = range(1, len(recording.views))
    return {i: guessers[i].keys() if i in coalition else guessers[0].vector(i) for i in clients}


def passes(v, members):
    """Return for each item whether Σ (x_j - x_i)·(v_ij - v_ji) / (D_i·D_j) is zero in all lanes."""
    D = {i: math.prod(i - j for j in members if j != i) for i in members}
    total = sum(
        (j - i) * pow(D[i] * D[j], -1, P) * (v[i].get(j, 0) - v[j].get(i, 0))
        for i, j in itertools.combinations(members, 2)
    )
    return ~(total % P).any(axis=1)


def visible(recording, coalition, patterns):
    """Return the patterns of holders at which what the coalition has from outsiders is not uniform.

    It is linear in uniform keys, so it is uniform if it has full rank. The leader's list must have
    equally many items of each pattern, in turn. Each lane of an item is a sample.
    """
    v = pooled(recording, coalition, list(recording.views[0].items))
    view = np.stack([v[i][j] for i in v for j in v[i] if not {i, j} <= coalition], axis=-1)
    samples = view.reshape(len(patterns), -1, view.shape[-1])
    assert samples.shape[1] >= samples.shape[2] + 4  # so that a false alarm has a chance of 2^-61
    ranks = [rank(rows[1:] - rows[0]) for rows in samples]
    return [holders for holders, r in zip(patterns, ranks, strict=True) if r < view.shape[-1]]
