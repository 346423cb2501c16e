"""ST-OT-MP-PSI, the paper's protocol against any n - 1 colluders, with its steps numbered as there.

A client's share is updated through gates that open only if it holds the leader's item. It does
not know which of the β items in a bin that may be, so each bin has β gates for each client,
and those are nearly all of the cost. docs/protocols.md lists where we depart from the paper.
"""

import numpy as np

from mpyc_tpsi.core.algebra import field, words
from mpyc_tpsi.core.algebra.shamir import Polynomials
from mpyc_tpsi.core.arrays import Array, Symbols, take_rows
from mpyc_tpsi.core.items import elements
from mpyc_tpsi.core.tables.hashing import Entries
from mpyc_tpsi.protocols.call.plan import LEADER, Needs, Terms
from mpyc_tpsi.protocols.call.run import Run
from mpyc_tpsi.protocols.call.traffic import Tally
from mpyc_tpsi.protocols.steps.gate_layout import GateLayout, check_budget
from mpyc_tpsi.protocols.steps.gates import Gates
from mpyc_tpsi.protocols.steps.roles import Client, Leader, Shares


def settle(terms: Terms) -> Terms:
    check_budget(terms.cut())
    return terms


def needs(terms: Terms) -> Needs:
    return Needs("st", offers=True, slots=True, gate_dealers=len(terms.sizes) - 1)


def traffic(tally: Tally) -> None:
    tally.offer(tally.plan.lanes)
    tally.query(tally.plan.slot_width())
    tally.gates(GateLayout(tally.plan))
    tally.query(tally.plan.lanes)


async def lead(run: Run) -> Shares:
    # (1) The items are hashed into bins.
    leader, gates = Leader(run), Gates(run)

    # (2) Share a random secret for each item.
    run.begin("sharing")
    secrets = await run.work(field.random, len(run.digests), run.lanes)
    sharing = await run.work(Polynomials, secrets, run.t)
    run.note(sharing, "sharing")

    # (3) A client gets its padded share by OPPRF if it holds the item, and otherwise noise.
    pads = await run.work(_pads, run)
    await leader.offer(lambda i: field.add(sharing.share(i), pads[i]))

    # (8) Learn which slot holds our item, or a random one. Knowing it now, we need to keep only
    # one of each bin's β outputs in step 5.
    run.begin("slots")
    indices = await leader.query("slots", run.slot_width())
    slot = await run.each_client(lambda i: run.work(words.residue, indices.pop(i), run.slots(i)))

    # (4, 5) Update our own share with every client's sharing of zero, and put each bin's item into
    # all the gates of that bin.
    run.begin("update")
    x = await run.work(_gate_inputs, run, leader.table.digests, gates.width)
    update, halves = await gates.lead(dict.fromkeys(run.clients, x), slot)
    own = await run.work(field.add, sharing.share(LEADER), leader.by_item(update))

    # (7) Collect the clients' halves of their updated shares by OPPRF.
    run.begin("collection")
    collected = await leader.query("collect", run.lanes)

    # (9) Add our halves, remove the pads, and find the shares that agree with the secret.
    def complete(i: int) -> Symbols:
        return field.subtract(leader.by_item(field.add(collected.pop(i), halves.pop(i))), pads[i])

    return await leader.gather(secrets, own, complete)


async def follow(run: Run) -> None:
    gates, beta = Gates(run), run.slots(run.me)

    # (1) Hash the items into bins, and give each a random slot there.
    run.begin("sharing")
    client = await Client.set_up(run)
    slots = await run.work(client.table.slots, beta)

    # (3) Get a padded share of each item that the leader holds too, and noise for the others.
    shares = await client.accept_offer()

    # (8) Program each item's slot, in a word that looks like any other output.
    run.begin("slots")
    width = run.slot_width()
    await client.program("slots", width, lambda e: words.lift(slots[e.number], beta, width))

    # (4, 5, 6) Deal a sharing of zero for each bin. Only the leader gets its share in the clear,
    # and the other clients through their gates. Put our items into our own.
    run.begin("update")
    y = np.repeat(await run.work(_gate_inputs, run, run.digests, gates.width), 3, axis=0)
    halves = await gates.follow(y, client.table.bin_of, slots)

    # (7) Program each item's share, plus our own update and our half of the others'.
    def updated(entries: Entries) -> Symbols:
        return field.add(take_rows(shares, entries.item), take_rows(halves, entries.number))

    run.begin("collection")
    await client.program("collect", run.lanes, updated)


def _pads(run: Run) -> Symbols:
    """Without pads, t + 1 clients would see whether their shares lie on one polynomial."""
    pads = field.random(run.n, len(run.digests), run.lanes)
    run.note(pads, "pads")
    return pads


def _gate_inputs(run: Run, digests: Array, width: int) -> Symbols:
    return elements.to_symbols(digests, run.key / "gate input", width)
