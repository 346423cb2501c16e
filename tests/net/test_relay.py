"""Links through the real transit relay on loopback, and connections that go bad."""

import contextlib
import socket
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

from mpyc_tpsi.cli.commands import identity
from mpyc_tpsi.net.membership.membership import Membership
from tests.net.sites import (  # noqa: F401
    FILES,
    Sites,
    command,
    error_of,
    expected_csv,
    is_open,
    line_with,
    lists,
    run,
    run_together,
)
from tests.support import finish, free_base_port, processes


@contextlib.contextmanager
def relay_at(port):
    line = [
        sys.executable,
        "-m",
        "twisted",
        "transitrelay",
        f"--port=tcp:{port}:interface=127.0.0.1",
    ]
    with subprocess.Popen(line, stdout=subprocess.DEVNULL) as relay:
        try:
            while not is_open("127.0.0.1", port):
                assert relay.poll() is None
                time.sleep(0.05)
            yield
        finally:
            relay.kill()


@pytest.fixture(scope="module")
def relay():
    """The port of a relay for the tests that neither stop one nor need it to be absent."""
    with relay_at(port := free_base_port(1)):
        yield port


def write_job(addressed=(), pinned=True, relay=None):
    """Return the relay's port."""
    base = free_base_port(4)
    port = relay or base + 3
    lines = ["version = 3", "min-holders = 2", "ssl = false", f'relay = "127.0.0.1:{port}"']
    for pid in range(3):
        lines += [identity.command(str(pid)) if pinned else "[[party]]"]
        lines += [f'address = "127.0.0.1:{base + pid}"'] * (pid in addressed)
    Path("job.toml").write_text("\n".join(lines))
    return port


def party(pid, *options, **plan):
    return command(FILES[pid], "--job=job.toml", f"-I{pid}", *options, **plan)


def assert_right(done):
    assert [process.returncode for process in done] == [0, 0, 0], done
    assert done[0].stdout == expected_csv()


@pytest.mark.parametrize(("addressed", "pinned"), [((), True), ((0, 2), True), ((), False)])
def test_a_run_in_which_a_party_without_an_address_opens_no_port(addressed, pinned, relay):
    port = write_job(addressed, pinned, relay)
    lines = [party(pid, "--no-ssl") for pid in range(3)]
    with processes(lines[1:2]) as (early,):
        line_with(early, f"at the relay 127.0.0.1:{port}: it has not come to the relay")
        assert "LISTEN" not in {each.status for each in psutil.Process(early.pid).net_connections()}
        with processes(lines[::2]) as (first, last):
            assert_right(done := [finish(first), finish(early), finish(last)])
    assert ("encrypted with TLS" in done[0].stderr) == pinned


def test_a_party_with_a_stale_certificate_for_another_is_the_one_left_out(relay):
    write_job(relay=relay)
    current, remade = (identity.command(name).partition("certificate")[2] for name in "2x")
    Path("stale.toml").write_text(Path("job.toml").read_text().replace(current, remade))
    lines = {pid: party(pid, "--min-parties=2", linger=1) for pid in range(3)}
    lines[1] = [word.replace("job.toml", "stale.toml") for word in map(str, lines[1])]
    done = run_together(lines, [0, 2])
    assert [process.returncode for process in done.values()] == [0, 0], done
    assert "party 1 (1) disagrees on the certificates" in done[0].stderr


def test_a_relay_that_has_joined_two_parties_is_no_longer_doubted(relay):
    write_job(relay=relay)
    with processes([party(0), party(1)]) as (first, _):
        assert "waiting for party 2" in line_with(first, "or it has another job file\n")


def test_a_job_file_cannot_turn_tls_off_at_a_relay():
    write_job(pinned=False)
    assert "--ssl needs" in error_of(run(FILES[0], "--job=job.toml", "-I0"), 2)


