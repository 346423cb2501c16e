"""SecOPPRF against a dictionary."""

import itertools
import random

import numpy as np
from mpyc.runtime import mpc

from mpyc_tpsi import InputError, PeerError, SecOPPRF, intersect
from tests.secure.cases.ole import PRIMES
from tests.secure.cases.opened import watched
from tests.secure.party import at, integers, raises, refused, same

LARGE = 2**127 - 1


async def outputs(how, prime, points, queries, sender=0, receiver=1):
    """Return the outputs at every party, once the sender has found the same by itself."""
    secfld = mpc.SecFld(prime)
    function = SecOPPRF(secfld)(at(sender, points), sender=sender)
    y = await getattr(function, how)(at(receiver, queries), receiver=receiver)
    if how == "share":
        same(type(y), secfld.array)
        values = integers(await mpc.output(y))
    else:
        same(type(y), secfld.field.array if mpc.pid == receiver else type(None))
        values = await mpc.transfer(None if y is None else integers(y), senders=receiver)
    own = function.at(at(sender, [*points, *queries]))
    same(type(own), secfld.field.array if mpc.pid == sender else type(None))
    if mpc.pid == sender:
        same(integers(own), [int(value) % prime for value in points.values()] + values)
    return values


async def check(how, prime, points, queries, *parties):
    values = await outputs(how, prime, points, queries, *parties)
    pairs = list(zip(queries, values, strict=True))
    same([y for x, y in pairs if x in points], [points[x] % prime for x in queries if x in points])
    if prime >= LARGE:
        noise = {y for x, y in pairs if x not in points}
        same(len(noise - set(points.values())), len(set(queries) - set(points)))


async def case_every_field_with_its_extremes():
    for prime, how in zip([*PRIMES, 2**521 - 1], itertools.cycle(["evaluate", "share"])):
        points = dict(enumerate([0, 1, prime - 1, -2, prime + 3, prime // 2]))
        await check(how, prime, points, [5, 9, 4, 3, 2, 8, 1, 0])


async def case_single_and_empty():
    for how in "evaluate", "share":
        await check(how, LARGE, {"a": 1}, ["a"])
        await check(how, LARGE, {}, ["a", "b"])
        await check(how, LARGE, {"a": 1}, [])
    await check("share", LARGE, {}, [])


async def case_unequal_sizes_and_several_batches():
    draw = random.Random(1)
    await check("evaluate", 101, {x: draw.randrange(101) for x in range(33_000)}, [7, -1, 32_999])
    await check("share", LARGE, {5: 1, 2999: 2}, range(3000))
    await check("evaluate", 101, {5: 1, 19_499: 2}, range(33_000))  # silent rows, two stores


async def case_any_two_parties():
    last = len(mpc.parties) - 1
    hows = itertools.cycle(["share", "evaluate"])
    for pair, how in zip(itertools.permutations([0, 1, last], 2), hows, strict=False):
        await check(how, 2**128 - 159, {"a": 1, "b": 2}, ["b", "c"], *pair)


async def case_equal_items_get_equal_outputs():
    field = mpc.SecFld(LARGE).field
    points = {42: field(1), "42": 1, "é": np.int64(2), ("a", 1): 3}
    queries = [b"42", np.int64(42), "e\u0301", (b"a", "1"), "042", 7, "7"]
    *programmed, other, seven, again = await outputs("evaluate", LARGE, points, queries)
    same(programmed, [1, 1, 2, 3])
    assert seven == again != other != 1


async def case_noise_is_fresh_and_fills_the_field():
    first, second = [await outputs("evaluate", 101, {}, range(5000)) for _ in range(2)]
    assert first != second
    same(set(first), set(range(101)))  # misses a value with probability 2^-65


async def case_shares_enter_mpyc():
    secfld = mpc.SecFld(LARGE)
    y = await SecOPPRF(secfld)(at(0, {"a": 3, "b": 4})).share(at(1, ["b", "c", "a"]))
    same(await mpc.output([y[0] * y[2], y[1] == 3, y[2] == 3]), [12, 0, 1])


async def case_rows_of_values():
    secfld = mpc.SecFld(LARGE)
    points = {"a": (1, 2, -1), "b": np.array([4, 5, 6]), "c": secfld.field.array([7, 8, 9])}
    f = SecOPPRF(secfld)(at(0, points))
    y = await f.evaluate(at(1, ["c", "z", "a"]))
    own = await mpc.transfer(f.at(["c", "z", "a"]), senders=0)
    same(mpc.pid or f.at([]).shape, mpc.pid or (0, 3))
    if mpc.pid == 1:
        same(y.value, own.value.tolist())
        same(y.value[::2], [[7, 8, 9], [1, 2, LARGE - 1]])
        assert len(set(y.value[1])) == 3 and min(y.value[1]) > 2**64
    y = SecOPPRF(secfld)(at(0, points)).share(at(1, ["b", "c"]), size=(2, 3))
    same(integers(await mpc.output(y[0] * y[1])), [28, 40, 54])


async def case_a_plain_oprf_gives_an_intersection():
    f = SecOPPRF(mpc.SecFld(LARGE))(at(0, {}))
    queries = [5, 70, 5, 99, 200, 70]
    y = await f.evaluate(at(1, queries))
    with watched() as (by_mpyc, by_us):
        own, again = f.at(range(100)), f.at(iter([99, "5", 99]))
    same((by_mpyc.call_count, by_us.call_count), (0, 0))
    own, again = map(integers, await mpc.transfer((own, again), senders=0))
    same((len(set(own)), again), (100, [own[99], own[5], own[99]]))
    if mpc.pid == 1:
        same([own.index(v) if v in own else None for v in integers(y)], [5, 70, 5, 99, None, 70])


async def case_the_sender_evaluates_only_after_a_call_that_succeeded():
    OPPRF = SecOPPRF(mpc.SecFld(101))
    f, failed = OPPRF({"a": 7}), OPPRF({"a": 7})
    with raises(InputError, "await evaluate.* first"):
        f.at(["a"])
    y = f.share(["a"], size=1)
    with raises(InputError, "await evaluate.* first"):
        f.at(["a"])
    await mpc.output(y)
    await refused(f.evaluate(["a"]), "serves one call")
    same(mpc.pid or integers(f.at(["a"])), mpc.pid or [7])
    for bad, pattern in ("a", "not a single str"), (5, "a collection"), ([0.5], "type float"):
        if mpc.pid == 0:
            with raises(InputError, pattern):
                f.at(bad)
        else:
            same(f.at(bad), None)
    with raises((InputError, PeerError), "collection|own input"):
        await failed.evaluate("a")
    with raises(InputError, "the call failed"):
        failed.at(["a"])


async def case_outputs_are_items_and_queries():
    OPPRF = SecOPPRF(mpc.SecFld(LARGE))
    y = await OPPRF({"a": 5, "b": 6}).evaluate(["b", "a"])
    z = await OPPRF({5: 50, "6": 60}).evaluate(y)
    pairs = zip(y, z, strict=True) if mpc.pid == 1 else [(6, 60), (5, 51)]
    matches = await intersect(pairs, len(mpc.parties), leaders=1, colluders=1)
    same(matches and [match.element for match in matches], at(1, [(6, 60)]))


def case_the_sender_evaluates_after_the_parties_have_parted():
    async def script():
        async with mpc:
            f = SecOPPRF(mpc.SecFld(LARGE))(at(0, {}))
            return f, await mpc.transfer(await f.evaluate(at(1, ["a"])), senders=1)

    f, y = mpc.run(script())
    same(mpc.pid or integers(f.at(["a"])), mpc.pid or integers(y))
