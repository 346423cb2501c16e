"""ET-OT-MP-PSI from MPyC and `SecOPPRF` alone, to read beside the paper's Figure 4.

The paper is "Practical Traceable Over-Threshold Multi-Party Private Set Intersection" by Yang, You,
He, Ji and Lin (NDSS 2026). The steps have its numbers. Party i's list is data/site<i>.txt. For real
lists use `intersect(..., protocol="et")`, which is far faster and bounds its chance of failing.

Why bins, when `SecOPPRF` needs none? They let a client update each of the leader's items with
another sharing of zero, without knowing the items. With one sharing for all, the leader would
subtract the share that it gave client i from the one that it gets back, and find the same
difference at every item that i holds. That is their pairwise intersection, whatever the threshold.

    python et_from_blocks.py              # starts three local parties
    python et_from_blocks.py -M5          # five of them
    python et_from_blocks.py -M3 -I0      # or one party in each terminal, -I0 to -I2
"""

import hashlib
import itertools
import random
import secrets
import sys
from pathlib import Path

from mpyc import thresha
from mpyc.runtime import mpc

from mpyc_tpsi import SecOPPRF, run_parties

T = 3
secfld = mpc.SecFld(2**127 - 1)
field, OPPRF = secfld.field, SecOPPRF(secfld)


async def et(items):
    """Return the holders of each match at the leader, and None at a client."""
    n, leading = len(mpc.parties), mpc.pid == 0
    clients = range(1, n)

    # (1) Every item has three bins. The leader puts each of its own alone into one of them.
    public = (secrets.token_hex(16), 2 * len(items) + 200) if leading else None
    salt, count = await mpc.transfer(public, senders=0)
    bins = {item: random.Random(salt + item).sample(range(count), 3) for item in items}
    bin_of = cuckoo(bins) if leading else {}

    # (2) The leader shares each of its items.
    shares = thresha.random_split(field, list(map(number, items)), T - 1, n) if leading else None

    # (3) A client gets its share by OPPRF if it holds the item, and otherwise noise.
    own = shares[0] if leading else None
    for i in clients:
        points = dict(zip(items, shares[i], strict=True)) if leading else None
        outputs = await OPPRF(points, sender=0).evaluate(items, receiver=i)
        own = outputs if mpc.pid == i else own

    # (4) Each client deals a sharing of zero for every bin.
    zeros = thresha.random_split(field, [0] * count, T - 1, n)
    dealt = [await mpc.transfer(zeros[j], senders=clients, receivers=j) for j in range(n)]

    # (5) Each party adds up what it was dealt, and updates its share for each bin of an item.
    delta = [field(sum(column)) for column in zip(*dealt[mpc.pid], strict=True)]
    updated = {(x, b): s + delta[b] for x, s in zip(items, own, strict=True) for b in bins[x]}

    # (6) The leader collects the updated shares by OPPRF, from the one bin of each item.
    queries = list(bin_of.items())
    y = [[updated[query] for query in queries]]
    y += [await OPPRF(updated, sender=i).evaluate(queries, receiver=0) for i in clients]
    if not leading:
        return None

    # (7) If t shares give an item back, it is over the threshold, and their owners hold it.
    holders = {item: set() for item in items}
    for group in itertools.combinations(clients, T - 1):
        secret = thresha.recombine(field, [(i + 1, list(y[i])) for i in (0, *group)])
        for (item, _), value in zip(queries, secret, strict=True):
            if value == number(item):
                holders[item] |= {0, *group}
    return {item: tuple(sorted(parties)) for item, parties in holders.items() if parties}


def number(item):
    return field(int(hashlib.sha256(item.encode()).hexdigest(), 16))


def cuckoo(bins):
    """Return one of its bins for each item, moving others on to make room."""
    item_in = {}

    def place(item, tried):
        for b in bins[item]:
            if b not in tried:
                tried.add(b)
                if b not in item_in or place(item_in[b], tried):
                    item_in[b] = item
                    return True
        return False

    if not all(place(item, set()) for item in bins):
        raise RuntimeError("the items do not fit their bins")
    return {item: b for b, item in item_in.items()}


async def main():
    items = (Path(__file__).parent / "data" / f"site{mpc.pid}.txt").read_text().split()
    async with mpc:
        matches = await et(items)
    if matches is None:
        print(f"Party {mpc.pid} took part. Only party 0 gets a result.")
    for item, holders in (matches or {}).items():
        print(f"{item} is held by parties {holders}")


if __name__ == "__main__":
    if len(mpc.parties) == 1:
        print("Starting 3 local parties, as -M3 does: SecOPPRF needs real ones.")
        run_parties(main, 3)
    elif T <= len(mpc.parties) <= 5:
        mpc.run(main())
    else:
        sys.exit("This demo has lists for three to five parties: use -M3 or -M5.")