def test_check_shows_the_relay_and_tries_it():
    port = write_job()
    check = ["-m", "mpyc_tpsi", "check", "--job=job.toml"]
    shown = run_together({0: [*check, FILES[0], "-I0"]}, [0])[0].stdout
    assert "opens no port" in shown and f"at the relay 127.0.0.1:{port}" in shown
    lines = {pid: [*check, "--connect", f"-I{pid}"] for pid in range(3)}
    down = run_together({1: [*lines[1], "--timeout=2"]}, [1])[1]
    assert down.stdout.count(f"cannot use the relay 127.0.0.1:{port}: connection refused") == 2
    with relay_at(port):
        for done in run_together(lines, lines).values():
            assert "all links are good, and encrypted with TLS" in done.stdout


def test_a_server_that_is_no_relay_is_named():
    with socket.create_server(("127.0.0.1", write_job())) as server:
        server.settimeout(0.05)
        with processes([party(0, "--timeout=3")]) as (process,), contextlib.ExitStack() as stack:
            while process.poll() is None:
                with contextlib.suppress(TimeoutError):
                    stack.enter_context(server.accept()[0]).sendall(b"HTTP/1.1 400\r\n")
            assert "it does not answer as a transit relay" in error_of(finish(process), 3)


@pytest.mark.parametrize("returns", [True, False])
def test_a_relay_that_ends_in_mid_run(returns):
    port, plan = write_job(), {"party": 1, "phase": 1, "fault": "pause", "redial": 4}
    timeout = f"--timeout={60 if returns else 8}"
    with processes([party(pid, timeout, **plan, linger=1) for pid in range(3)]) as started:
        with relay_at(port):
            while not Path("paused").exists():
                assert started[1].poll() is None
                time.sleep(0.01)
        Path("paused").unlink()
        if returns:
            with relay_at(port):
                assert_right([finish(process) for process in started])
        for process in () if returns else started:
            assert "cannot use the relay" in error_of(finish(process), 3)


@pytest.mark.parametrize("fault", ["swallow 0", "half-reset 0"])
@pytest.mark.parametrize("addressed", [(), (0, 1, 2)])
def test_a_silent_link_is_dialled_again(fault, addressed, relay):
    plan = {"party": 1, "phase": 1, "fault": fault, "redial": 60, "stale": 1.5}
    write_job(addressed, pinned=fault != "swallow 0", relay=relay)
    lines = {pid: party(pid, "--no-ssl", **plan) for pid in range(3)}
    assert_right(list(run_together(lines, lines).values()))
    assert Path("swallowed").exists()


def test_a_frozen_party_keeps_its_old_connection_and_comes_back():
    sites = Sites(party=1, phase=1, fault="pause", redial=60, stale=1.5)
    with processes(map(sites.command, range(3))) as started:
        caller, port = psutil.Process(started[0].pid), sites.base + 1
        while (
            sum(each.raddr[1:] == (port,) for each in caller.net_connections()) < 2
            or not Path("paused").exists()
        ):
            assert started[0].poll() is None
            time.sleep(0.05)
        Path("paused").unlink()
        assert_right([finish(process) for process in started])


def test_a_peer_is_not_lost_while_its_relay_is_down():
    membership = Membership(0, 3, 2)
    membership.blocked.add(1)
    for peer in 1, 2:
        membership.hear(peer)
        membership.disconnect(peer)
    membership.timeout = 60
    membership._clock = 61
    membership.review()
    assert membership.seen.keys() == {2}


def test_a_scanner_is_refused_and_idle_callers_are_capped():
    sites = Sites()
    place = "127.0.0.1", sites.base + 1
    with processes([sites.command(1)]) as (early,), contextlib.ExitStack() as stack:
        line_with(early, "waiting for")
        with socket.create_connection(place) as scanner:
            scanner.sendall(b"\0\0\0\xa4\xffSMBr" + bytes(40))
            scanner.shutdown(socket.SHUT_WR)
            line_with(early, "refused a connection: it starts like party 0")
        idle = [stack.enter_context(socket.create_connection(place)) for _ in range(200)]
        idle[99].settimeout(9)  # sooner than an idle caller is dropped anyway
        assert idle[99].recv(1) == b""
        with processes([sites.command(0), sites.command(2)]) as (first, last):
            assert_right([finish(first), finish(early), finish(last)])
