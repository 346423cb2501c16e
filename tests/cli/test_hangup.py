"""SIGHUP, which a run gets when its terminal closes."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from tests.net.sites import FILES, SETS, Sites, command, expected_csv, line_with, lists  # noqa: F401
from tests.support import HANG, processes

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs SIGHUP")


def start(arguments, hangup=signal.SIG_DFL, **options):
    return processes(
        [arguments], preexec_fn=lambda: signal.signal(signal.SIGHUP, hangup), **options
    )


def test_a_closed_terminal_leaves_a_summary_and_no_scratch_folder(tmp_path, monkeypatch):
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setenv("TMPDIR", str(scratch))
    own = Sites().command(0, "--cluster=local", "-W1", "--summary=s.json")
    screen, terminal = os.openpty()
    with start(command(*own[3:]), stderr=terminal, start_new_session=True) as (party,):
        os.close(terminal)
        with open(screen) as lines:
            next(line for line in lines if "1 worker" in line)
            assert os.listdir(scratch)
        os.killpg(party.pid, signal.SIGHUP)
        assert party.wait(HANG) == 130
    assert "interrupted" in json.dumps(json.loads(Path("s.json").read_text()))
    assert not os.listdir(scratch)


def test_under_nohup_the_run_goes_on():
    sites = Sites("-M2")
    own = command(*sites.command(0, file="-")[3:])
    with start(own, signal.SIG_IGN, stdin=subprocess.PIPE) as (party,):
        line_with(party, "waiting for")
        party.send_signal(signal.SIGHUP)
        with processes([sites.command(1)]):
            output, errors = party.communicate("\n".join(SETS[0]), HANG)
    assert (party.returncode, output) == (0, expected_csv(SETS[:2])), errors
