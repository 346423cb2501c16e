"""`check`: what it shows, what it refuses, and how near its estimate is."""

import os
import re
import shutil
import socket
from pathlib import Path

import pytest

from mpyc_tpsi import InputError
from mpyc_tpsi.cli import flags
from mpyc_tpsi.cli.commands import check
from mpyc_tpsi.cli.commands.certs import make_certificates
from mpyc_tpsi.cli.console import Console
from tests.net.sites import FILES, Sites, error_of, lists, run  # noqa: F401
from tests.support import finish, free_base_port, processes


def checked(*arguments):
    with processes([["-m", "mpyc_tpsi", "check", *arguments]]) as (process,):
        return finish(process)


def numbers(pattern, text):
    return [int(number.replace(",", "")) for number in re.search(pattern, text, re.M).groups()]


def assert_near(estimate, statistics):
    measured = numbers(r"^total +\S+ +(\S+) +(\S+)", statistics)
    estimated = numbers(r"about (\S+) bytes sent and (\S+) received", estimate)
    assert estimated == pytest.approx(measured, rel=0.1)


@pytest.mark.parametrize(
    ("options", "key", "next_step"),
    [
        ("--column=ip --normalize=ip", '"2001:db8::1"', "give its terms"),
        ("--column=who --column=ip -t2", '"ada\\x1b", "2001:db8:0::1"', "give its parties"),
        ("--column=who --normalize=exact -t2 -M3", '"Ada\\x1b"', "say which party this is"),
    ],
)
def test_a_file_alone_shows_its_keys(capsys, options, key, next_step):
    Path("a.csv").write_text("who,ip\nAda\x1b,2001:DB8:0::1\n")
    check.command(flags.parse(["check", "a.csv", *options.split()])[1], Console())
    read, *_, shown, last = capsys.readouterr().out.splitlines()
    assert read.startswith("a.csv: 1 item") and shown == f"  {key}" and next_step in last


def test_with_a_job_it_shows_the_rest_and_contacts_nobody():
    make_certificates(3)
    base = free_base_port(3)
    tables = [f'[[party]]\nname = "p{i}"\naddress = "127.0.0.1:{base + i}"\n' for i in range(3)]
    Path("job.toml").write_text('min-holders = 2\nleaders = "all"\nssl = true\n' + "".join(tables))
    before = sorted(os.listdir())
    with socket.create_server(("127.0.0.1", base + 2)) as peer:
        done = checked(FILES[1], "--job=job.toml", "-I1", "-oout.csv")
        assert "unrecognized" in error_of(checked(FILES[1], "--job=job.toml", "-I1", "--oops"), 2)
        peer.setblocking(False)
        with pytest.raises(BlockingIOError):
            peer.accept()
    assert (done.returncode, done.stderr, sorted(os.listdir())) == (0, "", before)
    assert done.stdout.count('"private') == 5
    for words in [
        "terms: min-holders 2, protocol lean, colluders 2, leaders 0,1,2, normalize text",
        f"party 2 (p2) at 127.0.0.1:{base + 2}: we connect to it",
        "certificate: names party 1, and is good until 20",
        "output: out.csv can be written",
        "if all 3 lists had 6 items",
    ]:
        assert words in done.stdout


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("-t4", "the threshold must be"),
        ("-t3 --min-parties=2", "cannot be below the threshold"),
        ("-t2 --pad-to=5", "cannot be padded to 5"),
        ("-t2 -o nowhere/out.csv", "cannot write"),
        ("-t2 --listen=:1", "--listen is for one's own party"),
        ("-t2 --ssl", "would refuse .config/party_1.crt"),
    ],
)
def test_it_stops_at_what_would_stop_a_run(options, words):
    make_certificates(3)
    for path in make_certificates(3, Path("other"))[3:5]:
        shutil.copy(path, ".config")
    with pytest.raises(InputError, match=words):
        check.command(flags.parse(["check", *FILES, *options.split()])[1], Console())


@pytest.mark.lean_chooses
@pytest.mark.parametrize(
    "options", ["-t3 --leaders=all", "-t2 --protocol=et", "-t2 --protocol=st --pad-to=40"]
)
def test_the_estimate_for_a_local_run(capsys, options):
    Path("long.txt").write_text("\n".join(map(str, range(40))))
    line = [*FILES[:2], "long.txt", *options.split()]
    check.command(flags.parse(["check", *line])[1], Console())
    assert_near(capsys.readouterr().out, run(*line, "--stats").stderr)


def test_the_estimate_for_a_leader_and_a_client():
    sites = Sites("-t3", "--colluders=1", "--min-parties=3", "--pad-to=2000", "--stats")
    done = sites.run()
    for pid in 0, 2:
        assert_near(checked(*sites.command(pid)[3:]).stdout, done[pid].stderr)


def test_a_file_is_checked_whatever_the_other_terms_are_while_the_threshold_is_lacking(capsys):
    line = ["check", FILES[0], "--protocol=st", "--colluders=0", "--leaders=x", "--timeout=0"]
    check.command(flags.parse(line)[1], Console())
    assert "6 items" in capsys.readouterr().out
