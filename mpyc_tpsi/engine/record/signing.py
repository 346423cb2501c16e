"""The last step of a call: agree on a statement about the list, and exchange signatures of it."""

import base64
import hashlib
import statistics
from datetime import datetime, timezone
from time import time
from typing import Any

from cryptography import x509
from cryptography.hazmat.primitives.serialization import Encoding, load_pem_private_key

from mpyc_tpsi.engine.record import statement
from mpyc_tpsi.engine.record.trust import Trust, has_signed, scheme
from mpyc_tpsi.engine.record.verifying import MAX_BYTES
from mpyc_tpsi.engine.settings import Settings
from mpyc_tpsi.errors import InputError
from mpyc_tpsi.messages import Message, Party
from mpyc_tpsi.net.calls.channel import exchange_with_all, require_same
from mpyc_tpsi.net.calls.failures import Reason
from mpyc_tpsi.net.calls.session import Session
from mpyc_tpsi.net.links.tls import own_files
from mpyc_tpsi.protocols.call.publish import KeyedMatches

_SKEW = 300  # seconds by which the signed time may differ from our clock
_ROOM = 8192  # bytes for a certificate or a signature


class Signer:
    """It reads our key before the run, and raises InputError if that could not sign a record."""

    def __init__(self, run: Settings, pid: int) -> None:
        self._job, self._trust = statement.job_of(run), Trust(run.pins)
        path, key_path = own_files(pid, run.pins)
        try:
            certificate = x509.load_pem_x509_certificate(path.read_bytes())
            self._key: Any = load_pem_private_key(key_path.read_bytes(), None)
        except (OSError, ValueError, TypeError):
            raise InputError(f"--record needs {path}, and its key without a passphrase") from None
        self._scheme = scheme(certificate.public_key())
        self._certificate = data = certificate.public_bytes(Encoding.DER)
        if len(data) > _ROOM or not self._trust.accepts(pid, data, datetime.now(timezone.utc)):
            raise InputError(f"--record needs {path} to be signed by the CA itself, and short")

    async def record(self, session: Session, listed: KeyedMatches) -> bytes:
        """Return the record, with a good signature of every party that takes part."""
        text = await session.work(statement.list_text, listed)
        if len(text) > MAX_BYTES - 2**21:  # at every party alike
            raise InputError(
                "the list is too long for a record: raise the threshold, or attach less"
            )
        digest = await session.work(hashlib.sha256, text)
        certificates = await _exchange(session, "certificate", self._certificate)
        agreed = await _agree_on_time(session)
        for party, certificate in certificates.items():
            if not self._trust.accepts(party, certificate, agreed):
                raise session.judge.blame(party, Reason.CHEATED)
        said = self._job | {
            "present": session.members,
            "certificates": _as_text(certificates),
            "call": (session.key / "record").data.hex(),
            "time": agreed.isoformat(),
            "list": digest.hexdigest(),
        }
        canonical = statement.canonical(said)
        message = statement.PREFIX + canonical
        # Without this, a party that told two stories could frame another.
        await require_same(session, "statement", hashlib.sha256(message).digest())
        signatures = await _exchange(session, "signature", self._key.sign(message, *self._scheme))
        for party, signature in signatures.items():
            if not has_signed(certificates[party], signature, message):
                raise session.judge.blame(party, Reason.CHEATED)
        parts = canonical, statement.canonical(_as_text(signatures)), text
        form = b'{"version":%d,\n"statement":%b,\n"signatures":%b,\n"list":%b}\n'
        return form % (statement.VERSION, *parts)


async def _agree_on_time(session: Session) -> datetime:
    """Take the median of the clocks, if it is near ours."""
    now = int(time())
    heard = await exchange_with_all(session, "time", now.to_bytes(8, "little"))
    clocks = {party: int.from_bytes(data, "little") for party, data in heard.items()}
    if abs((agreed := statistics.median_low(clocks.values())) - now) > _SKEW:
        party = max(clocks, key=lambda i: abs(clocks[i] - now))
        problem = "the clock of {} is over 5 minutes from ours: set the clocks"
        raise session.judge.disagree(Message(problem, Party(party)), party)
    return datetime.fromtimestamp(agreed, timezone.utc)


async def _exchange(session: Session, name: str, own: bytes) -> dict[int, bytes]:
    padded = len(own).to_bytes(2, "little") + own.ljust(_ROOM)
    heard = await exchange_with_all(session, name, padded)
    return {i: data[2 : 2 + int.from_bytes(data[:2], "little")] for i, data in heard.items()}


def _as_text(values: dict[int, bytes]) -> list[str]:
    return [base64.b64encode(value).decode() for value in values.values()]
