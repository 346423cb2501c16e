"""Signatures, and which certificates may make them."""

import contextlib
from collections.abc import Sequence
from datetime import datetime
from typing import Any

from cryptography import x509
from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec, ed25519, padding, rsa

from mpyc_tpsi.errors import InputError
from mpyc_tpsi.net.links.tls import AUTHORITY, names_only

_REFUSED = (
    *(ValueError, TypeError, InvalidSignature, UnsupportedAlgorithm),
    *(x509.InvalidVersion, x509.DuplicateExtension, x509.UnsupportedGeneralNameType),
)


def scheme(key: object) -> tuple[Any, ...]:
    """Return the arguments with which a public key's signatures are made and checked."""
    if isinstance(key, ec.EllipticCurvePublicKey):
        return (ec.ECDSA(hashes.SHA256()),)
    if isinstance(key, rsa.RSAPublicKey):
        return padding.PKCS1v15(), hashes.SHA256()
    if isinstance(key, ed25519.Ed25519PublicKey):
        return ()
    raise InputError("a record needs keys for ECDSA, RSA or Ed25519")


def has_signed(certificate: bytes, signature: bytes, message: bytes) -> bool:
    with contextlib.suppress(*_REFUSED):
        key: Any = x509.load_der_x509_certificate(certificate).public_key()
        arguments = scheme(key)
        key.verify(signature, message, *arguments)
        return True
    return False


class Trust:
    """The certificates of a job file, or without those the CA in .config/."""

    def __init__(self, pins: Sequence[bytes]) -> None:
        self._pins = pins
        try:
            self._cas = [] if pins else x509.load_pem_x509_certificates(AUTHORITY.read_bytes())
        except (OSError, ValueError):
            remedy = "get the parties' CA, or give --job a file with their certificates"
            raise InputError(f"cannot read {AUTHORITY}: {remedy}") from None

    def accepts(self, party: int, data: bytes, time: datetime) -> bool:
        """Whether this was the party's certificate at that time. It may have expired since."""
        if self._pins:
            return bool(data) and self._pins[party] == data
        for ca in self._cas:
            with contextlib.suppress(*_REFUSED):
                own = x509.load_der_x509_certificate(data)
                own.verify_directly_issued_by(ca)
                valid = (c.not_valid_before_utc <= time <= c.not_valid_after_utc for c in (own, ca))
                if all(valid) and names_only(_names(own), party):
                    return True
        return False


def _names(certificate: x509.Certificate) -> list[str]:
    names = [str(n.value) for n in certificate.subject.get_attributes_for_oid(x509.OID_COMMON_NAME)]
    with contextlib.suppress(x509.ExtensionNotFound):
        others = certificate.extensions.get_extension_for_class(x509.SubjectAlternativeName)
        names += others.value.get_values_for_type(x509.DNSName)
    return names
