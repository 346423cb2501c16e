"""Party 2 cheats when the list is signed."""

import asyncio
import base64
import json
import ssl
import time
from datetime import datetime, timedelta, timezone
from hashlib import sha256
from pathlib import Path

import numpy as np
import pytest
from cryptography.hazmat.primitives.asymmetric import ed25519, rsa

from mpyc_tpsi import InputError, PeerError
from mpyc_tpsi.cli.commands import certs, verify
from mpyc_tpsi.engine.record import signing, statement
from mpyc_tpsi.engine.record.trust import Trust, has_signed, scheme
from mpyc_tpsi.protocols.call.publish import KeyedMatches
from tests.support import in_memory, settings_of

LIST = KeyedMatches([b"a"], np.array([0b101], np.uint64), ["1.50"], [("x", "y")])


@pytest.fixture
def signers(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    certs.make_certificates(3)
    flags = "-t2 --min-parties=2 --ssl --publish --leaders=all --record=r.json --sum=x --attach=y"
    return [signing.Signer(settings_of(*"abc", *flags.split()), i) for i in range(3)]


def signed(signers, cheats=LIST):
    records = in_memory(3, lambda s: signers[s.pid].record(s, cheats if s.pid == 2 else LIST))
    return json.loads(records[0])


def check(record):
    Path("r.json").write_text(json.dumps(record))
    verify.command("r.json")


def tamper(monkeypatch, step, change, cheaters=(2,)):
    real = signing.exchange_with_all

    async def exchange(session, name, own):
        if name != step or session.pid not in cheaters:
            return await real(session, name, own)
        if change is None:
            return await session.finish(None) or await asyncio.Future()
        return await real(session, name, change(own)) | {session.pid: own}

    monkeypatch.setattr(signing, "exchange_with_all", exchange)


@pytest.mark.parametrize("change", [None, lambda own: bytes(len(own))])
def test_a_withheld_or_spoilt_signature_is_blamed(signers, monkeypatch, change):
    tamper(monkeypatch, "signature", change)
    with pytest.raises(PeerError) as caught:
        signed(signers)
    assert caught.value.party == 2


@pytest.mark.parametrize("other", [{"totals": ["9"]}, {"notes": [("x", "z")]}, {"keys": [b"b"]}])
def test_nobody_signs_another_view(signers, other):
    with pytest.raises(PeerError):
        signed(signers, LIST._replace(**other))


def test_a_false_time_is_not_signed(signers, monkeypatch):
    tamper(monkeypatch, "time", lambda _: (int(time.time()) - 3600).to_bytes(8, "little"), (1, 2))
    with pytest.raises(PeerError, match="clock"):
        signed(signers)


def test_two_cannot_name_a_holder_who_did_not_sign(signers):
    check(record := signed(signers))
    said = record["statement"]
    said["present"], said["certificates"] = [1, 2], said["certificates"][1:]
    message = statement.PREFIX + statement.canonical(said)
    made = [base64.b64encode(s._key.sign(message, *s._scheme)).decode() for s in signers[1:]]
    with pytest.raises(InputError, match="holder who has not signed"):
        check(record | {"signatures": made})
    said["present"] = [0, 2]  # with the certificate of party 1 in the place of party 0
    with pytest.raises(InputError, match="certificate of party 0"):
        check(record | {"signatures": made})


def test_a_certificate_counts_only_for_a_time_at_which_it_was_valid(signers):
    now, own = datetime.now(timezone.utc), signers[0]._certificate
    assert Trust(()).accepts(0, own, now)
    assert not Trust(()).accepts(0, own, now + 2 * certs.VALIDITY)


def test_a_record_outlives_its_certificates(signers, monkeypatch):
    Path(".config").rename("old")
    monkeypatch.setattr(certs, "VALIDITY", timedelta(hours=-1))
    certs.make_certificates(3)
    then = datetime.now(timezone.utc) - timedelta(hours=2)
    monkeypatch.setattr(signing, "time", then.timestamp)
    past = type("Past", (datetime,), {"now": staticmethod(lambda _: then)})
    monkeypatch.setattr(signing, "datetime", past)
    flags = "-t2 --ssl --publish --leaders=all --record=r.json --sum=x --attach=y"
    run = settings_of(*"abc", *flags.split())
    check(signed([signing.Signer(run, i) for i in range(3)]))


def test_one_false_clock_does_not_move_the_time(signers, monkeypatch):
    now = int(time.time())
    monkeypatch.setattr(signing, "time", lambda: now)
    tamper(monkeypatch, "time", lambda _: bytes(8))
    assert datetime.fromisoformat(signed(signers)["statement"]["time"]).timestamp() == now


def test_signed_text_does_not_reach_the_terminal_raw(signers, capsys):
    for signer in signers:
        signer._job["job"] = "a\x1b[2J\nsigned: b\u202e"
    check(signed(signers))
    shown = capsys.readouterr().out
    assert shown.replace("\n", "").isprintable() and "\nsigned: b" not in shown


@pytest.mark.parametrize(
    "make", [lambda: rsa.generate_private_key(65537, 2048), ed25519.Ed25519PrivateKey.generate]
)
def test_other_kinds_of_key(make):
    key, issuer = make(), certs._new_key()
    draft = certs._draft("party", key.public_key(), False, certs.VALIDITY)
    pem = certs._sign(draft, issuer, certs._common_name("issuer"))
    certificate = ssl.PEM_cert_to_DER_cert(pem.decode())
    signature = key.sign(b"this", *scheme(key.public_key()))
    assert has_signed(certificate, signature, b"this")
    assert not has_signed(certificate, signature, b"that")


@pytest.mark.parametrize(
    ("terms", "line", "words"),
    [
        ({"min-parties": "3"}, {}, "too few parties"),
        ({"retired": "2"}, {}, "a retired party"),
        ({"additions": "sign"}, {}, "missing or unknown field"),
        ({}, {"total": "junk"}, "no number"),
        ({}, {"notes": ["x"]}, "lacks its one note"),
        ({}, {"key": "a"}, "a key twice"),
    ],
)
def test_two_cannot_sign_what_no_run_gives(signers, terms, line, words):
    record = signed(signers)
    said, (first,) = record["statement"], record["list"]
    lines = [first, first | {"key": "b"} | line]
    said |= {"present": [0, 2], "certificates": said["certificates"][::2]}
    said |= {"terms": said["terms"] | terms, "list": sha256(statement.canonical(lines)).hexdigest()}
    message = statement.PREFIX + statement.canonical(said)
    made = [base64.b64encode(s._key.sign(message, *s._scheme)).decode() for s in signers[::2]]
    with pytest.raises(InputError, match=words):
        check(record | {"signatures": made, "list": lines})


def test_nobody_signs_a_record_that_is_too_long_to_verify(signers, monkeypatch):
    monkeypatch.setattr(signing, "MAX_BYTES", 2**21 + 10)
    with pytest.raises(InputError, match="too long for a record"):
        signed(signers)
