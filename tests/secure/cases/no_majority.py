"""With corruption threshold 0, two-party calls work and those that make shares refuse."""

from mpyc.runtime import mpc

from mpyc_tpsi import SecOLE, SecOPPRF, secure_intersect
from tests.secure.cases import ole, opprf
from tests.secure.party import refused, still_works


async def case_shares_are_refused():
    secfld, pattern = mpc.SecFld(101), "corruption threshold to be at least 1"
    await refused(SecOLE(secfld)(1, 1).share(1), f"SecOLE.share .*{pattern}")
    await refused(SecOPPRF(secfld)({}).share([]), f"SecOPPRF.share .*{pattern}")
    await refused(secure_intersect([1], 2), f"secure_intersect .*{pattern}")
    await still_works()


async def case_evaluate_works_down_to_the_smallest_field():
    for prime in 2**128 - 159, 3:
        await ole.check(prime, *ole.triple(prime, 20), 1, 0, hows=["evaluate"])
        await opprf.check("evaluate", prime, {"a": 1, "b": 2}, ["b", "c"], 1, 0)
