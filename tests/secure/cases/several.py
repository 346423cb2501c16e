"""Several values an item."""

import warnings
from decimal import Decimal

import numpy as np
from mpyc.runtime import mpc

from mpyc_tpsi import PeerError, secure_intersect
from tests.secure.cases.misuse import disagreed, only
from tests.secure.party import raises, refused, same, still_works


async def case_values_of_one_item_share_a_slot():
    items = [["a", "b", "c", "a"], ["b", "a"], ["d", "b"]][mpc.pid]
    rows = [[(1, 2), (3, -4), (5, 6), (10, 20)], np.array([[7, 8], [9, 1]]), [[2, 2], [-3, 5]]]
    r = await secure_intersect(items, 2, values=rows[mpc.pid], leader=1, pad_to=only(2, 40, None))
    same((r.values.shape, type(r.values)), ((len(r.over), 3, 2), mpc.SecInt().array))
    products = (r.values[:, :, 0] * r.values[:, :, 1]).sum()
    same(await mpc.output(products), 11 * 22 + 9 * 1 - 3 * 4 + 7 * 8 - 3 * 5)
    values = await mpc.output(r.values, receivers=1)
    if mpc.pid == 1:
        expected = {"a": [[11, 22], [9, 1], [0, 0]], "b": [[3, -4], [7, 8], [-3, 5]]}
        same(values, [expected.get(item, [[0, 0]] * 3) for item in r.elements])


async def case_a_mapping_gives_each_item_its_value_once():
    values = {"unused": (9, 9), "b": (3, 4), "a": (1, 2), "c": (50, 60)}
    items = [["a", "b", "a"], {"a", "b"}, values][mpc.pid]
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        r = await secure_intersect(items, 3, values=values)
    same(await mpc.output((r.values[:, :, 0] * r.values[:, :, 1]).sum(axis=0)), [14] * 3)


async def case_a_set_with_a_sequence_of_values_is_warned_of():
    values = {"a": 1, "b": 1}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        r = await secure_intersect(only(1, set(values), values.keys()), 3, values=values.values())
    warned = [(w.filename, "as a mapping" in str(w.message)) for w in caught]
    same(warned, only(1, [(__file__, True)], []))
    same(await mpc.output(r.values.sum()), 6)


async def case_rows_of_one_and_of_many():
    for k in 1, 40:
        rows = [np.arange(k) + 0.25, [Decimal(j) / 2 for j in range(k)]]
        r = await secure_intersect([1, 2], 3, sectype=mpc.SecFxp(32, 16), values=rows)
        same(r.values.shape[1:], (3, k))
        same(await mpc.output(r.values.sum(axis=0)), [[1.5 * j + 0.25 for j in range(k)]] * 3)


async def case_rows_are_read_at_the_call():
    row = [1, 2]
    call = secure_intersect([1], 3, values=[row])
    row[:] = 0, 0
    same(await mpc.output((await call).values.sum()), 9)


async def case_an_empty_list_takes_the_shape_of_the_others():
    for empty in 0, 2:
        r = await secure_intersect(only(empty, [], [1]), 2, values=only(empty, [], [(3, 4)]))
        same(r.values.shape[1:], (3, 2))
        same(await mpc.output(r.values.sum()), 14 if empty else 0)


async def case_but_not_where_that_would_show_through_its_padding():
    def call(nothing):
        values = only(2, nothing, [(3, 4)])
        return secure_intersect(only(2, [], [1]), 2, values=values, pad_to=5)

    with raises(PeerError, only(2, r"plain rows numpy.empty\(\(0, 2\)\)", "party 2 disagrees")):
        await call([])
    same(await mpc.output((await call(np.empty((0, 2)))).values.sum()), 14)


async def case_parties_that_disagree_on_the_rows():
    for odd, usual in ([(1, 2, 3)], [(1, 2)]), ([(1,)], [1]), ([1], [(1, 2)]):
        await disagreed(secure_intersect([1], 2, values=only(1, odd, usual)), "values an item", 1)
    await still_works()


async def case_bad_rows():
    for values, pattern in [
        ([(1, 2), (3,)], "position 1 are not a row of 2"),
        ([(1, 2), 3], "position 1 are not a row of 2"),
        ([1, (2, 3)], "position 1 has the type tuple"),
        ([(1, 2), (3, None)], "position 1 in column 1 is missing"),
        ([(1, 2**31), (3, 4)], "value in column 1 of the item at position 0 does not fit"),
        ([(1, 2)], "lengths differ: 2 items and 1 values"),
        ([(), ()], "1 to 1,024 values, not 0"),
        (np.ones((2, 1025), int), "1 to 1,024 values, not 1,025"),
        (np.ones((2, 2, 2), int), "one dimension, or two"),
        (mpc.SecInt().array(np.ones((2, 2), int)), "not secret-shared"),
    ]:
        call = secure_intersect([1, 2], 2, values=only(1, values, [(0, 0)] * 2))
        await refused(call, pattern, culprit=1)
