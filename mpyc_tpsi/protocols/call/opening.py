"""The first exchange of every call: agree on its terms, learn the public sizes, draw the keys."""

import hashlib
import json
import os
import re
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

_HELLO_BYTES = 1024  # JSON, padded with spaces. Earlier releases can read no other size.
_TERM_BYTES = 64  # of a term's value in it; a longer one is hashed
_VERSION = re.compile(r"[0-9][0-9a-z.+]{0,15}")
_NONCE_BYTES, _HASH_BYTES = 16, 32
BYTES = _HELLO_BYTES + _NONCE_BYTES + _HASH_BYTES  # from each party to each other


class Greeting:
    """What the command says first on each connection: an opening message with the run's terms.

    A term is compared only if both have it, since a party that cannot start knows few of them.
    `libraries` has the versions of those that make its keys, which may differ.
    """

    def __init__(
        self, party: int, terms: Mapping[str, object], libraries: Mapping[str, str] = {}
    ) -> None:
        terms = {"wire version": WIRE_VERSION, **terms}
        self._terms = {name: _brief(str(value)) for name, value in terms.items()}
        own = {"terms": self._terms, "party": party, "size": 0, "max_size": 0}
        self._libraries = {name: _version(version) for name, version in libraries.items()}
        own |= {"libraries": self._libraries}
        own |= {"nonce": os.urandom(_NONCE_BYTES).hex(), "program": COMMAND_MARK.decode()}
        # A script loses bytes at both ends of it, the more at the start the more parties it has.
        self.data = (_json(own) + b" " * 4).rjust(_HELLO_BYTES)

    def difference(self, peer: int, data: bytes) -> Text:
        """Explain how a peer's greeting disagrees with ours, or return nothing."""
        hello = _parse(data) if len(data) == _HELLO_BYTES else None
        theirs = {"wire version": "an earlier one", **(hello["terms"] if hello else {})}
        for name, own in self._terms.items():
            if theirs.get(name, own) != own:
                return _difference(peer, name, theirs[name], own)
        return ""

    def other_versions(self, data: bytes) -> dict[str, str]:
        """Return a peer's version of each of our libraries of which it has another."""
        theirs = (_parse(data) or {}).get("libraries")
        if not isinstance(theirs, dict):
            return {}
        versions = {name: _version(theirs[name]) for name in self._libraries if name in theirs}
        return {name: v for name, v in versions.items() if v != self._libraries[name]}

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
    message, hellos = _json(own).ljust(_HELLO_BYTES), dict[int, dict[str, Any]]()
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
    if len(_json(text)) <= _TERM_BYTES + 2:
        return text
    brief = f"{text[:24]}...{hashlib.blake2s(text.encode(), digest_size=16).hexdigest()}"
    while len(_json(brief)) > _TERM_BYTES + 2:  # a character can take several bytes
        brief = brief[:-36] + brief[-35:]
    return brief


def _json(value: object) -> bytes:
    return json.dumps(value, ensure_ascii=False, separators=(",", ":")).encode()


def _version(text: object) -> str:
    return text if isinstance(text, str) and _VERSION.fullmatch(text) else "unknown"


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
