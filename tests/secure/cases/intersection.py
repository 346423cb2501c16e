"""secure_intersect against the same computation in the clear."""

import itertools
import random
import threading
from collections import defaultdict
from decimal import Decimal
from fractions import Fraction
from unittest import mock

import numpy as np
from mpyc.runtime import mpc

from mpyc_tpsi import secure_intersect
from mpyc_tpsi.core.algebra import limbs
from tests.secure.party import same
from tests.support import plaintext_matches


async def check(sets, threshold, values=None, sectype=None, leader=0, **options):
    """Open every slot to the leader, which compares it. Return the result."""
    own = None if values is None else values[mpc.pid]
    r = await secure_intersect(
        sets[mpc.pid], threshold, sectype=sectype, values=own, leader=leader, **options
    )
    sectype, slots, n = sectype or mpc.SecInt(), len(r.over), len(sets)
    arrays = [r.over, r.holders] + ([] if values is None else [r.values])
    same({type(array) for array in arrays}, {sectype.array})
    same([array.shape for array in arrays], [(slots,), (slots, n), (slots, n)][: len(arrays)])
    same((r.values is None, r.elements is None), (values is None, mpc.pid != leader))
    opened = [await mpc.output(array, receivers=leader) for array in arrays]
    if mpc.pid != leader:
        return r

    same(sorted(x for x in r.elements if x is not None), sorted(set(sets[leader])))
    matches = dict(plaintext_matches(sets, threshold, leader))
    holders = [[int(i in matches.get(x, ())) for i in range(n)] for x in r.elements]
    same(opened[0], [int(x in matches) for x in r.elements])
    same(opened[1], holders)
    if values is not None:
        totals, scale = defaultdict(Fraction), 2**sectype.frac_length
        for i in range(n):
            for x, value in zip(sets[i], np.array(values[i], object), strict=True):
                totals[x, i] += Fraction(value) if x in matches else 0
        rounded = defaultdict(
            int, {k: Fraction(round(v * scale), scale) for k, v in totals.items()}
        )
        same(opened[2], [[rounded[x, i] for i in range(n)] for x in r.elements])
    return r


def every_group_of_holders():
    n = len(mpc.parties)
    return [[x for x in range(2**n) if x >> i & 1] for i in range(n)]


def values_for(sets, limit=1000):
    draw = random.Random(limit)
    return [[draw.randrange(-limit, limit) for _ in items] for items in sets]


async def case_every_threshold_and_leader():
    sets, n = every_group_of_holders(), len(mpc.parties)
    for leader, threshold in zip(range(n), itertools.cycle(range(2, n + 1))):
        await check(sets, threshold, values_for(sets), leader=leader)


async def case_without_values():
    for sectype in None, mpc.SecFxp(), mpc.SecInt(2):
        await check(every_group_of_holders(), 2, sectype=sectype, leader=1)


async def case_extremes_of_the_type():
    for sectype in mpc.SecInt(2), mpc.SecInt(8), mpc.SecInt(64), mpc.SecInt(200), mpc.SecFxp(16, 8):
        limit, unit = 2 ** (sectype.bit_length - 1), Fraction(1, 2**sectype.frac_length)
        extremes = [-limit * unit, (limit - 1) * unit, 0, -unit]
        values = [extremes[i:] + extremes[:i] for i in range(3)]
        await check([list("abcd")] * 3, 3, values, sectype)


async def case_fractions():
    """Party 0's values are all whole, from which MPyC alone would infer another kind of array."""
    kinds = [[1, -2, 3.0], [0.1, Decimal("-7.35"), Fraction(1, 3)], np.float32([-0.25, 1e-9, 9.5])]
    values = [kinds[i % 3] for i in range(len(mpc.parties))]
    r = await check([list("abc")] * len(values), 2, values, mpc.SecFxp(32, 16))
    expected = sum(float(value) for row in values for value in row)
    total, count = await mpc.output([(r.values * r.holders).sum(), r.over.sum() * 0.5])
    assert abs(total - expected) < 1e-3 and abs(count - 1.5) < 1e-3, (total, count)


async def case_repeated_items_add_up():
    sets = [list("abaca"), list("bbaa"), list("dcd")]
    await check(sets, 2, [[200, 1, -150, 2, 3], [-64, -64, 5, -5], [1, 2, 3]], mpc.SecInt(8))
    await check([["a"] * 5] * 3, 3, [[0.1] * 5] * 3, mpc.SecFxp(8, 2))  # each 0.1 rounds to 0


async def case_equal_items_of_different_types():
    items = [["7", 7, b"7", ("a", 1)], np.array([7, 7]), iter([("a", "1"), "07"])][mpc.pid]
    r = await secure_intersect(
        items, 2, values=[[1, 2, 4, 8], np.array([16, 32]), (64, 128)][mpc.pid]
    )
    same(await mpc.output(r.values.sum(axis=0)), [15, 48, 64])
    if mpc.pid == 0:
        same(set(r.elements), {"7", ("a", 1), None})


async def case_empty_sets():
    for sets in [[], [], []], [[], [1], [1]], [[1, 2], [], [2]]:
        await check(sets, 2, values_for(sets))


async def case_padding():
    sets = [[1, 2, 3], [2, 3], [3]]
    padded = await check(sets, 2, values_for(sets), pad_to=[300, 2, 50][mpc.pid])
    full = await check([list(range(300)), [2], []], 3)
    same(len(padded.over), len(full.over))


async def case_silent_rows_and_several_counting_batches():
    sets, steps = [list(range(0, 19_500, step)) for step in (7, 1, 3)], []
    await check(sets, 3, values_for(sets), leader=1, progress=lambda *step: steps.append(step))
    fractions = [fraction for phase, fraction in steps if phase == "counting"]
    assert len(fractions) >= 4, "the start, two or more steps and the end"
    same(fractions, sorted({0.0, *fractions, 1.0}))


async def case_the_event_loop_stays_free_for_heartbeats():
    threads = defaultdict(set)

    def noting(function):
        def noted(*arguments):
            threads[function.__name__].add(threading.current_thread())
            return function(*arguments)

        return noted

    names = "combine", "product", "carry", "from_integers", "to_integers"
    with mock.patch.multiple(limbs, **{name: noting(getattr(limbs, name)) for name in names}):
        await secure_intersect([1], 2, values=[1])
    same(
        [name for name in names if threads[name] and threading.main_thread() not in threads[name]],
        list(names),
    )


async def case_results_enter_mpyc():
    values = [[5, -3, 9], [1, -4, 2], [0, 20, 0]][mpc.pid]
    r = await secure_intersect(["a", "b", f"only {mpc.pid}"], 3, values=values)
    totals = r.values.sum(axis=1)
    same(await mpc.output([totals @ totals, r.over.sum() > 1, totals.sum() < 19]), [205, 1, 0])
