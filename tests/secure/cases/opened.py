"""What the parties show each other before the caller outputs anything."""

import contextlib
from unittest import mock

import numpy as np
from mpyc.runtime import mpc

from mpyc_tpsi import SecOLE, secure_intersect
from mpyc_tpsi.api.secure.common import Pair
from mpyc_tpsi.core.algebra import limbs
from mpyc_tpsi.net.calls.channel import Channel
from mpyc_tpsi.protocols.secure import shared_tags
from tests.secure.party import at, same

SMALL = 2**20  # a uniform element of these fields is this close to 0 with probability below 2^-74


def spy(owner, name):
    return mock.patch.object(owner, name, autospec=True, side_effect=getattr(owner, name))


@contextlib.contextmanager
def watched():
    """Yield spies on all that MPyC sends, and on all that we send."""
    with spy(type(mpc), "_send_message") as by_mpyc, spy(Channel, "send") as by_us:
        yield by_mpyc, by_us


def numbers(by_us):
    """Return all the field elements that this party has sent."""
    sent = [call.args[1] for call in by_us.call_args_list if call.args[0].name == "shares"]
    return [x for shares in sent for x in limbs.to_integers(shares).flat]


def all_look_uniform(values, modulus):
    far = all(SMALL < value < modulus - SMALL for value in values)
    return far and len(set(values)) == len(values) > 0


async def case_nothing_is_opened_until_the_caller_outputs():
    secint, traffic = mpc.SecInt(64), []
    for items in range(5), range(5 * mpc.pid, 5 * mpc.pid + 5):  # everything matches, then nothing
        with watched() as (by_mpyc, by_us):
            r = await secure_intersect(items, 2, sectype=secint, values=[3] * 5)
            same(by_mpyc.call_count, 0)
            sent = numbers(by_us)
            traffic.append(sorted(call.args[1].nbytes for call in by_us.call_args_list))

            # Only fresh shares travel: none is sent twice, and none is a share of the result.
            own = [int(x) for a in await mpc.gather(r.holders, r.values) for x in a.value.flat]
            assert sent and all_look_uniform(sent + own, secint.field.modulus)

            await mpc.output(r.holders)
            assert by_mpyc.call_count, "the spy sees an opening"
    same(traffic[0], traffic[1])


async def case_what_is_shared_is_masked():
    """Everyone holds everything with the same values, yet each side's bits and values are noise."""
    secint, name, seen = mpc.SecInt(64), "follow" if mpc.pid else "lead", []
    original = getattr(shared_tags, name)

    async def noting(*arguments):
        seen.extend([halves := await original(*arguments), arguments[0].shard])
        return halves

    with mock.patch.object(shared_tags, name, noting):
        await secure_intersect(range(100), 2, sectype=secint, values=[(3, 3)] * 100)
    halves, occupied = seen[0], slice(None) if mpc.pid else seen[1].queries.table.bin_of
    for bits in halves.bits:
        same(set(bits[occupied].tolist()), {0, 1})
    values = limbs.to_integers(halves.values)[0 if mpc.pid else 1 :]
    assert all_look_uniform(np.ravel(values).tolist(), secint.field.modulus)


async def case_a_shared_ole_is_hidden_from_its_receiver():
    secfld = mpc.SecFld(2**127 - 1)
    with watched() as (by_mpyc, by_us), spy(Pair, "share_sum") as shared:
        await SecOLE(secfld)(at(0, [1, 1]), at(0, [2, 2])).share(at(1, 3))
    same(by_mpyc.call_count, 0)
    own = shared.call_args.args[1]
    same(own is None, mpc.pid >= 2)
    assert own is None or all_look_uniform(own.tolist() + numbers(by_us), secfld.field.modulus)
