"""SecOLE against Python's integers."""

import itertools
import random

import numpy as np
from mpyc.runtime import mpc

from mpyc_tpsi import InputError, PeerError, SecOLE
from tests.secure.party import at, integers, raises, refused, same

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


async def case_integers_are_signed_and_can_be_compared():
    for bits in 8, 64:
        secint, top = mpc.SecInt(bits), 2 ** (bits - 1)
        OLE = SecOLE(secint)
        for a, b, x in [
            ([-top, 1, -1, 0, -3], [top - 1, 0, 0, -top, 1], [1, -top, 1 - top, top - 1, 5]),
            ([2, -3], [-11, 16], 5),
            (-2, -3, 4),
            ([], [], []),
        ]:
            expected = np.array(np.array(a, object) * np.array(x, object) + b, object)
            y = await OLE(at(0, a), at(0, b)).evaluate(at(1, x))
            same(y, at(1, expected.tolist()))
            same(type(y), (np.ndarray if expected.ndim else int) if mpc.pid == 1 else type(None))
            for size in None, expected.shape:
                y = OLE(at(0, a), at(0, b)).share(at(1, x), size=size)
                y = await y if size is None else y
                same(type(y), secint.array if expected.ndim else secint)
                same(await mpc.output(y), expected.tolist())
            if expected.size:
                same(await mpc.output(y < 0), np.array(expected < 0).tolist())


async def case_integers_that_do_not_fit():
    secint = mpc.SecInt(8)
    OLE, field = SecOLE(secint), secint.field
    for bad in 128, -129, field.modulus + 1, field(-129), np.uint8(200):
        pattern = "at position 1 does not fit SecInt8"
        await refused(OLE([0, bad], [0, 0]).evaluate(1), f"a {pattern}", culprit=0)
        await refused(OLE([0, 0], [0, bad]).share(1), f"b {pattern}", culprit=0)
        await refused(OLE(1, 1).share([0, bad]), f"x {pattern}", culprit=1)
    same(await OLE(field.array([-128, 127]), [field(-1), 0]).evaluate(127), at(1, [-16257, 16129]))
    with raises(InputError, r"or integers, such as mpc.SecInt\(32\), not SecFxp"):
        SecOLE(mpc.SecFxp())
    with raises(PeerError, "disagrees on the secure type"):
        await SecOLE(mpc.SecInt(7, p=field.modulus) if mpc.pid else secint)(1, 1).evaluate(1)
