"""Meet a peer at magic-wormhole's transit relay, which joins two connections with the same token.

The relay says `ok` when both have come, and forbids data before that. TLS then runs from party to
party. So the token is no secret: whoever knows it can only disturb that link.
"""

import asyncio
import contextlib
import hashlib
import json
import socket
from collections.abc import Sequence
from typing import NamedTuple

NO_ADDRESS = "relayed.invalid", 1  # stands for the address of a party that has none

_OK = b"ok\n"


class Relay(NamedTuple):
    host: str
    port: int
    job: str  # its name, which tells jobs of the same parties apart

    def __str__(self) -> str:
        return f"the relay {self.host}:{self.port}"

    def request(self, pid: int, peer: int, pins: Sequence[bytes]) -> bytes:
        """The token has no terms in it, so parties that disagree still meet, and can say so."""
        ends = [(party, pins[party].hex() if pins else "") for party in sorted((pid, peer))]
        token = hashlib.sha256(json.dumps(["mpyc-tpsi", self.job, ends]).encode()).hexdigest()
        return f"please relay {token} for side {pid:016x}\n".encode()


async def dial(host: str, port: int, seconds: float) -> socket.socket:
    """Return a bare socket, for either end of TLS. Each of the host's addresses has `seconds`."""
    loop = asyncio.get_running_loop()
    failure: Exception = OSError()
    for family, kind, _, _, place in await loop.getaddrinfo(host, port, type=socket.SOCK_STREAM):
        with contextlib.ExitStack() as stack:
            try:
                connection = stack.enter_context(socket.socket(family, kind, socket.IPPROTO_TCP))
                connection.setblocking(False)
                await asyncio.wait_for(loop.sock_connect(connection, place), seconds)
            except (OSError, asyncio.TimeoutError) as error:
                failure = error
            else:
                stack.pop_all()
                return connection
    raise failure


async def meet(connection: socket.socket, request: bytes) -> None:
    """Wait until the peer has come, and read none of its bytes."""
    loop, answer = asyncio.get_running_loop(), b""
    await loop.sock_sendall(connection, request)
    while answer != _OK:
        answer += (part := await loop.sock_recv(connection, len(_OK) - len(answer)))
        if not part or not _OK.startswith(answer):
            raise ConnectionError("it does not answer as a transit relay")
