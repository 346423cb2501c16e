"""One of five parties has another corruption threshold, so its shares would not fit the rest."""

from unittest import mock

from mpyc.runtime import mpc

from mpyc_tpsi import PeerError, SecOLE, SecOPPRF, secure_intersect
from tests.secure.party import raises, still_works


async def case_shares_are_refused():
    secfld = mpc.SecFld(101)
    with mock.patch.object(mpc, "_threshold", 2 if mpc.pid == 0 else 1):
        for call in (
            SecOLE(secfld)(1, 1).share(1),
            SecOPPRF(secfld)({}).share([]),
            secure_intersect([], 2),
        ):
            with raises(PeerError, "disagrees on the corruption threshold"):
                await call
    await still_works()
