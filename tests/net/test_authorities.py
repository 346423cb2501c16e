"""Which CAs the command and a script accept."""

import re
import shutil
import ssl
import subprocess
from pathlib import Path

import pytest

from mpyc_tpsi.cli.commands import certs
from mpyc_tpsi.net.links.tls import Credentials
from tests.support import run_parties

SCRIPT = """
import functools
from mpyc.runtime import mpc
from mpyc_tpsi import intersect

mpc._loop.create_server = functools.partial(mpc._loop.create_server, host="127.0.0.1")
mpc.run(mpc.start())
print(len(mpc.run(intersect(["a"], 2, leaders="all"))))
mpc.run(mpc.shutdown())
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("kind", ["rsa:2048", "ed25519", "ed448"])
def test_a_ca_from_the_defaults_of_openssl(monkeypatch, kind):
    if not re.match(r"OpenSSL [3-9]", subprocess.getoutput("openssl version")):
        pytest.skip("needs OpenSSL 3")
    files = "-keyout mpyc_ca.key -out mpyc_ca.crt"
    new = f"openssl req -x509 -newkey {kind} -noenc -subj /CN=CA {files}"
    subprocess.run(new.split(), check=True, capture_output=True)
    certs.request(0)
    assert "lacks keyUsage" in certs.sign(Path("party_0.csr"), 0, new_ca=False)[-1]
    for name in "party_0.crt", "mpyc_ca.crt":
        shutil.copy(name, ".config")
    default = ssl.create_default_context

    def as_in_python_3_13(*args, **options):
        context = default(*args, **options)
        context.verify_flags |= ssl.VERIFY_X509_STRICT
        return context

    monkeypatch.setattr(ssl, "create_default_context", as_in_python_3_13)
    assert Credentials(0).doubt == ""


def test_a_script_refuses_a_certificate_from_a_ca_of_the_system(monkeypatch):
    certs.make_certificates(2)
    public_ca, *others = certs.make_certificates(2, Path("public").absolute())
    monkeypatch.setenv("SSL_CERT_FILE", str(public_ca))
    done = run_parties(["-c", SCRIPT, "--ssl"], 2, fresh=True)
    assert [party.stdout for party in done] == ["1\n", "1\n"], done[0].stderr
    for path in others[-2:]:
        shutil.copy(path, ".config")
    done = run_parties(["-c", SCRIPT, "--ssl"], 2, fresh=True)
    assert [party.stdout for party in done] == ["", ""]
    assert "party 1 was claimed by a peer whose certificate" in done[0].stderr


def test_a_script_that_has_left_the_folder_of_its_ca():
    certs.make_certificates(2)
    script = SCRIPT.replace("print(", "import os; os.chdir('.config'); print(")
    for party in run_parties(["-c", script, "--ssl"], 2, fresh=True):
        assert party.stdout == "1\n", party.stderr
