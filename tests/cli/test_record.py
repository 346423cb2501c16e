"""Identities, --record and verify, as the manual has them, and with altered records."""

import base64
import contextlib
import json
import os
import re
import shutil
import ssl
import subprocess
import sys
from hashlib import sha256
from pathlib import Path
from types import SimpleNamespace

import pytest

from mpyc_tpsi import InputError
from mpyc_tpsi.cli.commands import certs, identity, verify
from mpyc_tpsi.cli.jobfile import JobFile
from mpyc_tpsi.engine.record import verifying
from mpyc_tpsi.net.links import tls
from tests.net.sites import FILES, SETS, error_of, lists, run  # noqa: F401
from tests.support import ROOT, plaintext_list, settings_of

STORED = ROOT / "tests/stored"
JOB = str(STORED / "record-job.toml")


def blocks(page, language):
    return "".join(re.findall(f"```{language}\n(.*?)```", (ROOT / page).read_text(), re.S))


def refused(record, match="record"):
    Path("bad.json").write_text(record if isinstance(record, str) else json.dumps(record))
    with pytest.raises(InputError, match=match):
        verify.command("bad.json", JOB)


@pytest.mark.skipif(not shutil.which("sha256sum") or not shutil.which("openssl"), reason="tools")
def test_the_guide_and_the_check_without_this_package():
    script = f'python() {{ "{sys.executable}" "$@"; }}\n'
    script += 'mpyc-tpsi() { python -m mpyc_tpsi "$@"; }\n'
    script += blocks("docs/forensics.md", "sh")
    done = subprocess.run(["bash", "-ec", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "job's fingerprint" in done.stdout and "signed: party 2, west" in done.stdout
    ledger = sha256(b"a ledger\n").hexdigest()
    assert done.stdout.endswith(f"the record is valid; matches: 1\n{ledger} north west\n")
    text = Path("record.json").read_text()
    assert json.loads(text)["list"] == [{"key": ledger, "holders": [0, 2]}]
    exec(blocks("docs/record.md", "python"), {})
    Path("record.json").write_text(text.replace("case 17", "case 18"))
    with pytest.raises(subprocess.CalledProcessError):
        exec(blocks("docs/record.md", "python"), {})


def test_with_a_ca_and_only_that_one():
    certs.make_certificates(3)
    words = *FILES, "-t2", "--ssl", "--publish", "--leaders=all"
    assert "cannot write" in error_of(run(*words, "--record=no/r.json"), 2)
    assert run(*words, "--record=r.json").returncode == 0
    lines = json.loads(Path("r.json").read_text())["list"]
    assert [(x["key"], tuple(x["holders"])) for x in lines] == plaintext_list(SETS, 2)
    verify.command("r.json")
    shutil.copy(certs.make_certificates(2, Path("other"))[0], ".config")
    with pytest.raises(InputError, match="not one that we trust"):
        verify.command("r.json")


def test_identities():
    table = identity.command("../a")
    assert identity.command("../a") == table and len(os.listdir(".config")) == 2

    def job(*tables):
        text = "".join(f'{t}\naddress = "localhost:{i + 1}"\n' for i, t in enumerate(tables))
        Path("j.toml").write_text("version = 3\n" + text)
        return JobFile("j.toml")

    job(table, identity.command("b"))
    assert settings_of(*FILES[:2], "-t2", "--job=j.toml", "--no-ssl").ssl
    next(Path(".config").glob(f"*{sha256(b'../a').hexdigest()[:16]}.crt")).unlink()
    again = identity.command("../a")  # another certificate for the same key
    assert again != table
    with pytest.raises(InputError, match="same certificate as party 0"):
        job(table, again.replace("../a", "b")).values()
    with pytest.raises(InputError, match="party 1 needs a certificate"):
        job(table, '[[party]]\nname = "b"').values()


def changes(value):
    if isinstance(value, dict):
        yield value | {"more": 1}
        for key in value:
            yield {k: v for k, v in value.items() if k != key}
            yield from (value | {key: new} for new in changes(value[key]))
    elif isinstance(value, list):
        yield value + value[:1]
        for k, part in enumerate(value):
            yield value[:k] + value[k + 1 :]
            yield from ([*value[:k], new, *value[k + 1 :]] for new in changes(part))
            if k:
                yield [*value[: k - 1], part, value[k - 1], *value[k + 1 :]]
    else:
        yield None
        yield from [value + 1, float(value)] if type(value) is int else [value + "=", value[1:]]


def test_the_stored_record_verifies_and_no_change_to_it():
    verify.command(str(STORED / "record-1.json"), JOB)
    for changed in changes(json.loads((STORED / "record-1.json").read_text())):
        refused(changed)


def test_hostile_files(monkeypatch):
    text = (STORED / "record-1.json").read_text()
    refused(text.replace('{"version":1', '{"version":1,"version":1'), "repeats a field")
    refused("[" * 10**6, "nested too deeply")
    monkeypatch.setattr(verifying, "MAX_BYTES", len(text) - 1)
    refused(text, "longer than")


@pytest.mark.parametrize(
    "change", [("case 17", "case 18"), ('"east"', '"south"'), ("holders = 2", "holders = 3")]
)
def test_it_must_be_of_the_given_job(change):
    Path("other.toml").write_text(Path(JOB).read_text().replace(*change))
    with pytest.raises(InputError, match="is not of other"):
        verify.command(str(STORED / "record-1.json"), "other.toml")


def test_a_peer_must_show_exactly_its_own_certificate():
    a, b, c, stranger = (base64.b64decode(identity.command(x).split('"')[3]) for x in "abcd")
    pins = a, b, c

    def is_taken_for_party_0(certificate):
        up, down = ssl.MemoryBIO(), ssl.MemoryBIO()
        client = tls.Credentials(0, (certificate, b, c)).client.wrap_bio(down, up)
        server = tls.Credentials(2, pins).server.wrap_bio(up, down, server_side=True)
        for end in [client, server] * 4:
            with contextlib.suppress(ssl.SSLWantReadError):
                end.do_handshake()
        return tls.is_certified(SimpleNamespace(get_extra_info={"ssl_object": server}.get), 0, pins)

    assert is_taken_for_party_0(a) and not is_taken_for_party_0(b)
    with pytest.raises(ssl.SSLCertVerificationError):
        is_taken_for_party_0(stranger)
