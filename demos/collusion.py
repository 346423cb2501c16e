"""Collusion: two parties find an item below the threshold under `et`, but not under `st` or `lean`.

Party 0, the leader, and party 1 follow the real protocol faithfully and note what they see.
Afterwards they pool their notes, work out the share that party 1 would have had if it held each of
the leader's items, and run the leader's last step again with it.

Under `et` that works, because party 1 gets its update whether or not it holds the item. An item
that was one holder short now shows, with the honest parties that hold it. Under `st` and `lean`
the update comes through a gate, which gives noise to a party without the item. `colluders=1` drops
the gates, so two colluders are one too many. classroom.ipynb draws all this.

    python collusion.py              # simulates five parties in one process, with threshold 4
    python collusion.py -M5          # five local parties; with -M3 the threshold is 3
    python collusion.py -M5 -I0      # or one party in each terminal, -I0 to -I4

To read a party's view, this demo uses modules that are not part of the public API.
"""

import numpy as np
from mpyc.runtime import mpc

from mpyc_tpsi import intersect, simulate
from mpyc_tpsi.core.algebra import decoder, field, shamir
from mpyc_tpsi.net.calls.watch import watching
from mpyc_tpsi.protocols import lean
from mpyc_tpsi.protocols.steps import dealing

SETS = [  # in real use, each party has only its own row
    ["common.example", "secret.example", "pair.example", "alone.example"],
    ["common.example", "pair.example"],
    ["common.example", "secret.example"],
    ["common.example", "secret.example", "other.example"],
    ["other.example"],
]
RUNS = {
    "et": {"protocol": "et"},
    "st": {"protocol": "st"},
    "lean": {},
    "lean with colluders=1": {"colluders": 1},
}


def forge(leader, client):
    """From the views of parties 0 and 1, return (guesses, items, lanes) shares for party 1."""
    (run,) = leader["run", 0]
    bins = np.zeros(len(run.digests), int)  # of the leader's items; lean without gates has none
    if run.terms.needs.bins:
        bins = run.shard.queries.table.bin_of
    if run.terms.protocol is lean:  # the share comes from the clients' key
        drawn = client["key", 0][0].hash_to_field(run.digests, bins, run.lanes * (run.t - 2))
        share = shamir.with_two_roots(drawn.reshape(-1, run.t - 2), 1).reshape(-1, run.lanes)
    else:  # the leader made it
        share = leader["sharing", 0][0].share(1)

    if run.gate_dealers:  # party 1's own update, and the others' from each gate of the bin
        ours, theirs = (np.concatenate(view["gate", 0, 1]) for view in (leader, client))
        updates = field.add(client["zeros", "0/own share"][0][1], field.subtract(ours, theirs))
    elif run.terms.needs.bins:  # the update came in the clear
        updates = np.array(client["update", 0])
    elif run.clear_dealers:  # it came in the clear, as a store
        return [field.add(dealing.at_items(run, client["update", 0][0]), share)]
    else:  # nobody dealt one
        return [share]
    return field.add(updates[:, bins], share)


def attack(leader, client):
    """Decode again with each forged share. Return the holders of each item that shows."""
    (run,), ((secrets, own, _, *honest),) = leader["run", 0], leader["shares", 0]
    holders = sum(
        decoder.find_holders([secrets, own, forged, *honest], run.t, run.by_sorting)
        for forged in forge(leader, client)
    )
    return {x: row.nonzero()[0].tolist() for x, row in zip(SETS[0], holders, strict=True) if row[0]}


def report(name, threshold, found, matches):
    print(f"Under {name}, at threshold {threshold}, parties 0 and 1 find:")
    result = {match.element for match in matches}
    for item, holders in found.items():
        if item in result:
            print(f"  {item}, which is in the result anyway")
        else:
            print(f"  {item}, BELOW the threshold, held by honest parties {holders[2:]}")
    if found.keys() <= result:
        print("  nothing below the threshold")


async def simulated():
    print("Simulating 5 parties in one process, with no privacy. For real ones, add -M5.")
    for name, options in RUNS.items():
        with watching() as views:
            matches, *_ = await simulate(SETS, 4, **options)
        report(name, 4, attack(views[0], views[1]), matches)


async def main():
    threshold = min(len(mpc.parties), 4)
    async with mpc:
        for name, options in RUNS.items():
            with watching() as views:
                matches = await intersect(SETS[mpc.pid], threshold, **options)
            useful = "key", "update", "zeros", "gate"
            notes = {key: seen for key, seen in views[mpc.pid].items() if key[0] in useful}
            received = await mpc.transfer(notes, sender_receivers=[(1, 0)])
            if mpc.pid == 0:
                report(name, threshold, attack(views[0], *received), matches)
    if mpc.pid != 0:
        print(f"Party {mpc.pid} took part. Party 0 shows what the coalition found.")


if __name__ == "__main__":
    if len(mpc.parties) not in (1, 3, 4, 5):
        raise SystemExit("This demo has sets for three to five parties: use -M3 or -M5.")
    mpc.run(simulated() if len(mpc.parties) == 1 else main())
