"""A party's certificates, and which party a peer's certificate names."""

import asyncio
import contextlib
import os
import re
import ssl
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime, timedelta, timezone
from pathlib import Path
from typing import Any

from mpyc_tpsi.errors import InputError

AUTHORITY = Path(".config", "mpyc_ca.crt")

_RENEW_WITHIN = timedelta(days=30)
_EXPIRED = 10  # OpenSSL's X509_V_ERR_CERT_HAS_EXPIRED


def certificate_name(party: int) -> str:
    return f"MPyC party {party}"


def own_files(pid: int, pins: Sequence[bytes]) -> tuple[Path, Path]:
    """Return the paths of our certificate and key. `pins` are a job file's certificates, in DER."""
    if not pins:
        return AUTHORITY.with_name(f"party_{pid}.crt"), AUTHORITY.with_name(f"party_{pid}.key")
    for path in AUTHORITY.parent.glob("identity-*.crt"):
        with contextlib.suppress(OSError, ValueError):
            if ssl.PEM_cert_to_DER_cert(path.read_text()) == pins[pid]:
                return path, path.with_suffix(".key")
    raise InputError(
        f"the job's certificate for party {pid} is not in {AUTHORITY.parent}: check -I and the "
        "directory, or put the table from `mpyc-tpsi identity NAME` into the job file"
    )


def is_certified(transport: asyncio.BaseTransport, party: int, pins: Sequence[bytes] = ()) -> bool:
    """Whether the peer's certificate, if the link has TLS, is that of this party and no other."""
    if (connection := transport.get_extra_info("ssl_object")) is None:
        return not pins
    if pins:
        return bool(connection.getpeercert(True) == pins[party])
    return _names_only(transport.get_extra_info("peercert") or {}, party)


def _names_only(certificate: Mapping[str, Any], party: int) -> bool:
    """The name can be the common name or an alternative one, and case does not count, as in TLS."""
    fields = [field for part in certificate.get("subject", ()) for field in part]
    fields += certificate.get("subjectAltName", ())
    return names_only((value for kind, value in fields if kind in ("commonName", "DNS")), party)


def names_only(names: Iterable[str], party: int) -> bool:
    parties = {name for name in map(str.lower, names) if re.fullmatch(r"mpyc party \d+", name)}
    return parties == {certificate_name(party).lower()}


def end_of(certificate: Mapping[str, Any]) -> datetime:
    seconds = ssl.cert_time_to_seconds(certificate["notAfter"])
    return datetime(1970, 1, 1, tzinfo=timezone.utc) + timedelta(seconds=seconds)


def describe(error: ssl.SSLError) -> str:
    if isinstance(error, ssl.SSLCertVerificationError):
        return f"its certificate is not accepted ({error.verify_message})"
    return f"TLS failed ({(error.reason or 'bad file').replace('_', ' ').lower()})"


class Credentials:
    """An identity, or the files of MPyC's --ssl. InputError says if no peer could accept them."""

    def __init__(self, pid: int, pins: Sequence[bytes] = ()) -> None:
        self._pins, (own, key) = pins, own_files(pid, pins)
        self._paths = [own if pins else AUTHORITY, own, key]  # an identity vouches for itself
        if not pins and (missing := [path for path in self._paths if not os.path.exists(path)]):
            remedy = f"run `mpyc-tpsi certs request -I {pid}`, and have the request signed"
            if missing == self._paths[:1]:
                remedy = "get a copy from the signer, or from another party"
            raise InputError(f"--ssl needs {missing[-1]}: look in the right directory, or {remedy}")
        self.server = self._context(ssl.Purpose.CLIENT_AUTH)
        self.client = self._context(ssl.Purpose.SERVER_AUTH)
        self.ends: dict[Path, datetime] = {}  # when our certificate and its CA expire
        self.doubt = ""  # why we would refuse it, which a peer with another CA may not
        self._examine(pid)

    def warnings(self) -> list[str]:
        soon = datetime.now(timezone.utc) + _RENEW_WITHIN
        ending = [(path, end.date()) for path, end in self.ends.items() if end < soon]
        warnings = [f"{path} expires on {day}; ask the signer to renew it" for path, day in ending]
        return [self.doubt] if self.doubt else warnings

    def _context(self, purpose: ssl.Purpose) -> ssl.SSLContext:
        authority, certificate, key = self._paths
        try:
            context = ssl.create_default_context(purpose, cafile=authority)  # and no other CA
            if self._pins:
                context.load_verify_locations(cadata=b"".join(self._pins))
                context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN
            context.load_cert_chain(certificate, key)
        except OSError as error:
            why = describe(error) if isinstance(error, ssl.SSLError) else error.strerror
            raise InputError(f"cannot use {', '.join(map(str, self._paths))}: {why}") from None
        context.verify_mode = ssl.CERT_REQUIRED
        context.verify_flags &= ~ssl.VERIFY_X509_STRICT  # Python 3.13's refuses OpenSSL's plain CA
        context.check_hostname = False  # is_certified does that, alike at both ends
        return context

    def _examine(self, pid: int) -> None:
        authority, path, _ = self._paths
        try:
            certificate = self._meet_ourselves()
        except ssl.SSLError as error:
            if getattr(error, "verify_code", None) == _EXPIRED:
                raise InputError(f"{path} or {authority} has expired; renew it") from None
            why = getattr(error, "verify_message", None) or describe(error)
            self.doubt = f"a party with our {authority} would refuse {path}: {why}"
            return
        if not self._pins and not _names_only(certificate, pid):
            raise InputError(f"{path} must name `{certificate_name(pid)}`, and no other party")
        self.ends[path] = end_of(certificate)
        issuers = [i for i in self.client.get_ca_certs() if i["subject"] == certificate["issuer"]]
        if end := max(map(end_of, issuers), default=None):
            self.ends[authority] = end

    def _meet_ourselves(self) -> Mapping[str, Any]:
        """Shake hands in memory, and return our certificate as a peer gets it."""
        up, down = ssl.MemoryBIO(), ssl.MemoryBIO()
        ends = self.client.wrap_bio(down, up), self.server.wrap_bio(up, down, server_side=True)
        for end in ends * 4:
            with contextlib.suppress(ssl.SSLWantReadError):
                end.do_handshake()
        return ends[0].getpeercert() or {}
