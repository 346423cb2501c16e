"""`mpyc-tpsi identity`: a key, and a self-signed certificate for the job file."""

import base64
import hashlib
import json
import os
from datetime import timedelta

from cryptography import x509
from cryptography.hazmat.primitives.serialization import Encoding

from mpyc_tpsi.cli.commands import certs
from mpyc_tpsi.cli.jobfile import party_name
from mpyc_tpsi.errors import InputError
from mpyc_tpsi.net.links.tls import AUTHORITY

_VALIDITY = timedelta(days=100 * 365)  # it is trusted for as long as a job file has it


def command(name: str) -> str:
    """Return the party's table. Its files are made unless they exist."""
    name = party_name(name, "the name")
    tag = hashlib.sha256(name.encode()).hexdigest()[:16]  # a name is no safe part of a path
    key_path = AUTHORITY.with_name(f"identity-{tag}.key")
    path = key_path.with_suffix(".crt")
    if not os.path.lexists(key_path):
        certs._create_all(path.parent, {key_path: certs._private_bytes(certs._new_key())})
    key = certs._load(key_path, certs._private_key, "a key")
    if not os.path.lexists(path):
        subject = f"mpyc-tpsi {os.urandom(8).hex()}"  # TLS looks a certificate up by this
        draft = certs._draft(subject, key.public_key(), False, _VALIDITY)
        certs._create_all(path.parent, {path: certs._sign(draft, key, certs._common_name(subject))})
    certificate = certs._load(path, x509.load_pem_x509_certificate, "a certificate")
    if certificate.public_key() != key.public_key():
        raise InputError(f"{key_path} is not the key of {path}: move the certificate away")
    text = base64.b64encode(certificate.public_bytes(Encoding.DER)).decode()
    quoted = json.dumps(name, ensure_ascii=False)
    return f'[[party]]\nname = {quoted}\ncertificate = "{text}"'
