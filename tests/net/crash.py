"""A user's script in which party 1 crashes. Its arguments are the steps to take, in order.

It ends with a status of its own, so that runs with and without a call of ours can be compared.
"""

import asyncio
import contextlib
import os
import sys

from mpyc.runtime import mpc

from mpyc_tpsi import TPSIError, intersect, secure_intersect
from mpyc_tpsi.net.mpyc import hub


def total():
    return mpc.output(mpc.sum(mpc.input(mpc.SecInt()(mpc.pid))))


def noticed():
    connection = mpc.parties[1].protocol
    if isinstance(connection, hub._Connection):
        return connection._link.lost is not None
    return connection is None


async def crash():
    """Party 1 goes with nothing unread, so its peers see the clean end that MPyC can notice."""
    await mpc.transfer(None)
    await mpc.transfer(None, senders=[0, 2], receivers=1)  # they now need nothing more from it
    if mpc.pid == 1:
        os._exit(9)
    while not noticed():
        await asyncio.sleep(0)


async def crash_while_the_others_leave():
    if mpc.pid == 1:
        while not any(party.protocol.buffers for party in mpc.parties[::2]):
            await asyncio.sleep(0.01)
        os._exit(9)


async def caught(call):
    with contextlib.suppress(TPSIError):
        await call
        raise AssertionError("the call did not fail")


async def forget_a_call():
    await asyncio.wait([intersect([1], 2)])


async def catch_late():
    """Party 1 does not catch its error, which the others get only after more work in MPyC."""
    call = intersect([1.5 if mpc.pid == 1 else 1], 2)
    await asyncio.wait([call])
    await total()
    await (call if mpc.pid == 1 else caught(call))


async def crash_during_a_call(wait_for_the_call):
    """MPyC needs party 1 just after its crash, before the call has ended."""
    call = intersect([1], 2)
    await crash()
    pending = total()
    await (caught(call) if wait_for_the_call else pending)


STEPS = {
    "call": lambda: intersect([1], 2),
    "secure": lambda: secure_intersect([1], 2),
    "refused": lambda: caught(intersect([1.5], 2)),
    "caught": lambda: caught(intersect([1], 2)),
    "gathered": lambda: caught(asyncio.gather(intersect([1], 2), intersect([2], 2))),
    "forgotten": forget_a_call,
    "late": catch_late,
    "sum": total,
    "overlap": lambda: crash_during_a_call(True),
    "stuck": lambda: crash_during_a_call(False),
    "crash": crash,
    "parting": crash_while_the_others_leave,
}


async def main():
    async with mpc:
        for step in sys.argv[1:]:
            await STEPS[step]()
            print(step, flush=True)
    print("left")


hub._GRACE = 0.1 if "stuck" in sys.argv else hub._GRACE
mpc.run(main())
