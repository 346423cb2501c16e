"""The OPRFs of `pairs`: one for each ordered pair of parties, which serves all the leaders.

F_ij is party i's function for party j. Party i knows it everywhere, and party j only at its own
items. Each party keeps the values at its own items, as (items, 2) blocks in the order of its parts.
"""

from dataclasses import dataclass, field

from mpyc_tpsi.core.arrays import Blocks
from mpyc_tpsi.net.tasks import both, overlapped, together
from mpyc_tpsi.primitives import set_oprf
from mpyc_tpsi.protocols.call.shard import Shard

_MEMORY = 2**27  # bytes that the OPRFs with several peers may take together


@dataclass(repr=False)
class Outputs:
    """What party i keeps, by peer j."""

    joint: dict[int, Blocks] = field(default_factory=dict)  # F_ij ⊕ F_ji, if both are clients
    ours: dict[int, Blocks] = field(default_factory=dict)  # F_ij, if j leads
    theirs: dict[int, Blocks] = field(default_factory=dict)  # F_ji, if i leads


async def evaluate(shard: Shard) -> Outputs:
    """Return only when all parties' queries are fixed, so that no hint can help to choose one."""
    session, terms, outputs = shard.session, shard.terms, Outputs()
    me, members, params = session.pid, session.members, terms.params
    stores = {party: params.hints(size, binary=True) for party, size in terms.sizes.items()}

    async def values(sender: int, receiver: int) -> Blocks | None:
        if not terms.queries(receiver, sender):
            return None
        peer = sender + receiver - me
        channel = shard.channel(peer, f"oprf/{sender}", 2 * most)
        if sender == me:
            ots, points = shard.seeds.receivers[peer], shard.points
            function = await set_oprf.send(channel, ots, points.code, points.parts, stores[peer])
        else:
            function = await set_oprf.receive(channel, shard.seeds.senders[peer], shard.set_queries)
        return await session.work(function.blocks, max(stores[me].parts, stores[peer].parts))

    async def with_peer(peer: int) -> None:
        ours, theirs = await both(values(me, peer), values(peer, me))
        if ours is not None and peer in terms.leaders:
            outputs.ours[peer] = ours
        if theirs is not None and me in terms.leaders:
            outputs.theirs[peer] = theirs
        if ours is not None and theirs is not None:
            outputs.joint[peer] = ours ^ theirs

    def turn(peer: int) -> int:
        """Both ends give a pair the same turn, so the earliest pair can always finish."""
        return (members.index(me) + members.index(peer)) % len(members)

    cells = max(store.cells for store in stores.values())
    most = max(2, _MEMORY // (2**20 + 48 * cells + 256 * min(cells, 2**17)))
    await overlapped(with_peer, sorted(session.peers, key=turn), most)
    await together(*(shard.channel(peer, "queried").exchange(b"") for peer in session.peers))
    session.note(outputs, "pairwise")
    return outputs
