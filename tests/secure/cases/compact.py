"""Several leaders, compact() and elements_at(), against the same computation in the clear."""

import statistics
from unittest import mock

import mpyc.statistics
from mpyc.runtime import mpc

from mpyc_tpsi import secure_intersect
from mpyc_tpsi.api.secure import result
from tests.secure.cases.intersection import every_group_of_holders
from tests.secure.cases.misuse import disagreed, only
from tests.secure.party import at, refused, same
from tests.support import plaintext_list


async def opened(r):
    """Return each row that is not empty as (item, who is told it, holders, values), sorted."""
    over, holders, values = [await mpc.output(array) for array in (r.over, r.holders, r.values)]
    rows = over.nonzero()[0]
    assert set(over) <= {0, 1} and not holders[over == 0].any() and not values[over == 0].any()
    told = await mpc.transfer(await r.elements_at(rows))
    found = []
    for k, row in enumerate(rows):
        ((leader, item),) = [
            (i, own[k]) for i, own in enumerate(told) if own and own[k] is not None
        ]
        found.append((item, leader, tuple(holders[row].nonzero()[0]), values[row].tolist()))
    return sorted(found)


async def case_groups_of_leaders():
    sets, n = every_group_of_holders(), len(mpc.parties)
    values = {x: (x, -mpc.pid) for x in sets[mpc.pid]}
    for threshold, leaders, sectype in (n // 2 + 1, "all", None), (2, [1, n - 1], mpc.SecFxp()):
        r = await secure_intersect(
            values, threshold, values=values, leaders=leaders, sectype=sectype
        )
        leaders = range(n) if leaders == "all" else leaders
        expected = [
            (
                x,
                min({*held} & {*leaders}),
                held,
                [[x, -i] if i in held else [0, 0] for i in range(n)],
            )
            for x, held in plaintext_list(sets, threshold, leaders)
        ]
        same(await opened(r), expected)
        same(r.elements and len(r.elements), len(r.over) if mpc.pid in leaders else None)
        same(await r.elements_at(range(len(r.over))), r.elements)
        r = await r.compact()
        same((r.values.shape, r.elements), ((len(expected), n, 2), None))
        same(await opened(r), expected)


async def case_no_match_and_no_values():
    r = await (await secure_intersect([mpc.pid], 2)).compact()
    r = await r.compact()
    same((r.over.shape, r.holders.shape, r.values), ((0,), (0, 3), None))
    same(await r.elements_at([]), at(0, []))


async def case_statistics_and_sorting_by_mpyc():
    amounts = [{x: (7 * x + i) ** 2 % 101 + 300 * x for x in range(i, 13 + i)} for i in range(3)]
    totals = {x: sum(amounts[i][x] for i in held) for x, held in plaintext_list(amounts, 2)}
    secint, own = mpc.SecInt(48), amounts[mpc.pid]
    r = await secure_intersect(own, 2, sectype=secint, values=own, leaders="all")
    r = await r.compact()
    x = r.values.sum(axis=1).tolist()
    for name in "mean", "median", "variance":
        expected = round(getattr(statistics, name)(totals.values()))
        same(await mpc.output(getattr(mpyc.statistics, name)(x)), expected)
    ranked = mpc.sorted([[a, secint(row)] for row, a in enumerate(x)], key=lambda pair: -pair[0])
    items = await r.elements_at(await mpc.output([row for _, row in ranked[:10]]))
    top = sorted(totals, key=totals.get, reverse=True)[:10]
    same(items, [item if mpc.pid == (item not in amounts[0]) else None for item in top])


async def case_a_high_threshold():
    r = await secure_intersect([1], 2)
    with mock.patch.object(result, "MAX_THRESHOLD", 1):
        if mpc.threshold > 1:
            await refused(r.compact(), "shuffle 10 times .* run with -T1 or less")
        else:
            same(await mpc.output((await r.compact()).holders), [[1] * len(mpc.parties)])


async def case_misuse():
    first, second = await secure_intersect([1], 2), await secure_intersect([1], 2)
    await disagreed(only(2, second, first).compact(), "result", 2)
    await disagreed(first.elements_at([only(1, 0, 1)]), "rows", 1)
    same(await first.elements_at([2.0]), await first.elements_at([2]))
    for rows in [-1], [len(first.over)], [True], [0.5]:
        await refused(first.elements_at(rows), "a row must be an integer from 0")
    await refused(first.elements_at(first.over), "not secret-shared")
    with mock.patch.object(mpc.options, "sec_param", 1):  # as -K1, which leaves a field of 8 bits
        r = await secure_intersect([1], 2, sectype=mpc.SecInt(5), pad_to=300)
    await refused(r.elements_at([0]), "needs a sectype with more bits")
