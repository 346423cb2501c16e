"""Threshold 1, filters, opening to the holders and the leader's order, against plain Python."""

import dataclasses
import warnings

import numpy as np
from mpyc.runtime import mpc

from mpyc_tpsi import secure_intersect
from mpyc_tpsi.net.calls.watch import watching
from tests.secure.cases.intersection import every_group_of_holders
from tests.secure.cases.misuse import disagreed, only
from tests.secure.party import at, refused, same
from tests.support import plaintext_list


def settings():
    """Yield lists with their amounts, and options: several leaders, padding, an empty list."""
    n, sets = len(mpc.parties), every_group_of_holders()
    whole = [{x: x - 2 * i for x in items} for i, items in enumerate(sets)]
    quarters = [{x: amount / 4 for x, amount in own.items()} for own in whole]
    yield whole, 2, range(n), {}
    yield quarters, 1, [0, n - 1], {"sectype": mpc.SecFxp(), "pad_to": 2**n + mpc.pid}
    if n == 3:  # with more parties, one setting in which all lead is enough
        yield [whole[0], {}, *whole[2:]], 1, range(n), {"sectype": mpc.SecInt(12)}
    yield [{}, *quarters[1:]], 2, [0], {"sectype": mpc.SecFxp(), "pad_to": 2**n}


async def intersection(amounts, t, leaders, options):
    own = amounts[mpc.pid]
    return await secure_intersect(own.keys(), t, values=own, leaders=leaders, **options)


async def case_matches_over_a_limit_go_to_their_holders():
    for amounts, t, leaders, options in settings():
        matches = dict(plaintext_list(amounts, t, leaders))
        totals = {x: sum(amounts[i][x] for i in held) for x, held in matches.items()}
        r = await (await intersection(amounts, t, leaders, options)).compact()
        same(len(r.over), len(matches))
        if matches:  # MPyC cannot compare empty arrays
            sums = r.values.sum(axis=1)
            r = await r.compact(where=sums > 1, carry=mpc.np_column_stack([sums, r.over]))
            r = await r.compact()
        items = await r.elements_at(to="holders")
        rows = [] if not matches else await mpc.output(r.carried)
        holders, everybody = await mpc.output(r.holders), await mpc.transfer(items)
        found = []
        for row, told, bits in zip(rows, zip(*everybody, strict=True), holders, strict=True):
            (item,) = set(told) - {None}
            same([x is not None for x in told], list(map(bool, bits)))
            found.append((item, tuple(bits.nonzero()[0]), *row))
        same(
            sorted(found), [(x, held, totals[x], 1) for x, held in matches.items() if totals[x] > 1]
        )


async def case_a_filter_before_the_first_shuffle():
    for sectype in mpc.SecInt(), mpc.SecFxp():
        r = await secure_intersect(every_group_of_holders()[mpc.pid], 2, sectype=sectype)
        kept = await r.compact(where=r.holders[:, 1] * (1 - r.holders[:, 2]), carry=r.over.tolist())
        expected = [x for x in range(2 ** len(mpc.parties)) if x & 7 == 3]
        items = await kept.elements_at()
        same(items and sorted(items), at(0, expected))
        same(await mpc.output(kept.carried), [1] * len(expected))
        nothing = await (await r.compact(where=0 * r.over)).compact(where=[], carry=[])
        same((await nothing.elements_at(to="holders"), nothing.carried.shape), ([], (0,)))


async def case_a_holder_gets_its_own_first_object():
    items = [[7, ("a", 1)], ["x", "7", 7], [("a", "1")]][min(mpc.pid, 2)]
    r = await (await secure_intersect(items, 2)).compact()
    told = set(await r.elements_at(np.array([0, 1, 0]), to="holders")) - {None}
    same(told, [{7, ("a", 1)}, {"7"}, {("a", "1")}][min(mpc.pid, 2)])


async def case_in_the_leader_s_order():
    for amounts, t, (*_, leader), options in settings():
        amounts[leader] = dict(reversed(amounts[leader].items()))
        r = await (await intersection(amounts, t, [leader], options)).in_order()
        size = await mpc.transfer(options.get("pad_to", len(amounts[leader])), senders=leader)
        listed = [*amounts[leader], *[None] * (size - len(amounts[leader]))]
        matches = dict(plaintext_list(amounts, t, [leader]))
        expected = [[own.get(x, 0) * (x in matches) for own in amounts] for x in listed]
        for lined_up in r, await r.in_order():
            same(lined_up.elements, at(leader, listed))
            same(await lined_up.elements_at(), at(leader, listed))
            same(await mpc.output(lined_up.over), [x in matches for x in listed])
            same(await mpc.output(lined_up.values), expected)
        odd = r.over.sectype.array(np.arange(size) % 2)
        items = await (await r.compact(where=odd)).elements_at(to="holders")
        own = {x for x in listed[1::2] if mpc.pid in matches.get(x, ())}
        same(set(items) - {None}, own)


