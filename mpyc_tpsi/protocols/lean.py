"""The lean protocol, which pays only for as many colluders as the parties fear.

The secret is zero, and client i's share for item y is g_y(i+1) + h_y(i+1).

h comes from a key that only the clients have. It is zero at the leader's point, and hides from the
leader alone whatever fewer than t - 1 clients hold. g is the sum of some clients' sharings of zero,
and hides that from a leader who has been told the key. Against c colluders, c clients deal through
gates, so that a colluder gets its share only if it holds the item. `needs` says who deals.

Without gates there are no bins: g is dealt as a key-value store, and each item decodes to its own.
With gates, g and h are those of the item's bin. A gate needs a tag, and one OPPRF reduces each bin
to a single one, which the leader gets right exactly when the client holds its item. Some of its
symbols are the gate's input, and the rest are a pad.
"""

from dataclasses import replace

import numpy as np

from mpyc_tpsi.core.algebra import field, shamir
from mpyc_tpsi.core.arrays import Array, Blocks, Symbols, spans, take_rows
from mpyc_tpsi.core.tables.hashing import Entries
from mpyc_tpsi.protocols import pairs
from mpyc_tpsi.protocols.call.plan import LEADER, Needs, Terms
from mpyc_tpsi.protocols.call.run import Run
from mpyc_tpsi.protocols.call.traffic import Tally
from mpyc_tpsi.protocols.steps import costs, dealing
from mpyc_tpsi.protocols.steps.gate_layout import GateLayout, check_budget
from mpyc_tpsi.protocols.steps.gates import Gates
from mpyc_tpsi.protocols.steps.roles import Client, Leader, Shares, program_items

TAKES_COLLUDERS = True


def settle(terms: Terms) -> Terms:
    """Run `pairs` in place of gates, if the public sizes make that about as quick or quicker."""
    as_pairs = replace(terms, protocol=pairs)
    if terms.needs.gate_dealers and costs.pairs_pays(terms.cut(), as_pairs.cut()):
        return as_pairs
    check_budget(terms.cut())
    return terms


def needs(terms: Terms) -> Needs:
    """At t = 2, h has no free coefficient, and no colluder can learn more than the result."""
    c, t = terms.colluders, terms.threshold
    gated = c if c >= 2 and t >= 3 else 0
    clear = max(0, t - 2 - gated) if t >= 4 else 0
    name = "lean, with gates" if gated else "lean, without gates"
    return Needs(name, bins=gated > 0, client_keys=t > 2, gate_dealers=gated, clear_dealers=clear)


def traffic(tally: Tally) -> None:
    tally.deal(checked=True)
    if not tally.plan.gate_dealers:
        return tally.query(tally.plan.lanes)
    layout = GateLayout(tally.plan)
    tally.query(layout.width + tally.plan.lanes)
    tally.gates(layout)
    tally.collect()


async def lead(run: Run) -> Shares:
    leader, gates = Leader(run), Gates(run) if run.gate_dealers else None
    secrets = np.zeros((len(run.digests), run.lanes), np.uint16)

    # (1) Get our share of the part of g that is dealt in the clear, and check that part.
    own = await dealing.checked(run)

    # (2) Without gates, get each client's share if it holds our item, and otherwise noise.
    if gates is None:
        run.begin("collection")
        shares = await leader.query_items("collect", run.lanes)
        return await leader.gather(secrets, await run.work(dealing.at_items, run, own), shares.pop)

    # (3) With gates, get its tag in the same way.
    run.begin("tags")
    tags = await leader.query("tags", gates.width + run.lanes)

    # (4) Put each client's tags into its gates, where the rest of g is dealt.
    run.begin("update")
    x = {i: tags[i][:, : gates.width] for i in run.clients}
    gated, halves = await gates.lead(x, dict.fromkeys(run.clients, np.zeros(run.bins, np.int32)))

    # (5) Collect the clients' padded halves.
    run.begin("collection")
    collected = await run.each_client(
        lambda i: run.channel(i, "collect").receive_symbols(run.bins, run.lanes)
    )

    # (6) Add our halves and remove the pads. That leaves a holder's share, and otherwise noise.
    def complete(i: int) -> Symbols:
        padded = field.add(collected.pop(i), halves.pop(i))
        return leader.by_item(field.subtract(padded, tags[i][:, gates.width :]))

    return await leader.gather(secrets, leader.by_item(field.add(own, gated)), complete)


async def follow(run: Run) -> None:
    gates = Gates(run) if run.gate_dealers else None

    # (1) Get our share of the part of g that is dealt in the clear, and deal if we are to.
    g = await dealing.checked(run)

    # (2) Without gates, program each item's share.
    def share(items: Array, digests: Blocks) -> Symbols:
        own = h(run, digests, np.zeros_like(items))
        return field.add(own, take_rows(g_by_item, items)) if run.clear_dealers else own

    if gates is None:
        run.begin("collection")
        g_by_item = await run.work(dealing.at_items, run, g)
        return await program_items(run, "collect", run.lanes, share)

    # (3) With gates, draw a tag for each bin. Program it for our items there, with h in its pad.
    def tag(entries: Entries) -> Symbols:
        pad = field.subtract(take_rows(pads, entries.bin), h(run, entries.digest, entries.bin))
        return np.hstack([take_rows(y, entries.bin), pad])

    run.begin("tags")
    y, pads = await run.work(lambda: [field.random(run.bins, k) for k in (gates.width, run.lanes)])
    client = await Client.set_up(run)
    await client.program("tags", gates.width + run.lanes, tag)

    # (4) Put our tags into our gates, and deal through the others' if we are to.
    run.begin("update")
    half = await gates.follow(y, np.arange(run.bins), np.zeros(run.bins, np.int32))

    # (5) Send all that we have of g, plus the pad.
    run.begin("collection")
    await run.channel(LEADER, "collect").send(field.add(field.add(half, g), pads))


def h(run: Run, digests: Blocks, bins: Array) -> Symbols:
    """Return this client's share of h. If two bins had the same, a leader could compare them.

    Without gates, every item is in bin 0.
    """
    values, free = np.zeros((len(bins), run.lanes), np.uint16), run.t - 2
    for span in spans(len(values) if free else 0, 2**17 // max(1, free * run.lanes)):
        key = run.shard.seeds.client_keys[run.leader]
        drawn = key.hash_to_field(digests[span], bins[span], run.lanes * free)
        values[span] = shamir.with_two_roots(drawn.reshape(-1, free), run.me).reshape(-1, run.lanes)
    return values
