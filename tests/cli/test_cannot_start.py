"""A party that cannot start tells the others, whose timeout here is longer than a test may take."""

import asyncio
from datetime import timedelta
from pathlib import Path

import pytest

from mpyc_tpsi.cli.commands import certs
from tests.net.sites import SETS, Sites, error_of, expected_csv, line_with, lists  # noqa: F401
from tests.support import finish, processes

OWN_PROBLEM = "stopped because of a problem with its own input or options"


def assert_told(done, culprit, own, told):
    assert own in error_of(done.pop(culprit), 2)
    for process in done.values():
        assert error_of(process, 3).startswith(f"party {culprit} {told}")


@pytest.mark.parametrize(
    ("culprit", "argument", "words"),
    [(0, "--timeout=soon", "invalid float value"), (2, "extra.txt", "give one file")],
)
def test_a_bad_option(culprit, argument, words):
    certs.make_certificates(3)
    sites = Sites("--ssl")
    assert_told(sites.run({culprit: sites.command(culprit, argument)}), culprit, words, OWN_PROBLEM)


def test_a_job_file_with_a_bad_term():
    sites = Sites()
    tables = [f'[[party]]\naddress = "127.0.0.1:{sites.base + i}"\n' for i in range(3)]
    Path("job.toml").write_text("min-holder = 2\n" + "".join(tables))
    command = [word for word in sites.command(1, "--job=job.toml") if word != "-M3"]
    assert_told(sites.run({1: command}), 1, "job.toml, line 1: unknown key", OWN_PROBLEM)


def test_an_expired_certificate_with_min_parties(monkeypatch):
    lasting = certs._party_certificate

    def certificate(party, *keys):
        days = {0: 10, 1: 365, 2: -0.5}[party]
        monkeypatch.setattr(certs, "VALIDITY", timedelta(days=days))
        return lasting(party, *keys)

    monkeypatch.setattr(certs, "_party_certificate", certificate)
    certs.make_certificates(3)
    done = Sites("--ssl", "--min-parties=2", due="halfway", absent=1).run()
    assert "has expired; renew it" in error_of(done[2], 2)
    assert (done[0].returncode, done[0].stdout) == (0, expected_csv(SETS[:2]))
    assert "party 2 did not come" in done[0].stderr
    assert "party_0.crt expires on" in done[0].stderr and "expires" not in done[1].stderr


def test_listening_behind_a_forwarder_that_is_up_before_the_party():
    """As with a tunnel, a call is accepted and then closed until the party is there."""
    certs.make_certificates(2)
    sites = Sites("-M2", "--ssl")
    outer, inner = sites.base + 1, sites.base + 2

    async def copy(reader, writer):
        while data := await reader.read(2**16):
            writer.write(data)
        writer.close()

    async def forward(reader, writer):
        try:
            inward = await asyncio.open_connection("127.0.0.1", inner)
            await asyncio.gather(copy(reader, inward[1]), copy(inward[0], writer))
        except OSError:
            refused.set()
            writer.close()

    async def run():
        async with await asyncio.start_server(forward, "127.0.0.1", outer):
            with processes([sites.command(0)]) as (leader,):
                await refused.wait()
                with processes([sites.command(1, f"--listen=localhost:{inner}")]):
                    return await asyncio.to_thread(finish, leader)

    refused = asyncio.Event()
    assert asyncio.run(run()).stdout == expected_csv(SETS[:2])
