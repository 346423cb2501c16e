"""A command for each party: finding each other, TLS, and what the others see of a failure."""

import os
import shutil
import signal
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from mpyc_tpsi.cli.commands.certs import make_certificates
from tests.net.sites import (
    FILES,
    SETS,
    Sites,
    command,
    error_of,
    expected_csv,
    is_open,
    line_with,
    lists,  # noqa: F401
    run,
)
from tests.support import finish, free_base_port, processes


def assert_others_say(done, culprit, words):
    for pid in set(done) - {culprit}:
        assert f"party {culprit} {words}" in error_of(done[pid], 3)
        assert FILES[culprit] not in done[pid].stderr


def addresses(base, hosts):
    return [f"-P{host}:{base + i}" for i, host in enumerate(hosts)]


def test_addresses_from_flags_or_a_file_with_tls_and_standard_input():
    make_certificates(3)
    sites = Sites("--ssl", "--stats", record="sent")
    sections = [f"[Party {i}]\nhost = 127.0.0.1\nport = {sites.base + i}\n" for i in range(3)]
    Path(".config/three.ini").write_text("".join(sections))
    commands = [
        sites.command(0, "-W2", file="-"),
        command(FILES[1], "-t2", "--ssl", "-Cthree.ini", "-I1", "-oout.csv"),
        command(FILES[2], "-t2", "--ssl", *addresses(sites.base, ["localhost", "127.0.0.1", ""])),
    ]
    with open(FILES[0]) as file, processes(commands, stdin=file) as started:
        done = [finish(process) for process in started]
    assert [(p.returncode, p.stdout) for p in done] == [(0, expected_csv()), (0, ""), (0, "")]
    assert all("connected; links are encrypted with TLS" in p.stderr for p in done)
    assert "standard input: 6 items" in done[0].stderr and "total" in done[0].stderr
    assert "only a leader learns a result" in done[1].stderr and not os.path.exists("out.csv")
    assert b"private" not in Path("sent").read_bytes()


def test_a_slow_input_is_not_silence():
    sites = Sites("-M2")
    commands = [sites.command(0, due="heartbeats"), sites.command(1, file="-")]
    with processes(commands, stdin=subprocess.PIPE) as (leader, slow):
        line_with(leader, "more than the timeout has passed")
        slow.communicate("\n".join(SETS[1]))
        assert finish(leader).stdout == expected_csv(SETS[:2])


@pytest.mark.parametrize(
    ("protocol", "party", "phase", "fault", "words"),
    [
        ("lean", 0, "connecting", "SIGKILL", "is gone"),
        ("lean", 2, 2, "SIGKILL", "is gone"),
        ("et", 0, 3, "SIGKILL", "is gone"),
        ("st", 1, 1, "SIGINT", "was interrupted"),
        ("et", 0, 3, "SIGTERM", "was interrupted"),
        ("lean", 1, 3, "short", "sent a message of the wrong length"),
        ("st", 2, 3, "headless", "sent a message of the wrong length"),
        ("et", 1, 2, "bug", "failed"),
    ],
)
def test_the_others_name_a_party_that_fails(protocol, party, phase, fault, words):
    tls = ["--ssl"] if protocol == "et" and make_certificates(3) else []
    plan = {"party": party, "phase": phase, "fault": fault}
    if phase == "connecting":  # one of the others may never have met it
        plan["gone"] = [party]
    sites = Sites(f"--protocol={protocol}", "-oout.csv", *tls, **plan)
    done = sites.run()
    assert_others_say(done, party, words)
    assert not os.path.exists("out.csv")
    if words == "was interrupted":
        assert error_of(done[party], 130) == "interrupted"


def test_a_party_that_goes_silent():
    sites = Sites("--names=N,S,W", gone=[1], party=1, phase=3, fault="SIGSTOP")
    done = sites.run({2: sites.command(2, due="timeout")}, wait_for=(0, 2))
    assert_others_say(done, 1, "(S) went silent until the timeout or deadline")


def test_a_party_that_never_comes():
    sites = Sites(gone=[1])
    impatient = sites.command(0, due="timeout", absent=1, when="refused")
    with processes([impatient, sites.command(2)]) as (first, last):
        line_with(first, f"waiting for party 1 at 127.0.0.1:{sites.base + 1}: connection refused")
        Path("refused").touch()
        done = {0: finish(first), 2: finish(last)}
    assert error_of(done[0], 3) == (
        "party 1 did not come before the timeout or deadline (connection refused)"
    )
    assert error_of(done[2], 3).replace(", according to party 0", "") == (
        "party 1 did not come before the timeout or deadline (it has not connected to us)"
    )


@pytest.mark.parametrize(
    ("arguments", "own", "told"),
    [
        (["--min-items=9"], f"{FILES[1]}: it has 6", "stopped because of a problem with its own"),
        (["-t9"], "the threshold must be", "stopped because of a problem with its own"),
        (["--max-size=5"], "more than 5 distinct items", "stopped because its set is too large"),
    ],
)
def test_bad_input_stays_with_the_party_that_has_it(arguments, own, told):
    sites = Sites()
    done = sites.run({1: sites.command(1, *arguments, record="sent")})
    assert own in error_of(done[1], 2)
    assert_others_say(done, 1, told)
    assert b"private" not in Path("sent").read_bytes()


