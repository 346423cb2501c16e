"""Run the two sides of a block against each other in memory."""

from mpyc_tpsi.net.channel import Channel
from tests.support import in_memory


def run_pair(sender, receiver):
    """Return what `await sender(channel)` and `await receiver(channel)` give."""

    async def side(session):
        return await (sender, receiver)[session.pid](Channel(session, 1 - session.pid, "test"))

    return in_memory(2, side)
