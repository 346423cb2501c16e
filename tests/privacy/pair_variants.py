"""Shortcuts in `pairs`. As in variants.py, each gives right results among honest parties."""

import itertools
from collections import defaultdict
from types import SimpleNamespace

import numpy as np

from mpyc_tpsi.core.algebra import pair_decoder
from mpyc_tpsi.primitives import set_oprf
from mpyc_tpsi.protocols import pairs
from mpyc_tpsi.protocols.call import shards
from tests.privacy.pair_views import passes


def oprf_in_one_direction(patch):
    """The key of two clients of party 0 comes from the lower one's function alone."""

    class Unused(set_oprf.Function):
        def blocks(self, parts):
            return np.zeros_like(self.parts.digests)

    for real in set_oprf.send, set_oprf.receive:

        async def end(channel, *arguments, real=real):
            function, lower = (
                await real(channel, *arguments),
                min(channel.session.pid, channel.peer),
            )
            used = lower == 0 or channel.name == f"oprf/{lower}"
            return function if used else Unused(**vars(function))

        patch.setattr(set_oprf, real.__name__, end)


def one_degree_less(patch):
    """Run with a threshold of one less, and drop the matches that have too few holders."""

    async def follow(run, real=pairs.follow):
        run.t -= 1
        await real(run)

    async def lead(run, real=pairs.lead):
        run.t -= 1
        holders = (await real(run)).decode()
        return SimpleNamespace(decode=lambda: holders & (holders.sum(1, keepdims=True) > run.t))

    patch.setattr(pairs, "follow", follow)
    patch.setattr(pairs, "lead", lead)


def same_keys_for_all_leaders(patch):
    def key(run, j, joint, digests):
        return (run.session.key / "pair").hash_to_field(joint, digests, run.lanes)

    patch.setattr(pairs, "_key", key)


def unmasked_hints(patch):
    real = pairs._mask
    patch.setattr(pairs, "_mask", lambda *arguments: 0 * real(*arguments))


def holders_from_the_first_set(patch):
    """Find one set that passes, and then whoever can take the place of one of its members."""

    def find(differences, clients, d):
        e, in_order = defaultdict(dict), [(i, j) for j in range(clients) for i in range(j)]
        for (i, j), values in zip(in_order, differences, strict=True):
            e[i][j] = values.T.astype(np.int64)
        passed = {s: passes(e, s) for s in itertools.combinations(range(clients), d + 2)}
        found = np.zeros((clients, differences.shape[2]), bool)
        for item, holders in enumerate(found.T):
            sets = [set(s) for s in passed if passed[s][item]]
            holders[[i for s in sets if len(s - sets[0]) <= 1 for i in s]] = True
        return found

    patch.setattr(pair_decoder, "_find", find)


def dummies_not_decoded(patch):
    def matches(kept, positions, plan, real=shards.matches):
        own = kept.order < len(positions)
        kept = kept._replace(values=kept.values[..., own], order=kept.order[own])
        return real(kept, positions, plan)

    patch.setattr(shards, "matches", matches)