@pytest.mark.parametrize(
    ("arguments", "plan", "words"),
    [
        (["-t3"], {}, "disagrees on the threshold: it has 3, and we have 2"),
        (["--normalize=exact"], {}, "disagrees on the normalisation"),
        (["--column=1", "--column=2"], {"file": "two.csv"}, "disagrees on the number of key"),
        ([], {"version": 99}, "disagrees on the wire version"),
        (["-M4"], {"gone": [3]}, "disagrees on the number of parties"),
        (["--pad-to=2000", "--max-size=2000"], {}, "is too large: it has 2,000"),
    ],
)
def test_a_party_that_disagrees(arguments, plan, words):
    Path("two.csv").write_text("name,email\nAda,ada@example.org\n")
    sites = Sites("--max-size=1000")
    done = sites.run({2: sites.command(2, *arguments, **plan)})
    assert_others_say(done, 2, words)
    assert words.split()[0] in error_of(done[2], 3)


def test_addresses_in_another_order_give_an_error_and_not_a_wrong_result():
    sites = Sites()
    swapped = [f"-P127.0.0.1:{sites.base + i}" for i in (0, 2, 1)]
    done = sites.run({0: command(FILES[0], "-t2", "-I0", *swapped, linger=60)})
    assert "the address of party 1 leads to party 2" in error_of(done[0], 2)
    assert_others_say(done, 0, "stopped because of a problem with its own")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("-M65 -I0", "from 2 to 64, not 65"),
        ("-M3 -I3", "-I must be an integer from 0 to 2"),
        ("-Plocalhost:1 -Plocalhost:2", "say which party this is with -I"),
        ("-P:1 -Plocalhost:2 -I1", "the empty host makes this party 0"),
        ("-P:1 -Plocalhost:http", "they must be HOST:PORT"),
        ("-P:1 -Plocalhost:70000", "the port of party 1 must be"),
        ("-Cmissing.ini", "cannot read .config"),
    ],
)
def test_bad_addresses(arguments, words):
    assert words in error_of(run(FILES[0], "-t2", *arguments.split()), 2)


def test_a_port_in_use():
    base = free_base_port(2)
    with socket.create_server(("127.0.0.1", base + 1)):
        done = run(FILES[1], "-t2", "-M2", "-I1", f"-B{base}")
    assert f"cannot listen on port {base + 1}: address already in use" in error_of(done, 2)


@pytest.mark.skipif(sys.platform != "linux", reason="needs a second loopback address")
@pytest.mark.parametrize("other", ["localhost", "192.0.2.1"])
def test_only_a_run_with_a_remote_party_listens_everywhere_and_warns(other):
    base = free_base_port(2)
    flags = addresses(base, [other, ""])  # the last party dials nobody
    with processes([command(FILES[1], "-t2", *flags, linger=0)]) as (process,):
        first = line_with(process, "mpyc-tpsi")
        remote = other != "localhost"
        assert ("warning: links to other hosts are not encrypted" in first) == remote
        assert is_open("127.0.0.1", base + 1)
        assert is_open("127.0.0.2", base + 1) == remote
        process.send_signal(signal.SIGINT)
        assert error_of(finish(process), 130) == "interrupted"


def test_a_stray_caller_does_not_end_the_run():
    sites = Sites("-M2")
    with processes([sites.command(1)]) as (waiting,):
        line_with(waiting, "6 items")
        with socket.create_connection(("127.0.0.1", sites.base + 1)) as stray:
            stray.sendall(b"GET / HTTP/1.0\r\n\r\n")
            line_with(waiting, "refused a connection: the caller is not a party")
        with processes([sites.command(0)]) as (leader,):
            assert finish(leader).stdout == expected_csv(SETS[:2])


def borrow_index(pid):
    for extension in "crt", "key":
        shutil.copy(f".config/party_2.{extension}", f".config/party_{pid}.{extension}")


def borrow_authority(pid):
    make_certificates(3, Path("other"))
    for extension in "crt", "key":
        shutil.copy(f"other/party_{pid}.{extension}", ".config")


@pytest.mark.parametrize(
    ("spoil", "odd", "words"),
    [
        (borrow_index, 0, "it claims to be party 0, but its certificate does not"),
        (borrow_index, 1, "its certificate is not accepted"),
        (borrow_authority, 0, "its certificate is not accepted"),
        (borrow_authority, 1, "its certificate is not accepted"),
        (None, 0, "check --ssl"),
        (None, 1, "--ssl"),
    ],
)
def test_tls_refuses_a_party_and_says_why(spoil, odd, words):
    make_certificates(3)
    if spoil:
        spoil(odd)
    sites = Sites("-M2", linger=0, unexamined=True)
    commands = [sites.command(i, *(["--ssl"] if spoil or i != odd else [])) for i in range(2)]
    with processes(commands) as started:
        line_with(started[1 - odd], words)
        started[odd].terminate()
        assert "are connected" not in finish(started[odd]).stderr
