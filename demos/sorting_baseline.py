"""The paper's function in plain MPyC, by sorting, with its time beside that of `secure_intersect`.

Party 0 learns which items of list 0 are in at least three lists, and in which. `secure_intersect`
needs each party to know its list. `by_sorting` sees only shares, so it also works for items that
nobody knows, such as the output of an earlier computation. Its price is O(N log² N) comparisons for
N items in all. Here the parties input made-up lists, so that both ways can run. Both need an honest
majority. The items have few bits, which favours sorting. Raise SIZE to see the gap grow.

    python sorting_baseline.py           # starts three local parties
    python sorting_baseline.py -M5       # five of them
    python sorting_baseline.py -M3 -I0   # or one party in each terminal, -I0 to -I2
"""

import random
import sys
import time

import numpy as np
from mpyc.runtime import mpc

from mpyc_tpsi import run_parties, secure_intersect

THRESHOLD = 3
SIZE = 32
secint = mpc.SecInt(20)  # must hold an item times the number of parties


async def by_sorting(lists):
    """Return the holders of each match at party 0, from secure arrays of distinct numbers > 0."""
    n, items = len(lists), np.concatenate(lists)
    owner = np.repeat(np.arange(n), [len(own) for own in lists])

    # A column for each item: its key, itself, and a 1 in the row of its list. Sorting brings equal
    # items together, and that of list 0 comes first among them.
    marks = secint.array(np.eye(n, dtype=int)[:, owner])
    table = mpc.np_sort(np.vstack((items * n + owner, items, marks)), key=lambda t: t[0])
    items, marks = table[1], table[2:]

    # same[d] is 1 where the item d places further on is the same one.
    same = [1, items == ahead(items, 1)]
    for d in range(1, n - 1):
        same.append(same[d] * ahead(same[1], d))
    holders = sum(same[d] * ahead(marks, d) for d in range(1, n)) + marks
    matches = np.vstack((items, holders)) * (marks[0] * same[THRESHOLD - 1])

    # A match's position would show how many smaller items the others hold, so sort once more.
    matches = await mpc.output(mpc.np_sort(matches, key=lambda t: t[0]), receivers=0)
    if mpc.pid == 0:
        return {item: parties(bits) for item, *bits in matches.T if item}


def ahead(array, d):
    """Move the columns d places to the left, and fill up with zeros."""
    return np.concatenate((array[..., d:], array[..., :d] * 0), axis=array.ndim - 1)


def parties(bits):
    return tuple(i for i, bit in enumerate(bits) if bit)


async def by_intersecting(items):
    r = await secure_intersect(items, THRESHOLD, sectype=secint)
    rows = await mpc.output(r.holders, receivers=0)
    if mpc.pid == 0:
        return {x: parties(bits) for x, bits in zip(r.elements, rows, strict=True) if any(bits)}


async def main():
    items = random.Random(mpc.pid).sample(range(1, 3 * SIZE), SIZE)
    async with mpc:
        start = time.perf_counter()
        matches = await by_sorting(mpc.input(secint.array(np.array(items))))
        middle = time.perf_counter()
        ours = await by_intersecting(items)
        end = time.perf_counter()

    assert matches == ours
    if matches is None:
        lines = [f"Party {mpc.pid} took part. Only party 0 gets a result."]
    else:
        lines = [f"{item} is held by parties {holders}" for item, holders in matches.items()]
    lines.append(f"Sorting in plain MPyC: {middle - start:.2f} s")
    lines.append(f"secure_intersect: {end - middle:.2f} s")
    return "\n".join(lines)


if __name__ == "__main__":
    if len(mpc.parties) == 1:
        print("Starting 3 local parties, as -M3 does: MPyC's shares need real ones.")
        print(run_parties(main, 3)[0])
    elif len(mpc.parties) >= THRESHOLD:
        print(mpc.run(main()))
    else:
        sys.exit("A threshold of three takes three or more parties: use -M3 or -M5.")
