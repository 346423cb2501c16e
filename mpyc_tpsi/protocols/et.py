"""ET-OT-MP-PSI, the paper's efficient protocol, with its steps numbered as there.

It is private against any one party, and against fewer than t parties without a leader. A leader
that colludes with c clients sees every item that t - 1 - c honest clients hold, because clients
get their updates whether or not they hold the item. Each client runs two OPPRFs with the leader.
"""

from mpyc_tpsi.core.algebra import field
from mpyc_tpsi.core.algebra.shamir import Polynomials
from mpyc_tpsi.core.arrays import Symbols, take_rows
from mpyc_tpsi.core.items import elements
from mpyc_tpsi.core.tables.hashing import Entries
from mpyc_tpsi.protocols.call.plan import LEADER, Needs, Terms
from mpyc_tpsi.protocols.call.run import Run
from mpyc_tpsi.protocols.call.traffic import Tally
from mpyc_tpsi.protocols.steps import dealing
from mpyc_tpsi.protocols.steps.roles import Client, Leader, Shares


def settle(terms: Terms) -> Terms:
    return terms


def needs(terms: Terms) -> Needs:
    return Needs("et", offers=True, clear_dealers=len(terms.sizes) - 1)


def traffic(tally: Tally) -> None:
    tally.offer(tally.plan.lanes)
    tally.deal()
    tally.query(tally.plan.lanes)


async def lead(run: Run) -> Shares:
    # (1) The items are hashed into bins.
    leader = Leader(run)

    # (2) Share each item.
    run.begin("sharing")
    secrets = await run.work(elements.to_symbols, run.digests, run.key / "secret", run.lanes)
    sharing = await run.work(Polynomials, secrets, run.t)
    run.note(sharing, "sharing")

    # (3) A client gets its share by OPPRF if it holds the item, and otherwise noise.
    await leader.offer(sharing.share)

    # (4, 5) Update our own share with every client's sharing of zero.
    run.begin("update")
    update = await dealing.unchecked(run)
    own = await run.work(field.add, sharing.share(LEADER), leader.by_item(update))

    # (6) Collect the updated shares by OPPRF.
    run.begin("collection")
    collected = await leader.query("collect", run.lanes)

    # (7) An item is over the threshold if t shares agree with it. Their owners hold it.
    return await leader.gather(secrets, own, lambda i: leader.by_item(collected.pop(i)))


async def follow(run: Run) -> None:
    # (1) Hash the items into bins.
    run.begin("sharing")
    client = await Client.set_up(run)

    # (3) Get a share of each item that the leader holds too, and noise for the others.
    shares = await client.accept_offer()

    # (4, 5) Deal a sharing of zero for each of the leader's bins, and add up our shares of all.
    run.begin("update")
    update = await dealing.unchecked(run)

    # (6) Program each item's updated share for the leader.
    def updated(entries: Entries) -> Symbols:
        return field.add(take_rows(shares, entries.item), take_rows(update, entries.bin))

    run.begin("collection")
    await client.program("collect", run.lanes, updated)
