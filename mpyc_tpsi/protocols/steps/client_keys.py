"""The key of lean's h, which all of a leader's clients have, and the leader never sees.

A leader is a client of the other leaders, so each has a key of its own, drawn by its first client.
The clients compare hashes, since two of them with different keys would miss their matches.
"""

import hashlib
import os
from collections.abc import Sequence

from mpyc_tpsi.core.keys import Key
from mpyc_tpsi.net.calls.channel import Channel
from mpyc_tpsi.net.calls.session import Session
from mpyc_tpsi.net.tasks import together


async def agree(session: Session, leaders: Sequence[int], keys: dict[int, Key]) -> None:
    """Fill in the key of each leader but ourselves."""
    me, members = session.pid, session.members

    async def obtain(leader: int) -> None:
        drawer = members[(members.index(leader) + 1) % len(members)]
        if drawer == me:
            key = os.urandom(16)
            channels = (Channel(session, i, f"{leader}/key") for i in session.peers if i != leader)
            await together(*(channel.send_bytes(key) for channel in channels))
        else:
            key = await Channel(session, drawer, f"{leader}/key").receive_bytes(16)
        keys[leader] = Key(key)
        session.note(keys[leader], "key", leader)

    async def compare(peer: int) -> None:
        common = [keys[leader].data for leader in leaders if leader not in (me, peer)]
        if common:
            own = hashlib.blake2s(b"".join(common), person=b"keys").digest()
            session.require(await Channel(session, peer, "keys").exchange(own) == own)

    await together(*(obtain(leader) for leader in leaders if leader != me))
    await together(*map(compare, session.peers))
