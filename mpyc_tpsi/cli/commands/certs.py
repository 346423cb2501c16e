"""`mpyc-tpsi certs`: the certificates and keys that MPyC's --ssl reads.

`certs N` makes them all at once, and never writes the key of their authority (CA). With `request`
and `sign`, each party keeps its own key, and the signer keeps the CA's.
"""

import getpass
import hashlib
import os
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from datetime import datetime, timedelta, timezone
from pathlib import Path
from typing import Any, TypeVar

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, ed448, ed25519
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

from mpyc_tpsi.cli.jobfile import JobFile, index_of
from mpyc_tpsi.core.checks import party_index
from mpyc_tpsi.core.params import MAX_PARTIES
from mpyc_tpsi.errors import InputError
from mpyc_tpsi.files.writing import paths
from mpyc_tpsi.net.links.tls import AUTHORITY, certificate_name

T = TypeVar("T")

VALIDITY = timedelta(days=365)
CA_VALIDITY = timedelta(days=5 * 365)  # of one whose key is kept
_CLOCK_SKEW = timedelta(days=1)  # certificates start early, for a party whose clock is behind
_CA_NAME = "MPyC CA"
_CA_KEY, _CA_CERTIFICATE = Path("mpyc_ca.key"), Path(AUTHORITY.name)  # at the signer
_PEM = serialization.Encoding.PEM


def command(
    action: int | str,
    path: str | None,
    index: int | str | None = None,
    job: str | None = None,
    new_ca: bool = False,
) -> list[str]:
    """Do what the arguments ask, and return the lines to print."""
    if not isinstance(action, int) and action not in ("request", "sign"):
        raise InputError("certs takes a number of parties, or request, or sign")
    if (action == "sign") != (path is not None) or (new_ca and path is None):
        raise InputError("`certs sign` needs a request's file, and only it takes one, or --new-ca")
    if isinstance(action, int):
        return list(map(str, make_certificates(action)))
    if index is None:
        raise InputError("say whose certificate it is with -I")
    file = None if job is None else JobFile(job)
    parties = len(file.addresses()) if file else 0
    party = party_index(index_of(index, file), "-I", parties or MAX_PARTIES)
    if file and party in file.values()["retired"]:
        raise InputError(f"party {party} is retired in {job}, and needs no certificate")
    return request(party) if path is None else sign(Path(path), party, new_ca)


def request(party: int) -> list[str]:
    """Write a request for a party's key, which is made unless it exists."""
    key_path, path = AUTHORITY.with_name(f"party_{party}.key"), Path(f"party_{party}.csr")
    kept = os.path.lexists(key_path)
    key = _own_key(key_path)
    draft = x509.CertificateSigningRequestBuilder(_common_name(certificate_name(party)))
    signed = draft.sign(key, _hash_for(key))
    paths.write_all({str(path): signed.public_bytes(_PEM)})
    return [
        f"{key_path}: {'kept as it was' if kept else 'new'}; give it to nobody",
        f"{path}: send it to the signer; its fingerprint is {_fingerprint(signed)}",
    ]


