import errno
import os
import re
import shutil
import ssl
import subprocess
from contextlib import suppress
from datetime import datetime, timedelta, timezone
from itertools import permutations
from pathlib import Path

import pytest
from cryptography import x509

from mpyc_tpsi.cli.commands.certs import make_certificates, request, sign
from mpyc_tpsi.errors import InputError


def context(purpose, directory, party):
    """Set up TLS as MPyC's Runtime.start does, and as strictly as Python 3.13."""
    result = ssl.create_default_context(purpose)
    result.load_cert_chain(directory / f"party_{party}.crt", directory / f"party_{party}.key")
    result.load_verify_locations(directory / "mpyc_ca.crt")
    result.verify_mode = ssl.CERT_REQUIRED
    result.verify_flags |= ssl.VERIFY_X509_STRICT
    return result


def handshake(directory, client, server, expected=None):
    """Connect two parties in memory. Return the names of client and server, as the other saw."""
    up, down = ssl.MemoryBIO(), ssl.MemoryBIO()
    hostname = f"MPyC party {server if expected is None else expected}"
    ends = [
        context(ssl.Purpose.CLIENT_AUTH, directory, server).wrap_bio(up, down, server_side=True),
        context(ssl.Purpose.SERVER_AUTH, directory, client).wrap_bio(down, up, False, hostname),
    ]
    for end in ends * 4:
        with suppress(ssl.SSLWantReadError):
            end.do_handshake()
    return [dict(end.getpeercert()["subject"][0])["commonName"] for end in ends]


def test_files_modes_and_validity(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    paths = make_certificates(2)
    names = ["mpyc_ca.crt", "party_0.crt", "party_0.key", "party_1.crt", "party_1.key"]
    assert paths == [Path(".config", name) for name in names]
    assert sorted(os.listdir(".config")) == names
    now = datetime.now(timezone.utc)
    for path in paths:
        if path.suffix == ".key":
            assert path.stat().st_mode & 0o777 == 0o600
        else:
            assert b"PRIVATE" not in path.read_bytes()
            certificate = x509.load_pem_x509_certificate(path.read_bytes())
            assert certificate.not_valid_before_utc <= now - timedelta(days=1)
            assert round((certificate.not_valid_after_utc - now) / timedelta(days=1)) == 365


def test_every_pair_connects_in_both_directions(tmp_path):
    make_certificates(3, tmp_path)
    for i, j in permutations(range(3), 2):
        assert handshake(tmp_path, i, j) == [f"MPyC party {i}", f"MPyC party {j}"]


def test_server_with_another_index_is_refused(tmp_path):
    make_certificates(3, tmp_path)
    with pytest.raises(ssl.SSLCertVerificationError, match="mismatch"):
        handshake(tmp_path, 0, 1, expected=2)


@pytest.mark.parametrize(("client", "server"), [(0, 1), (1, 0)])
def test_certificate_from_another_set_is_refused(tmp_path, client, server):
    make_certificates(2, tmp_path)
    for path in make_certificates(2, tmp_path / "other")[-2:]:
        shutil.copy(path, tmp_path)
    with pytest.raises(ssl.SSLCertVerificationError):
        handshake(tmp_path, client, server)


def test_nothing_is_overwritten(tmp_path):
    (tmp_path / "party_1.key").write_text("old")
    with pytest.raises(InputError, match=r"party_1\.key' already exists"):
        make_certificates(3, tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_failure_leaves_nothing(tmp_path, monkeypatch):
    real_open = os.open

    def open_until_full(path, flags, mode):
        if path.name == "party_1.key":
            raise OSError(errno.ENOSPC, "No space left")
        return real_open(path, flags, mode)

    with monkeypatch.context() as patch, pytest.raises(InputError, match="No space left"):
        patch.setattr(os, "open", open_until_full)
        make_certificates(3, tmp_path / "new" / ".config")
    assert os.listdir(tmp_path) == []


def test_file_in_place_of_the_directory(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="Not a directory"):
        make_certificates(2, tmp_path / "file")


@pytest.mark.parametrize("parties", [-1, 1, 65])
def test_number_of_parties_is_limited(tmp_path, parties):
    with pytest.raises(InputError, match="2 to 64"):
        make_certificates(parties, tmp_path)


def test_a_ca_and_a_request_that_were_made_with_openssl(tmp_path, monkeypatch):
    if not re.match(r"OpenSSL [3-9]", subprocess.getoutput("openssl version")):
        pytest.skip("needs OpenSSL 3")
    monkeypatch.chdir(tmp_path)
    new = "openssl req -newkey ec -pkeyopt ec_paramgen_curve:P-256"
    script = f"""
        {new} -x509 -passout pass:word -subj /CN=Signer -keyout mpyc_ca.key -out mpyc_ca.crt \\
            -addext keyUsage=critical,keyCertSign
        {new} -new -noenc -subj '/CN=MPyC party 0' -keyout party_0.key -out party_0.csr
    """
    subprocess.run(["sh", "-ec", script], check=True, capture_output=True)
    monkeypatch.setattr("getpass.getpass", lambda _: "word")
    request(1)
    shutil.copy(".config/party_1.key", ".")
    for party in 0, 1:
        sign(Path(f"party_{party}.csr"), party, new_ca=False)
    assert handshake(tmp_path, 0, 1) == ["MPyC party 0", "MPyC party 1"]
    assert handshake(tmp_path, 1, 0) == ["MPyC party 1", "MPyC party 0"]
