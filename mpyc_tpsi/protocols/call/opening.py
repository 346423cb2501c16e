"""The first exchange of every call: agree on its terms, learn the public sizes, draw the keys."""

import hashlib
import json
import os
import sys
from collections.abc import Mapping
from typing import Any

from mpyc_tpsi.core.arrays import Array, Blocks
from mpyc_tpsi.core.items.elements import digest
from mpyc_tpsi.core.keys import Key
from mpyc_tpsi.core.params import PROCESS_SIZE
from mpyc_tpsi.errors import InputError
from mpyc_tpsi.messages import Message, Party, Text
from mpyc_tpsi.net.calls.channel import exchange_with_all
from mpyc_tpsi.net.calls.failures import Reason, odd_one_out
from mpyc_tpsi.net.calls.session import Session
from mpyc_tpsi.net.links.frames import COMMAND_MARK

WIRE_VERSION = 6  # raise it with any change to what is sent, or to how items are compared

_HELLO_BYTES = 1024  # JSON, padded with spaces
_NONCE_BYTES, _HASH_BYTES = 16, 32
BYTES = _HELLO_BYTES + _NONCE_BYTES + _HASH_BYTES  # from each party to each other


class Greeting:
    """What the command says first on each connection: an opening message with the run's terms.

    A term is compared only if both have it, since a party that cannot start knows few of them.
    """

    def __init__(self, party: int, terms: Mapping[str, object]) -> None:
        terms = {"wire version": WIRE_VERSION, **terms}
        self._terms = {name: _brief(str(value)) for name, value in terms.items()}
        own = {"terms": self._terms, "party": party, "size": 0, "max_size": 0}
        own |= {"nonce": os.urandom(_NONCE_BYTES).hex(), "program": COMMAND_MARK.decode()}
        # A script loses bytes at both ends of it, the more at the start the more parties it has.
        self.data = (json.dumps(own, ensure_ascii=False).encode() + b" " * 4).rjust(_HELLO_BYTES)

    def difference(self, peer: int, data: bytes) -> Text:
        """Explain how a peer's greeting disagrees with ours, or return nothing."""
        hello = _parse(data) if len(data) == _HELLO_BYTES else None
        theirs = {"wire version": "an earlier one", **(hello["terms"] if hello else {})}
        for name, own in self._terms.items():
            if theirs.get(name, own) != own:
                return _difference(peer, name, theirs[name], own)
        return ""

    @staticmethod
    def sender(data: bytes) -> int | None:
        """Return which party a greeting says that it is from."""
        hello = _parse(data)
        return hello["party"] if hello else None


async def open_call(
    session: Session,
    terms: Mapping[str, object],
    size: int,
    max_size: int = PROCESS_SIZE,
) -> dict[int, int]:
    """Return every party's public size, and give the session its key.

    `terms` are what all parties must pass alike. The key comes from a nonce of every party. Each
    first commits to its nonce, so that none can choose the key, and then opens it along with a hash
    of all that it has heard, so that none can tell two parties different things.
    """
    session.judge.accept_input()
    common = {"wire version": WIRE_VERSION, "byte order": sys.byteorder}
    members = {"number of parties": session.parties, "parties that take part": session.members}
    terms = {**common, **members, **terms}
    nonce = os.urandom(_NONCE_BYTES)
    own = {
        "terms": {name: _brief(str(value)) for name, value in terms.items()},
        "party": session.pid,
        "size": size,
        "max_size": max_size,
        "nonce": _commitment(session.pid, nonce),
    }
    message, hellos = json.dumps(own).encode().ljust(_HELLO_BYTES), dict[int, dict[str, Any]]()
    for party, data in (await exchange_with_all(session, "hello", message)).items():
        if (hello := _parse(data)) is None:
            raise session.judge.blame(party, Reason.MALFORMED)
        hellos[party] = hello | {"bytes": data}
    _check_order(session, {i: hello["party"] for i, hello in hellos.items()})
    for name in terms:
        values = {i: hello["terms"].get(name, "none") for i, hello in hellos.items()}
        if odd := odd_one_out(values, session.pid):
            party, ours = odd
            raise session.judge.disagree(_difference(party, name, values[party], ours), party)
    sizes = {i: hello["size"] for i, hello in hellos.items()}
    session.key = await _draw_key(session, hellos, nonce)
    # Only now that all are known to have heard the same: a limit shown to one could frame another.
    _check_sizes(session, sizes, {i: hello["max_size"] for i, hello in hellos.items()})
    return sizes


async def _draw_key(session: Session, hellos: dict[int, dict[str, Any]], nonce: bytes) -> Key:
    heard = hashlib.blake2s(b"".join(hello["bytes"] for hello in hellos.values())).digest()
    opened = await exchange_with_all(session, "nonce", nonce + heard)
    for party, data in opened.items():
        if _commitment(party, data[:_NONCE_BYTES]) != hellos[party]["nonce"]:
            raise session.judge.blame(party, Reason.CHEATED)
    session.require(all(data[_NONCE_BYTES:] == heard for data in opened.values()))
    return Key(hashlib.blake2s(b"".join(opened.values()), digest_size=16).digest())


def _commitment(party: int, nonce: bytes) -> str:
    return hashlib.blake2s(bytes([party]) + nonce, person=b"nonce").hexdigest()


async def hash_items(session: Session, hashes: Array) -> Blocks:
    session.meter.begin("hashing")
    return await session.work(digests_of, hashes, session.key)


def digests_of(hashes: Array, call_key: Key) -> Blocks:
    """Return the digests of what `elements.group` gave, under the call's fresh key."""
    return digest(hashes, call_key / "digest")


def _brief(text: str) -> str:
    if len(text.encode()) <= 80:
        return text
    return f"{text[:24]}...{hashlib.blake2s(text.encode(), digest_size=16).hexdigest()}"


def _parse(data: bytes) -> dict[str, Any] | None:
    """Return a peer's opening message, or None if it is not well formed and safe to print."""
    try:
        hello: dict[str, Any] = json.loads(data)
        texts = [hello["nonce"], *hello["terms"].values()]
        numbers = [hello["party"], hello["size"], hello["max_size"]]
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        return None
    printable = all(isinstance(text, str) and text.isprintable() for text in texts)
    return hello if printable and all(type(n) is int and n >= 0 for n in numbers) else None


def _check_order(session: Session, indices: dict[int, int]) -> None:
    """Without TLS, nothing else shows that we have dialled two parties at each other's address."""
    wrong = [(party, index) for party, index in indices.items() if index != party]
    if wrong:
        party, index = wrong[0]
        message = Message("the address of {} leads to {}", Party(party), Party(index))
        if len(wrong) == 1:  # that is no mix-up of two, and one cheater can bring it about
            raise session.judge.blame(party, Reason.MALFORMED, message)
        remedy = "give every party the same addresses, in the same order"
        raise InputError(Message("{}: {}", message, remedy))


def _difference(party: int, name: str, theirs: str, own: str) -> Message:
    template = "{} disagrees on the {}: it has {}, and we have {}"
    return Message(template, Party(party), name, theirs, own)


def _check_sizes(session: Session, sizes: dict[int, int], limits: dict[int, int]) -> None:
    largest, strictest = max(sizes, key=sizes.__getitem__), min(limits, key=limits.__getitem__)
    if sizes[largest] > limits[strictest]:
        size, limit = f"{sizes[largest]:,}", f"{limits[strictest]:,}"
        template = "{} is too large: it has {} items, and {} accepts at most {}"
        message = Message(template, Party(largest), size, Party(strictest), limit)
        raise session.judge.disagree(message, largest, strictest)