async def case_repeated_items_and_no_items_in_order():
    r = await (await secure_intersect(["b", "a", "b", "c"][: 4 - 2 * mpc.pid], 2)).in_order()
    same((await mpc.output(r.over)).tolist(), [1, 1, 0])
    r = await (await secure_intersect([1][: mpc.pid], 1)).in_order()
    same((r.holders.shape, r.elements), ((0, len(mpc.parties)), at(0, [])))


async def case_opened_bits_are_a_mask():
    for sectype in mpc.SecInt(), mpc.SecFxp():
        amounts = {"a": 1, "b": 9, "c": 8}
        r = await secure_intersect(amounts, 2, values=amounts, sectype=sectype)
        r = await r.compact()
        bits = await mpc.output(r.values[:, 0] > 5)
        await refused(r.elements_at(bits), "pass those as mask=")
        await refused(r.elements_at(bits == 1), "pass those as mask=")
        for mask in bits, bits == 1, list(bits):
            same(sorted(await r.elements_at(mask=mask, to="holders")), ["b", "c"])
    await refused(r.elements_at(mask=[1, 0]), "a 0 or 1 for each of the 3 rows")
    await refused(r.elements_at(mask=[1, 0, 2]), "a 0 or 1 for each of the 3 rows")
    await refused(r.elements_at([0], mask=bits), "not both")


async def case_opened_bits_of_one_or_two_rows():
    for amounts in {"low": 1}, {"low": 1, "high": 9}:
        r = await (await secure_intersect(amounts, 2, values=amounts)).compact()
        bits = await mpc.output(r.values[:, 0] > 5)
        for given, to in (bits, "leaders"), (list(bits), "holders"):
            await refused(r.elements_at(given, to=to), r"mask=, and row numbers as numpy.array")
        same(set(await r.elements_at(np.array(bits, int), to="holders")), set(amounts))
        same(await r.elements_at(list(range(len(bits)))), await r.elements_at())


async def case_a_mask_that_only_the_leader_has_is_not_sent():
    r = await secure_intersect([1, 2], 2)
    bits = await mpc.output(r.over, receivers=0)
    with watching() as views:
        await disagreed(r.elements_at(mask=bits), "rows", 0)
    for hello in views[mpc.pid]["message", "hello", 0]:
        assert b"rows" not in hello.tobytes()
    kept = await (await secure_intersect(range(4), 2)).compact()
    await refused(kept.elements_at(await mpc.output(kept.over[:3])), "pass those as mask=")


async def case_a_padded_leader_names_distinct_rows():
    with watching() as views:
        await (await secure_intersect([1], 2, pad_to=40)).in_order()
    if mpc.pid:
        (rows,) = views[mpc.pid]["message", "chosen", 0]
        same(len(set(rows)), 40)


async def case_misuse():
    r = await secure_intersect([1, 2], 2, values=[5, 1])
    kept, secint = await r.compact(), r.over.sectype
    await refused(r.compact(where=r.values[:, 0]), "where must be 0 or 1")
    await refused(r.compact(where=secint.array(np.full(len(r.over), mpc.pid % 2))), "must be 0 or")
    await refused(r.compact(where=np.ones(len(r.over), int)), "a secure array of SecInt32")
    await refused(r.compact(carry=mpc.SecInt(64).array(np.ones(1, int))), "array of SecInt32")
    same(len((await r.compact(where=secint.array(np.ones(len(r.over), int)))).over), 2)
    await refused(r.compact(where=r.holders), "an entry for each of the")
    await refused(r.compact(carry=kept.over), "an entry for each of the")
    await disagreed(r.compact(where=only(1, r.over, None)), "use of where", 1)
    await disagreed(kept.elements_at(to=only(2, "holders", "leaders")), "receivers", 2)
    await refused(kept.elements_at(to="all"), "to must be one of leaders, holders")
    for open_rows in r, await r.in_order():
        await refused(open_rows.elements_at(to="holders"), r"needs a result of compact\(\)")
    await refused(kept.in_order(), "would show the leader its matches")
    await refused((await secure_intersect([1], 2, leaders="all")).in_order(), "with one leader")
    changed = dataclasses.replace(r, over=1 - r.over)
    for call in changed.compact, changed.in_order:
        await refused(call(), r"call compact\(where=bits")
    await refused(changed.elements_at(), "put into a result")
    same(await changed.elements_at([0]), await r.elements_at([0]))
    await refused(dataclasses.replace(r, over=r.over[1:]).elements_at([0]), "put into a result")


async def case_sums_that_can_overflow():
    for sectype, warns in (mpc.SecInt(), mpc.pid == 1), (mpc.SecInt(64), False):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            await secure_intersect([1], 2, values=[only(1, -15 * 10**8, 7)], sectype=sectype)
        same(["pass a sectype with more bits" in str(w.message) for w in caught], [True] * warns)
