"""SecOLE against Python's integers."""

import itertools
import random

import numpy as np
from mpyc.runtime import mpc

from mpyc_tpsi import SecOLE
from tests.secure.party import at, integers, same

LATTICE = 40961
PRIMES = [101, 257, LATTICE, 2**61 - 1, 2**64 - 59, 2**127 - 1, 2**128 - 159, 2**255 - 19]


def start(how, prime, a, b, x, sender=0, receiver=1):
    function = SecOLE(mpc.SecFld(prime))(at(sender, a), at(sender, b), sender=sender)
    return getattr(function, how)(at(receiver, x), receiver=receiver)


async def check(prime, a, b, x, sender=0, receiver=1, hows=("evaluate", "share")):
    secfld, scalar = mpc.SecFld(prime), not isinstance(a, list) and not isinstance(x, list)
    expected = (np.array(a, object) * np.array(x, object) + np.array(b, object)) % prime
    for how in hows:
        y = await start(how, prime, a, b, x, sender, receiver)
        if how == "share":
            same(type(y), secfld if scalar else secfld.array)
            y = await mpc.output(y)
        elif mpc.pid != receiver:
            same(y, None)
            continue
        same(type(y), secfld.field if scalar else secfld.field.array)
        same(expected, y.value if scalar else integers(y))


def triple(prime, count):
    draw = random.Random(count)
    return [[draw.randrange(prime) for _ in range(count)] for _ in range(3)]


async def case_every_field_with_its_extremes():
    for prime in [*PRIMES, 2**521 - 1]:
        corners = [*itertools.product([0, 1, prime - 1], repeat=3)]
        corners += itertools.permutations([prime - 1, -2, prime + 3])
        a, b, x = map(list, zip(*corners, *zip(*triple(prime, 5), strict=True), strict=True))
        await check(prime, a, b, x)


async def case_single_vector_and_empty():
    for prime in 101, LATTICE:
        await check(prime, 7, 99, 55)
        await check(prime, [7], [99], [55])
        await check(prime, [7, 8, 0], [99, 0, 1], 55)
        await check(prime, 7, 99, [55])
        await check(prime, 7, 99, [55, 0, 3], hows=["share"])
        await check(prime, [], [], [])
        await check(prime, [], [], 55, hows=["evaluate"])


async def case_several_batches():
    await check(LATTICE, *triple(LATTICE, 2 * 4096 + 1))
    await check(2**128 - 159, *triple(2**128 - 159, 600), hows=["evaluate"])


async def case_any_two_parties():
    parties = len(mpc.parties)
    for sender, receiver in itertools.permutations([0, parties - 2, parties - 1], 2):
        await check(LATTICE, *triple(LATTICE, 3), sender, receiver)
    await check(2**127 - 1, *triple(2**127 - 1, 3), parties - 1, 1)


async def case_forms_of_input():
    field = mpc.SecFld(LATTICE).field
    forms = [
        (np.array([2, 3], np.int8), (4, 5), range(6, 8)),
        (field.array([2, 3]), [field(4), field(5)], iter([np.uint64(6), 7])),
    ]
    for a, b, x in forms:
        y = await start("share", LATTICE, a, b, x)
        same(integers(await mpc.output(y)), [16, 26])
    for x in field(6), np.int64(6), np.array(6):
        y = await start("share", LATTICE, [2, 3], [4, 5], x)
        same(integers(await mpc.output(y)), [16, 23])


async def case_what_others_pass_is_ignored():
    a, x = [2] if mpc.pid == 0 else "junk", [5] if mpc.pid == 1 else 0.5
    y = await SecOLE(mpc.SecFld(LATTICE))(a, a).share(x)
    same(integers(await mpc.output(y)), [12])


async def case_types_are_cached():
    assert SecOLE(mpc.SecFld(101)) is SecOLE(mpc.SecFld(101)) is not SecOLE(mpc.SecFld(103))


async def case_shares_enter_mpyc():
    secfld = mpc.SecFld(2**61 - 1)
    y = await start("share", 2**61 - 1, [2, 3], [4, 5], [6, 7])
    z = mpc.input(secfld(10 if mpc.pid == 2 else None), senders=2)
    same(await mpc.output([y @ y * z, y[0] == 16, y[1] == 16]), [9320, 1, 0])


async def case_with_a_size_there_is_nothing_to_await():
    OLE = SecOLE(mpc.SecFld(LATTICE))
    y, z = OLE([2, 3], [4, 5]).share([6, 7], size=2), OLE(2, 1).share(10, size=())
    same(integers(await mpc.output(y * 2 + z)), [53, 73])
