"""The ways of Windows and macOS, simulated."""

import errno
import os
import shlex
import subprocess
import sys
from multiprocessing import Pipe, connection
from pathlib import Path

import pytest

from mpyc_tpsi.cli import flags, platform, settings
from mpyc_tpsi.cli.console import Console
from mpyc_tpsi.engine.outcome import failure_of
from mpyc_tpsi.net.links.connect import describe
from tests.net.sites import FILES, SETS, expected_csv, lists  # noqa: F401
from tests.support import HANG

SPAWNING = (
    "from mpyc_tpsi.cli import main, platform; platform.start_method = lambda: 'spawn'; main.main()"
)


def in_bash(before, code, line):
    python = shlex.join([sys.executable, "-c", code])
    script = f"{before}; exec {python} run {line}"
    return subprocess.run(["bash", "-c", script], capture_output=True, text=True, timeout=HANG)


def test_wildcards_are_expanded_on_windows_alone(monkeypatch):
    os.mkdir("[old]")
    for name in "site1.txt", "Site2.txt", "site0.txt":
        Path("[old]", name).touch()
    line = ["run", "first", "[old]/?ite*.txt", "none*.txt", "-t2"]
    assert settings.merged(flags.parse(line)[1])["files"] == line[1:4]
    monkeypatch.setattr(sys, "platform", "win32")
    sites = ["[old]/site0.txt", "[old]/site1.txt", "[old]/Site2.txt"]
    assert settings.merged(flags.parse(line)[1])["files"] == ["first", *sites, "none*.txt"]


@pytest.mark.parametrize(
    ("number", "winerror", "words"),
    [
        (errno.EINVAL, 1225, "connection refused"),
        (errno.EINVAL, 64, "connection reset by peer"),
        (10048, None, "address already in use"),
        (errno.EINVAL, 1450, "Windows error 1450"),
        (errno.EINVAL, None, "invalid argument"),
    ],
)
def test_windows_errors_are_read_by_their_own_numbers(number, winerror, words):
    error = OSError(number, "private")
    error.winerror = winerror
    assert describe(error) == words and failure_of(error) == (1, f"the system reports: {words}")


def test_nul_says_that_it_is_a_terminal_and_has_no_size(monkeypatch):
    with open("nul", "w") as nul:
        monkeypatch.setattr(nul, "isatty", lambda: True, raising=False)
        monkeypatch.setattr(sys, "stderr", nul)
        console = Console()
        console.progress("hashing", 0.5)
        console.wipe_progress()
    assert Path("nul").read_text() == ""


def test_spawned_parties_read_the_output_of_commands_with_few_descriptors():
    line = f"<(cat {FILES[0]}) {FILES[1]} <(cat {FILES[2]}) -t2"
    done = in_bash("ulimit -Sn 12", SPAWNING, line)
    assert (done.returncode, done.stdout) == (0, expected_csv()), done.stderr


def test_many_parties_do_not_run_out_of_descriptors():
    code = "from mpyc_tpsi.cli.main import main; main()"
    done = in_bash("ulimit -Sn 24", code, " ".join(FILES * 3) + " -t9 --protocol=et")
    assert (done.returncode, done.stdout) == (0, expected_csv(SETS * 3, 9)), done.stderr


def test_64_parties_are_more_than_windows_can_wait_for_at_once(monkeypatch):
    def wait(pipes, timeout):
        assert len(pipes) <= 63
        return real_wait(pipes, timeout)

    real_wait, pairs = connection.wait, [Pipe(duplex=False) for _ in range(64)]
    monkeypatch.setattr(connection, "wait", wait)
    ours = [reader for reader, _ in pairs]
    assert platform.first_ready(ours, deadline=0.0) is None
    pairs[63][1].send("done")
    assert platform.first_ready(ours, deadline=None) is ours[63]
