"""Misuse gives every party a clear error, and leaves the runtime usable."""

import math
import warnings
from decimal import Decimal

import numpy as np
from mpyc.runtime import mpc

from mpyc_tpsi import InputError, Match, PeerError, SecOLE, SecOPPRF, intersect, secure_intersect
from tests.secure.party import at, integers, raises, refused, same, still_works

secfld = mpc.SecFld(40961)
OLE, OPPRF = SecOLE(secfld), SecOPPRF(secfld)


def only(party, odd, usual):
    return odd if mpc.pid == party else usual


async def disagreed(call, term, odd):
    with raises(PeerError, f"disagrees on the {term}") as caught:
        await call
    assert mpc.pid == odd or caught[0].party == odd


async def case_a_field_that_is_not_prime():
    bad = [mpc.SecFld(2**8), mpc.SecFld(3**5), mpc.SecFld(2), mpc.SecFld(3), mpc.SecFxp()]
    for factory, integers_too in (SecOLE, mpc.SecureInteger), (SecOPPRF, mpc.SecInt()):
        for field in [
            *bad,
            integers_too,
            mpc.SecureFiniteField,
            secfld.field,
            secfld.array,
            secfld(1),
            101,
            None,
        ]:
            with raises(InputError, f"{factory.__name__} needs a prime field"):
                factory(field)


async def case_lengths_that_differ():
    for how in "evaluate", "share":
        for a, x in ([1, 2], [1, 2, 3]), ([1, 2], [1]), ([1], []):
            with raises(
                PeerError, f"a and b of length {len(a)}, and party 1 has x of length {len(x)}"
            ):
                await getattr(OLE(at(0, a), at(0, a)), how)(at(1, x))
    for b in [1], 1:
        await refused(OLE([1, 2], b).evaluate(1), "same length", culprit=0)
    await refused(secure_intersect([1], 2, values=only(2, [], [1])), "lengths differ", culprit=2)
    await still_works()


async def case_a_sender_is_warned_that_two_points_give_its_line_away():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        same(integers(await mpc.output(await OLE(2, 3).share([4, 5]))), [11, 13])
        for a, b in ([2, 2], [3, 3]), (2, 3):
            y = await OLE(a, b).evaluate([4, 5])
            same(y if y is None else integers(y), at(1, [11, 13]))
    same(["can work out both" in str(w.message) for w in caught], only(0, [True], []))


async def case_a_future_is_not_its_result():
    call = OLE([1], [2]).share([3])
    for use in (lambda: call * 2), (lambda: secfld(1) + call), (lambda: call[0]):
        with raises(TypeError, "await it first, or pass size="):
            use()
    with raises(AttributeError, "await it first"):
        call.sum()
    await call
    with raises(InputError, "size must be an integer from 0"):
        OLE([1], [2]).share([3], size=-1)


async def case_items_that_this_party_does_not_know():
    shared = mpc.SecInt().array(np.array([1, 2]))
    opened = mpc.output(shared, receivers=1)
    for items, pattern in [
        (opened, "await it first"),
        ([opened], "await it first"),
        (shared, "not secret-shared: .* receivers=i"),
        ([("a", shared[0])], "not secret-shared"),
    ]:
        for call in intersect, secure_intersect:
            await refused(call(only(1, items, []), 2), pattern, culprit=1)
        await refused(OPPRF({}).evaluate(items), pattern, culprit=1)
        await refused(OLE([1, 1], [1, 1]).evaluate(items), f"{pattern}|must be integers", culprit=1)
    matches = await intersect(only(1, await opened, [2]), 3)
    same(matches, at(0, [Match(2, (0, 1, 2))]))


async def case_bad_parties():
    for make in (lambda **kw: OLE([1], [1], **kw)), (lambda **kw: OPPRF({1: 1}, **kw)):
        await refused(make(sender=1).evaluate([1], receiver=1), "must be different parties")
        await refused(make().share([1], receiver=only(2, 0, 1)), "different parties", culprit=2)
        for index in 3, -1, True, "0", None, 0.0:
            await refused(make(sender=index).evaluate([1]), "the sender must be an integer from 0")
            await refused(make().evaluate([1], index), "the receiver must be an integer from 0")
    for index in 3, [0], None:
        await refused(secure_intersect([1], 2, leader=index), "leader must be an integer from 0")
    await still_works()


async def case_a_second_use():
    for make in (lambda: OLE([1], [1])), (lambda: OPPRF({1: 2})):
        function = make()
        first, second = function.share([1]), function.evaluate([1])
        await refused(second, "serves one call")
        same(await mpc.output((await first)[0]), 2)
        await refused(function.share([1], receiver=2), "serves one call")
        await refused(only(0, function, make()).evaluate([1]), "serves one call", culprit=0)
    await still_works()


