"""Which party a certificate names."""

import shutil
from pathlib import Path

import pytest
from cryptography import x509

from mpyc_tpsi import InputError
from mpyc_tpsi.cli.commands import certs
from mpyc_tpsi.net.links.tls import Credentials
from tests.net.sites import FILES, expected_csv, lists, run  # noqa: F401


def issue(monkeypatch, parties, names):
    """`names` gives a party's common name, and then its alternative names."""

    def certificate(party, key, ca_key):
        common, *others = names(party)
        draft = certs._draft(common, key, False, certs.VALIDITY)
        if others:
            draft = draft.add_extension(
                x509.SubjectAlternativeName(map(x509.DNSName, others)), False
            )
        return certs._sign(draft, ca_key)

    monkeypatch.setattr(certs, "_party_certificate", certificate)
    certs.make_certificates(parties)


def test_a_run_with_the_name_in_each_place(monkeypatch):
    names = [["north", "MPyC party 0"], ["MPyC party 1"], ["west", "west.example", "mpyc party 2"]]
    issue(monkeypatch, 3, names.__getitem__)
    assert run(*FILES, "-t2", "--ssl").stdout == expected_csv()


@pytest.mark.parametrize(
    "names",
    [
        ["north"],
        ["north", "MPyC party 10"],
        ["north", "MPyC party 1", "MPyC party 0"],
        ["MPyC party 0", "MPyC party 1"],
        ["MPyC party 1", "MPYC PARTY 0"],
    ],
)
def test_it_must_name_exactly_that_party(monkeypatch, names):
    issue(monkeypatch, 2, lambda _: names)
    with pytest.raises(InputError, match="must name `MPyC party 1`, and no other party"):
        Credentials(1)


def test_one_from_another_authority_is_a_warning_since_the_peers_may_trust_that():
    certs.make_certificates(2)
    assert Credentials(1).warnings() == []
    shutil.copy(certs.make_certificates(2, Path("other"))[0], ".config")
    assert "would refuse .config/party_1.crt" in Credentials(1).warnings()[0]
