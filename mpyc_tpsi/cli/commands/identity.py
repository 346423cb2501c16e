"""`mpyc-tpsi identity`: a key, and a self-signed certificate for the job file."""

import base64
import hashlib
import json
from datetime import timedelta

from cryptography.hazmat.primitives.serialization import Encoding

from mpyc_tpsi.cli.commands import certs
from mpyc_tpsi.cli.jobfile import party_name
from mpyc_tpsi.net.links.tls import AUTHORITY

_VALIDITY = timedelta(days=100 * 365)  # it is trusted for as long as a job file has it


def command(name: str) -> str:
    """Return the party's table. Its files are made unless they exist."""
    name = party_name(name, "the name")
    tag = hashlib.sha256(name.encode()).hexdigest()[:16]  # a name is no safe part of a path
    certificate = certs.self_signed(AUTHORITY.with_name(f"identity-{tag}.key"), _VALIDITY)
    text = base64.b64encode(certificate.public_bytes(Encoding.DER)).decode()
    quoted = json.dumps(name, ensure_ascii=False)
    return f'[[party]]\nname = {quoted}\ncertificate = "{text}"'
