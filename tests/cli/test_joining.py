"""From a request for a certificate to links that are proved by day."""

import os
import re
import shutil
from datetime import timedelta
from pathlib import Path

import pytest

from mpyc_tpsi import InputError
from mpyc_tpsi.cli import flags
from mpyc_tpsi.cli.commands import certs
from mpyc_tpsi.net.links.tls import Credentials
from tests.net.sites import FILES, error_of, lists, run, run_together, write_job  # noqa: F401
from tests.net.sites import command as run_command
from tests.support import finish, free_base_port, processes


def do(line):
    return "\n".join(certs.command(**flags.parse(["certs", *line.split()])[1]))


def join(name, pid, *options):
    """Return what the party and the signer have printed."""
    asked = do(f"request -I {name} --job job.toml")
    signed = do(f"sign party_{pid}.csr -I {name} --job job.toml {' '.join(options)}")
    for name in f"party_{pid}.crt", "mpyc_ca.crt":
        shutil.copy(name, ".config")
    return asked, signed


def connect(jobs, *options):
    lines = {pid: run_command(f"--job={job}", f"-I{pid}", *options, linger=60) for pid, job in jobs}
    lines = {pid: [*line[:2], "check", "--connect", *line[3:]] for pid, line in lines.items()}
    return run_together(lines, list(lines))


@pytest.fixture(autouse=True)
def job(lists):  # noqa: F811
    return write_job(free_base_port(3), "ssl = true")


def test_parties_with_their_own_keys_prove_their_links():
    join("north", 0, "--new-ca")
    join("south", 1)
    asked, signed = join("west", 2)
    request, authority = re.findall(r"fingerprint is ([0-9a-f ]{39})", signed)
    assert request in asked and Path(".config/party_2.key").stat().st_mode & 0o777 == 0o600
    done = connect((pid, "job.toml") for pid in range(3))
    assert [process.returncode for process in done.values()] == [0, 0, 0], done
    assert re.search(r"party 2 \(west\) at .*: the same version and terms, and a", done[0].stdout)
    assert authority in done[1].stdout and "all links are good" in done[1].stdout


def test_each_bad_link_is_reported(job):
    certs.make_certificates(3)
    Path("stale.toml").write_text(job.replace("holders = 2", "holders = 3"))
    done = connect([(0, "job.toml"), (1, "job.toml"), (2, "stale.toml")])
    assert [process.returncode for process in done.values()] == [3, 3, 3]
    assert "party 2 (west) disagrees on the threshold: it has 3" in done[0].stdout
    assert "party 1 (south) at 127.0.0.1" in done[0].stdout
    alone = connect([(1, "job.toml")], "--timeout=1")[1]
    assert alone.returncode == 3 and "party 2 (west) has not connected (" in alone.stdout


@pytest.mark.parametrize("lost", [["party_1.crt"], ["party_1.crt", "party_1.key", "mpyc_ca.crt"]])
def test_the_advice_for_a_missing_certificate_works_and_makes_no_second_ca(lost):
    join("south", 1, "--new-ca")
    before = {path.name: path.read_bytes() for path in Path(".config").iterdir()}
    for name in lost:
        os.remove(Path(".config", name))
    advice = error_of(run(FILES[1], "--job=job.toml", "-Isouth"), 2)
    do(re.search("`mpyc-tpsi certs (.*)`", advice)[1])
    do("sign -I 1 party_1.csr")
    for name in "party_1.crt", "mpyc_ca.crt":
        shutil.copy(name, ".config")
    assert Credentials(1).warnings() == []
    kept = {name for name, data in before.items() if Path(".config", name).read_bytes() == data}
    assert kept == {"mpyc_ca.crt", *{"party_1.key"} - set(lost)}


def test_a_ca_that_expires_tomorrow_is_a_warning(monkeypatch):
    monkeypatch.setattr(certs, "CA_VALIDITY", timedelta(days=1))
    join("south", 1, "--new-ca")
    with processes(
        [["-m", "mpyc_tpsi", "check", FILES[1], "--job=job.toml", "-Isouth"]]
    ) as started:
        shown = finish(*started).stdout
    end = re.search(r"warning: .config/mpyc_ca.crt expires on (\S+);", shown)[1]
    assert f"good until {end}" in shown and "party_1.crt expires" not in shown


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("sign party_1.csr -I 1", "there is no mpyc_ca.key here"),
        ("sign party_1.csr -I 2 --new-ca", "is not a request of party 2"),
        ("sign job.toml -I 1", "it must be a request"),
        ("sign party_1.csr", "say whose certificate it is"),
        ("sign -I 1", "needs a request's file"),
        ("request -I south", "with --job a party's name"),
        ("request -I east --job job.toml", "its parties are north, south, west"),
        ("request -I 3 --job job.toml", "-I must be an integer from 0 to 2"),
        ("renew", "certs takes a number of parties"),
    ],
)
def test_what_is_refused(line, words):
    do("request -I 1")
    with pytest.raises(InputError, match=words):
        do(line)
    assert not any(Path().glob("*.crt"))