async def case_bad_inputs_of_two_party_calls():
    for bad, pattern in [
        (None, "must be integers"),
        ([0.5], "position 0 has the type float"),
        ([1, True], "position 1 has the type bool"),
        ([mpc.SecFld(101).field(1)], "elements of the field"),
        (secfld(1), "not secret-shared"),
        (secfld.array(np.array([1])), "not secret-shared"),
        ("12", "not a single str"),
        (np.ones((1, 1), int), "one dimension"),
        (np.array(0.5), "the type float"),
        (np.array([0.5]), "position 0 has the type float"),
        ({1}, "must be a sequence"),
        ({1: 2}, "must be a sequence"),
    ]:
        await refused(OLE(bad, [1]).evaluate([1]), pattern, culprit=0)
        await refused(OLE([1], [1]).share(bad), pattern, culprit=1)
    for points, pattern in [
        (None, "must be a mapping"),
        ([(1, 2)], "must be a mapping"),
        ({1: 0.5}, "must be integers"),
        ({0.5: 1}, "unsupported type float"),
        ({1: 1, "1": 2}, "same item but have different values"),
    ]:
        await refused(OPPRF(points).evaluate([1]), pattern, culprit=0)
    for queries, pattern in (None, "a collection"), ("a", "single str"), ([None], "missing"):
        await refused(OPPRF({}).share(queries), pattern, culprit=1)
    await refused(OLE(1, 1).evaluate(1, timeout=only(2, 0, 60)), "timeout", culprit=2)
    await still_works()


async def case_a_value_that_does_not_fit():
    secint, secfxp = mpc.SecInt(8), mpc.SecFxp(8, 4)
    for sectype, values, pattern in [
        (secint, [0, 128, 0], "position 1 does not fit SecInt8"),
        (secint, [0, -129, 0], "position 1 does not fit SecInt8"),
        (secint, [100, 0, 28], "total value of the item at position 0"),
        (secint, [0, 0.5, 0], "position 1 .* whole number"),
        (secint, [0, "1", 0], "type str: it must be a number"),
        (secint, [0, True, 0], "type bool"),
        (secint, [0, secint(1), 0], "type SecInt8"),
        (secint, np.array([0, 1, 0], "m8[s]"), "dtype"),
        (secint, np.ones(3, bool), "type bool"),
        (secint, secint.array(np.ones(3, int)), "not secret-shared"),
        (secfxp, [0, 7.99, 0], "does not fit SecFxp8:4"),  # it rounds up to 8
        (secfxp, [0, -8.04, 0], "does not fit SecFxp8:4"),
        (secfxp, [0, math.nan, 0], "is missing"),
        (secfxp, [0, -math.inf, 0], "finite number"),
        (secfxp, [0, Decimal("NaN"), 0], "is missing"),
        (secfxp, [0, Decimal("Infinity"), 0], "finite number"),
        (secfxp, [0, None, 0], "is missing"),
        (secint, {1, 2, 3}, "must be a sequence"),
        (secint, {1: 0, 3: 0}, "no key for the item at position 1"),
        (secint, 5, "must be a collection"),
    ]:
        call = secure_intersect([1, 2, 1], 2, sectype=sectype, values=only(1, values, [0] * 3))
        await refused(call, pattern, culprit=1)
    await still_works()


async def case_bad_options_of_secure_intersect():
    for bad, pattern in [
        ({"threshold": 0}, "threshold must be an integer from 1 to 3"),
        ({"threshold": 4}, "threshold must be an integer from 1 to 3"),
        ({"items": "ab"}, "not a single str"),
        ({"leader": 1, "leaders": "all"}, "leader or leaders, not both"),
        ({"progress": 1}, "progress must be a function"),
        ({"sectype": secfld}, "SecInt or mpc.SecFxp"),
        ({"sectype": mpc.SecFlt()}, "SecInt or mpc.SecFxp"),
        ({"sectype": mpc.SecInt}, "SecInt or mpc.SecFxp"),
        ({"sectype": mpc.SecureInteger}, "SecInt or mpc.SecFxp"),
        ({"sectype": mpc.SecInt(1)}, "cannot hold the number 1"),
        ({"sectype": mpc.SecFxp(8, 7)}, "cannot hold the number 1"),
    ]:
        usual = {"items": [1, 2], "threshold": 2}
        await refused(secure_intersect(**usual | bad), pattern)
        await refused(secure_intersect(**usual | only(2, bad, {})), pattern, culprit=2)
    await refused(secure_intersect([1, 2], 2, pad_to=only(2, 1, 2)), "cannot be padded", culprit=2)
    with raises(PeerError, "party 1 is too large"):
        await secure_intersect(range(only(1, 9, 1)), 2, max_size=only(0, 8, 100))
    await still_works()


async def case_parties_that_disagree():
    for odd, term in [
        ({"threshold": 3}, "threshold"),
        ({"leader": 1}, "leader"),
        ({"sectype": mpc.SecInt(16)}, "secure type"),
        ({"sectype": mpc.SecFxp()}, "secure type"),
        ({"values": [1]}, "use of values"),
    ]:
        await disagreed(secure_intersect([1], **{"threshold": 2} | only(2, odd, {})), term, 2)
    await disagreed(SecOLE(mpc.SecFld(only(2, 103, 101)))(1, 1).evaluate(1), "field", 2)
    await disagreed(OLE(1, 1, sender=only(2, 2, 0)).evaluate(1), "sender", 2)
    await disagreed(OPPRF({}).evaluate([], only(0, 2, 1)), "receiver", 0)
    await disagreed(getattr(OLE(1, 1), only(1, "share", "evaluate"))(1), "call", 1)
    await disagreed(OLE(1, 1).share(1) if mpc.pid else secure_intersect([], 2), "call", 0)
    await still_works()


def case_one_party_stops_at_a_bad_field():
    """The factory raises before there is a call, so the others learn of it as the party leaves."""

    async def script():
        async with mpc:
            await OLE(1, 1).evaluate(1)  # so that all parties have started
            await SecOLE(mpc.SecFld(only(2, 2**8, 101)))(1, 1).evaluate(1)

    with raises(*only(2, (InputError, "prime field"), (PeerError, "party 2 is gone"))):
        mpc.run(script())
