"""Party 2 fails when the others are already counting, and all go on afterwards."""

import asyncio
from unittest import mock

from mpyc.runtime import mpc

from mpyc_tpsi import PeerError, SecOLE, secure_intersect
from mpyc_tpsi.protocols.secure import shared_tags
from tests.secure.party import raises, still_works


async def fail_late():
    secint, follow = mpc.SecInt(), shared_tags.follow
    counting = secint(0 if mpc.pid == 2 else None)  # the others fill in theirs as they start
    others_are_counting = mpc.output(mpc.input(counting))

    def progress(phase, fraction):
        if (phase, fraction) == ("counting", 0):
            counting.set_share(secint.field(1))

    async def follow_and_fail(*arguments):
        await follow(*arguments)
        await others_are_counting
        raise MemoryError("ours")

    expected = (MemoryError, "ours") if mpc.pid == 2 else (PeerError, "party 2 failed")
    replacement = follow_and_fail if mpc.pid == 2 else follow
    with mock.patch.object(shared_tags, "follow", replacement), raises(*expected):
        await secure_intersect([1], 2, progress=progress)


def case_calls_work_afterwards_and_after_a_restart():
    async def script():
        async with mpc:
            await fail_late()
            await still_works()
            if mpc.pid != 2:
                await asyncio.sleep(0.3)  # any order must work, but party 2 first is the hard one
        async with mpc:  # if the program counters now differ, the parties never meet
            await SecOLE(mpc.SecFld(101))(1, 1).evaluate(1, timeout=20)
            await still_works()

    mpc.run(script())
