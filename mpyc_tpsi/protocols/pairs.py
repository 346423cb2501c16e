"""The pairs protocol, which is private against any n - 1 parties, even if they cheat.

Each two clients have a key k_ij for an item, which each of them knows only if it holds that item.
Client i gives the leader its keys plus a polynomial p_i with t - 3 coefficients. Keys cancel
between holders, and among t - 1 holders so do the polynomials. With fewer, p_i hides every key that
anybody else knows. docs/pairs.md has the proof.
"""

import threading
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mpyc_tpsi.core.algebra import field, pair_decoder
from mpyc_tpsi.core.arrays import Array, Blocks, Symbols, interleaved
from mpyc_tpsi.primitives import oprf, set_opprf
from mpyc_tpsi.protocols.call.plan import LEADER, Needs, Plan, Terms
from mpyc_tpsi.protocols.call.run import Run
from mpyc_tpsi.protocols.call.traffic import Tally
from mpyc_tpsi.protocols.steps import costs


def settle(terms: Terms) -> Terms:
    if terms.threshold == 2:  # where no client's value depends on another's
        from mpyc_tpsi.protocols import lean

        return replace(terms, protocol=lean)
    costs.check_decoding(terms.cut())
    return terms


def needs(terms: Terms) -> Needs:
    return Needs("pairs", bins=False, pairwise=True)


def traffic(tally: Tally) -> None:
    tally.hints(_width(tally.plan))


class Differences(NamedTuple):
    """All that a leader keeps until the call has ended."""

    values: Symbols  # (pairs of clients, lanes, items), in the order of the items' parts
    order: Array  # the position of each of those items
    clients: int
    threshold: int

    def decode(self) -> Array:
        # (5) The holders are all who are in some set of t - 1 clients whose differences fit.
        found = pair_decoder.find_holders(self.values, self.clients, self.threshold)
        holders = np.empty((len(self.order), self.clients + 1), bool)
        holders[self.order] = np.vstack([found.any(axis=0), found]).T
        return holders


async def lead(run: Run) -> Differences:
    # (1) We have each client's OPRF at our items.
    functions, parts = run.shard.pairwise.theirs, run.shard.set_queries.parts
    shape = pair_decoder.kept(run.n - 1, run.t), run.lanes, len(run.digests)
    differences, lock = np.zeros(shape, np.uint16), threading.Lock()

    # (4) Get each client's vector v_i if it holds our item, or else noise. Keep v_ij - v_ji.
    async def collect(i: int) -> None:
        def unmask(part: int, span: slice, masked: Symbols) -> None:
            mask = _mask(run, i, part, functions[run.order[i]][span], parts.digests[span])
            vector = run.note_items("vector", i, parts.digests[span], field.subtract(masked, mask))
            vector = vector.T.reshape(-1, run.lanes, len(masked))
            with lock:
                pair_decoder.add_vector(differences[..., span], vector, i - 1, run.t)

        hints = run.params.hints(run.sizes[i])
        await set_opprf.receive_hints(run.channel(i, "collect"), parts, hints, _width(run), unmask)

    run.begin("collection")
    await run.each_client(collect, run.clients_at_once())
    run.begin("reconstruction")
    return Differences(differences, parts.order, run.n - 1, run.t)


async def follow(run: Run) -> None:
    # (1) We have run an OPRF with each other client in both directions, and one for the leader.
    functions, points = run.shard.pairwise, run.shard.points

    def masked(part: int, span: slice) -> Symbols:
        # (2) Hash each pair's two OPRFs to its key for this leader.
        digests = points.parts.digests[span]
        joint = {j: functions.joint[run.order[j]][span] for j in run.other_clients}
        keys = np.stack([_key(run, j, joint[j], digests) for j in joint])

        # (3) Add our polynomial. Program the vector for the leader, masked with its OPRF.
        vector = interleaved(pair_decoder.vector(keys, run.me - 1, run.t))
        run.note_items("vector", LEADER, digests, vector)
        mask = _mask(run, run.me, part, functions.ours[run.leader][span], digests)
        return field.add(vector, mask)

    run.begin("collection")
    await set_opprf.send_hints(run.channel(LEADER, "collect"), points, masked)


def _key(run: Run, j: int, joint: Blocks, digests: Blocks) -> Symbols:
    """Return k_ij in each lane. If two leaders had the same, they could combine their views."""
    return (run.key / f"pair {min(run.me, j)} {max(run.me, j)}").hash_to_field(
        joint, digests, run.lanes
    )


def _mask(run: Run, i: int, part: int, values: Blocks, digests: Blocks) -> Symbols:
    """Without it, a leader could decode a hint at any number of guesses."""
    return oprf.hash_rows(run.key / f"mask {i}", part, values, digests, _width(run))


def _width(plan: Plan) -> int:
    return (plan.n - plan.t + 1) * plan.lanes