def sign(path: Path, party: int, new_ca: bool) -> list[str]:
    """Write a party's certificate. Of the request, only its key goes into that."""
    asked = _load(path, x509.load_pem_x509_csr, "a request")
    if not asked.is_signature_valid or asked.subject != _common_name(certificate_name(party)):
        raise InputError(f"{path} is not a request of party {party}: check the file and -I")
    if new_ca and _CA_KEY.exists():
        raise InputError(f"{_CA_KEY} is here already: leave out --new-ca")
    if new_ca:
        key = _new_key()
        authority = _sign(_draft(_CA_NAME, key.public_key(), True, CA_VALIDITY), key)
        _create_all(Path(), {_CA_KEY: _private_bytes(key), _CA_CERTIFICATE: authority})
    elif not _CA_KEY.exists():
        raise InputError(
            f"there is no {_CA_KEY} here: sign in the directory that has it, "
            "or add --new-ca if no party has a certificate yet"
        )
    ca = _load_certificate(_CA_CERTIFICATE)
    ca_key = _load(_CA_KEY, _private_key, "a key")
    if ca.public_key() != ca_key.public_key():
        raise InputError(f"{_CA_KEY} is not the key of {_CA_CERTIFICATE}")
    if ca.not_valid_after_utc < datetime.now(timezone.utc):
        raise InputError(f"{_CA_CERTIFICATE} has expired: start a new directory with --new-ca")
    issued = f"party_{party}.crt"
    paths.write_all({issued: _party_certificate(party, asked.public_key(), ca_key, ca.subject)})
    lines = [
        f"{path}: its fingerprint is {_fingerprint(asked)}; confirm that with party {party}",
        f"{issued} and {_CA_CERTIFICATE}: send both to party {party}, for its .config/",
        f"{_CA_CERTIFICATE}: its fingerprint is {fingerprint(_CA_CERTIFICATE)}",
        f"{_CA_CERTIFICATE}: it is good until {ca.not_valid_after_utc:%Y-%m-%d}",
    ]
    if not any(isinstance(extension.value, x509.KeyUsage) for extension in ca.extensions):
        lines.append(
            f"{_CA_CERTIFICATE}: it lacks keyUsage, which scripts need from Python 3.13, though "
            "the command does not; for them, make it with -addext keyUsage=critical,keyCertSign"
        )
    return lines


def self_signed(key_path: Path, validity: timedelta) -> x509.Certificate:
    """Return the certificate that is beside a key. Both are made unless they exist."""
    key, path = _own_key(key_path), key_path.with_suffix(".crt")
    if not os.path.lexists(path):
        subject = f"mpyc-tpsi {os.urandom(8).hex()}"  # TLS looks a certificate up by this
        draft = _draft(subject, key.public_key(), False, validity)
        _create_all(path.parent, {path: _sign(draft, key, _common_name(subject))})
    certificate = _load_certificate(path)
    if certificate.public_key() != key.public_key():
        raise InputError(f"{key_path} is not the key of {path}: move the certificate away")
    return certificate


def fingerprint(path: Path) -> str:
    """Return the fingerprint of a certificate, for two people to compare."""
    return _fingerprint(_load_certificate(path))


def make_certificates(parties: int, directory: Path = Path(".config")) -> list[Path]:
    """Write mpyc_ca.crt, and party_i.crt and party_i.key for each party; return their paths.

    Either all files are written, or none is and InputError is raised. Nothing is overwritten.
    """
    if not 2 <= parties <= MAX_PARTIES:
        raise InputError(f"cannot make certificates for {parties} parties: give 2 to {MAX_PARTIES}")
    ca_key = _new_key()
    authority = _sign(_draft(_CA_NAME, ca_key.public_key(), True, VALIDITY), ca_key)
    contents = {directory / AUTHORITY.name: authority}
    for party in range(parties):
        key = _new_key()
        certificate = _party_certificate(party, key.public_key(), ca_key)
        contents[directory / f"party_{party}.crt"] = certificate
        contents[directory / f"party_{party}.key"] = _private_bytes(key)
    _create_all(directory, contents)
    return list(contents)


def _own_key(path: Path) -> Any:
    """Return the key in a file, which is made unless it exists."""
    if not os.path.lexists(path):
        _create_all(path.parent, {path: _private_bytes(_new_key())})
    return _load(path, _private_key, "a key")


def _new_key() -> ec.EllipticCurvePrivateKey:
    return ec.generate_private_key(ec.SECP256R1())


def _private_bytes(key: ec.EllipticCurvePrivateKey) -> bytes:
    return key.private_bytes(_PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())


def _private_key(data: bytes) -> Any:
    passphrase = getpass.getpass("passphrase: ").encode() if b"ENCRYPTED" in data else None
    return serialization.load_pem_private_key(data, passphrase)


def _load_certificate(path: Path) -> x509.Certificate:
    return _load(path, x509.load_pem_x509_certificate, "a certificate")


