"""Our calls behave as MPyC's own do."""

import asyncio
import random

from mpyc.runtime import mpc

from mpyc_tpsi import InputError, SecOLE, SecOPPRF, intersect, secure_intersect
from tests.secure.party import at, raises, refused, same, still_works

secint, secfld = mpc.SecInt(), mpc.SecFld(40961)


def common(count):
    """Start a call in which so many items reach the threshold."""
    items = [*range(count), f"only {mpc.pid}"]
    return secure_intersect(items, 3, sectype=secint, values=[mpc.pid] * len(items))


def line(x):
    """Start a call that shares 2x + 1."""
    return SecOLE(secfld)(at(2, 2), at(2, 1), sender=2).share(at(0, x), receiver=0)


async def case_in_flight():
    """Each party awaits the calls in another order, with MPyC's operations between them."""
    own = mpc.input(secint(mpc.pid + 2))
    calls = [common(1), line(1), mpc.output(own[0] * own[1] < own[2]), common(200), line(2)]
    product = mpc.prod(own)
    calls += [
        SecOPPRF(secfld)(at(1, {"a": 9}), sender=1).share(at(2, ["a"]), receiver=2),
        mpc.transfer(mpc.pid),
        intersect(["all", mpc.pid], 3, protocol="et", leaders=range(3)),
    ]
    order = random.Random(mpc.pid).sample(range(len(calls)), len(calls))
    results = {k: await calls[k] for k in order}
    one, three, less, many, five, nine, pids, matches = (results[k] for k in sorted(results))
    same(await mpc.output([one.over.sum(), many.values.sum(), product]), [1, 600, 24])
    same(await mpc.output([three, five, nine[0]]), [3, 5, 9])
    same((less, pids, [match.element for match in matches]), (0, [0, 1, 2], ["all"]))


async def case_mpyc_goes_on_while_a_call_runs():
    call, power = common(50), mpc.input(secint(1), senders=0)
    for k in range(1, 21):
        power = power * (power - power + 2)
        same(await mpc.output(power), 2**k)
    same(await mpc.output((await call).over.sum()), 50)


async def case_gather():
    same(await mpc.output(list(await asyncio.gather(*map(line, range(8))))), list(range(1, 17, 2)))


async def case_a_call_starts_at_once_and_a_barrier_waits_for_it():
    call = line(4)
    await mpc.barrier()
    same(await mpc.output(call.result()), 9)


async def case_arguments_are_read_at_the_call():
    items, values, a, points = [1, 2], [10, 20], [2], {"a": 9}
    ole, opprf = SecOLE(secfld)(a, a), SecOPPRF(secfld)(points)
    calls = secure_intersect(items, 3, values=values), ole.share(a), opprf.share(points)
    for argument in items, values, a, points:
        argument.clear()
    r, y, z = await asyncio.gather(*calls)
    same([await mpc.output(x.sum()) for x in (r.values, y, z)], [90, 6, 9])


async def case_inside_mpyc_coroutines():
    @mpc.coroutine
    async def squared_count(count):
        await mpc.returnType(secint)
        r = await common(count)
        return r.over.sum() * r.over.sum()

    @mpc.coroutine
    async def nested(x) -> secfld:
        first, second = line(x), line(x + 1)
        return (await second) * (await first)

    squares, products = [squared_count(30), squared_count(2)], [nested(1), nested(2)]
    same(await mpc.output(products), [15, 35])
    same(await mpc.output(squares), [900, 4])


async def case_a_failed_call_leaves_those_in_flight_alone():
    before, bad, after = common(3), secure_intersect([0.5 if mpc.pid == 1 else 1], 2), line(3)
    await refused(bad, "unsupported type float", culprit=1)
    same(await mpc.output((await before).over.sum()), 3)
    same(await mpc.output(await after), 7)


def case_top_level_and_restart():
    for count in 2, 3:
        with raises(InputError, "inside `async with mpc:`"):
            line(1)
        mpc.run(mpc.start())
        r, pending = mpc.run(common(count)), line(count)
        same(mpc.run(mpc.output(r.over.sum())), count)
        mpc.run(still_works())
        mpc.run(mpc.shutdown())
        assert pending.done()


def case_shutdown_waits_for_a_call():
    async def leave_early():
        async with mpc:
            call = SecOLE(secfld)(at(0, 2), at(0, 1)).evaluate(at(1, 3))
        same(call.result(), at(1, 7))

    mpc.run(leave_early())