def _load(path: Path, parse: Callable[[bytes], T], what: str) -> T:
    try:
        return parse(path.read_bytes())
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except (ValueError, TypeError, EOFError, UnsupportedAlgorithm):
        raise InputError(f"cannot open {path}: it must be {what}, in PEM format") from None


def _fingerprint(signed: x509.Certificate | x509.CertificateSigningRequest) -> str:
    return hashlib.sha256(signed.public_bytes(serialization.Encoding.DER)).digest()[:16].hex(" ", 2)


def _party_certificate(party: int, key: Any, ca_key: Any, issuer: x509.Name | None = None) -> bytes:
    name = certificate_name(party)  # the host name that MPyC expects, wherever the party runs
    # A party accepts connections from lower indices and connects to higher ones.
    roles = [ExtendedKeyUsageOID.SERVER_AUTH, ExtendedKeyUsageOID.CLIENT_AUTH]
    draft = (
        _draft(name, key, False, VALIDITY)
        .add_extension(x509.SubjectAlternativeName([x509.DNSName(name)]), critical=False)
        .add_extension(x509.ExtendedKeyUsage(roles), critical=False)
    )
    return _sign(draft, ca_key, issuer)


def _draft(name: str, key: Any, is_ca: bool, validity: timedelta) -> x509.CertificateBuilder:
    """Start a certificate, with the extensions that Python 3.13's strict verification wants."""
    now = datetime.now(timezone.utc)
    usage = x509.KeyUsage(
        digital_signature=not is_ca,
        key_cert_sign=is_ca,
        crl_sign=False,
        content_commitment=False,
        key_encipherment=False,
        data_encipherment=False,
        key_agreement=False,
        encipher_only=False,
        decipher_only=False,
    )
    return (
        x509.CertificateBuilder()
        .subject_name(_common_name(name))
        .public_key(key)
        .serial_number(x509.random_serial_number())
        .not_valid_before(now - _CLOCK_SKEW)
        .not_valid_after(now + validity)
        .add_extension(x509.BasicConstraints(is_ca, 0 if is_ca else None), critical=True)
        .add_extension(usage, critical=True)
        .add_extension(x509.SubjectKeyIdentifier.from_public_key(key), critical=False)
    )


def _sign(draft: x509.CertificateBuilder, ca_key: Any, issuer: x509.Name | None = None) -> bytes:
    identifier = x509.AuthorityKeyIdentifier.from_issuer_public_key(ca_key.public_key())
    draft = draft.issuer_name(issuer or _common_name(_CA_NAME)).add_extension(identifier, False)
    return draft.sign(ca_key, _hash_for(ca_key)).public_bytes(_PEM)


def _hash_for(key: Any) -> hashes.SHA256 | None:
    has_its_own = isinstance(key, ed25519.Ed25519PrivateKey | ed448.Ed448PrivateKey)
    return None if has_its_own else hashes.SHA256()


def _common_name(name: str) -> x509.Name:
    return x509.Name([x509.NameAttribute(NameOID.COMMON_NAME, name)])


def _create_all(directory: Path, contents: Mapping[Path, bytes]) -> None:
    """Create the directory and the files. After a failure, remove whatever was created."""
    for path in contents:
        if os.path.lexists(path):
            raise InputError(
                f"{str(path)!r} already exists: move the old certificates and keys away first"
            )
    try:
        with ExitStack() as undo:
            for folder in [*reversed(directory.parents), directory]:
                if not folder.exists():
                    folder.mkdir(mode=0o700)
                    undo.callback(folder.rmdir)
            for path, data in contents.items():
                mode = 0o600 if path.suffix == ".key" else 0o644
                descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode)
                undo.callback(path.unlink)
                with open(descriptor, "wb") as file:
                    file.write(data)
            undo.pop_all()
    except OSError as error:
        raise InputError(
            f"cannot write to {str(directory)!r}: {error.strerror}; use a writable directory"
        ) from None
