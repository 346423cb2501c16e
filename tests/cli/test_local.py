"""Local runs from end to end: the options, and what is left when something fails."""

import contextlib
import fcntl
import json
import os
import pty
import re
import socket
import struct
import sysconfig
import termios
from pathlib import Path

import pytest

from mpyc_tpsi.cli.commands.certs import make_certificates
from tests.net.sites import FILES, SETS, command, error_of, expected_csv, lists, run  # noqa: F401
from tests.support import HANG, PROTOCOLS, finish, free_base_port, plaintext_matches, processes

SCRIPT = Path(sysconfig.get_path("scripts"), "mpyc-tpsi")


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_the_result_is_alone_on_standard_output_and_an_empty_list_is_a_warning(protocol):
    Path("empty.txt").touch()
    done = run(*FILES, "empty.txt", "-t2", "--protocol", protocol, "--stats")
    assert (done.returncode, done.stdout) == (0, expected_csv())
    assert f"party 1: {FILES[1]}: 6 items" in done.stderr
    assert "warning: party 3: empty.txt: there are no items" in done.stderr
    assert "all 4 parties are connected; links are not encrypted (all on loopback)" in done.stderr
    assert "4 of the 6 items of party 0 have at least 2 holders" in done.stderr
    assert re.search(r"^set-up .*^total +[\d.]+ +[\d,]+ +[\d,]+$", done.stderr, re.M | re.S)


@pytest.mark.skipif(not SCRIPT.exists(), reason="the package is not installed")
def test_the_script_is_the_same_program_and_can_be_quiet():
    line = [SCRIPT, "run", *FILES, "-t3", "-M3", "-W1", "--quiet"]
    with processes([line], fresh=True) as (process,):
        done = finish(process)
    assert (done.returncode, done.stdout, done.stderr) == (0, expected_csv(threshold=3), "")


def test_several_leaders_with_names_padding_tls_and_files():
    make_certificates(3)
    options = "--leaders all --names N,S,W --pad-to 50 --ssl -o out.json --report r.html"
    done = run(*FILES, "-t2", *options.split())
    assert (done.returncode, done.stdout) == (0, "")
    assert "links are encrypted with TLS" in done.stderr
    assert json.loads(Path("out.json").read_text()) == [
        {"leader": name, "element": item, "count": len(held), "holders": ["NSW"[i] for i in held]}
        for leader, name in enumerate("NSW")
        for item, held in plaintext_matches(SETS, 2, leader)
    ]
    assert SETS[2][0] in Path("r.2.html").read_text(encoding="utf-8")


def test_compound_keys_are_normalised_and_keep_the_leaders_spelling():
    Path("a.csv").write_text("bank,account\nX,0041-7\nY,0041-7\nX,9\n")
    Path("b.csv").write_text("Account;note;Bank\n0041 7;;x\n9;;Y\n")
    options = "--column bank --column account --normalize account --leaders 1"
    done = run("a.csv", "b.csv", "-t2", *options.split())
    assert done.stdout == "element_1,element_2,count,holders\nx,0041 7,2,0;1\n"


def test_no_match_is_a_success_even_with_standard_error_broken():
    Path("other.txt").write_text("nobody@example.org")
    reader, writer = os.pipe()
    os.close(reader)
    with processes([command(FILES[0], "other.txt", "-t2", "--stats")], stderr=writer) as (process,):
        os.close(writer)
        done = finish(process)
    assert (done.returncode, done.stdout) == (0, "element,count,holders\n")


def test_a_terminal_gets_one_bar_for_the_whole_run_and_then_a_table():
    ours, theirs = pty.openpty()
    fcntl.ioctl(theirs, termios.TIOCSWINSZ, struct.pack("4H", 24, 80, 0, 0))
    code = "from mpyc_tpsi.cli import console, main; console._BAR_AFTER = 0; main.main()"
    shown = b""
    line = ["-c", code, "run", *FILES, "-t3", "--leaders=all"]
    every_step = {**os.environ, "TQDM_MININTERVAL": "0"}
    with processes([line], stdout=theirs, stderr=theirs, env=every_step) as started:
        os.close(theirs)
        with contextlib.suppress(OSError), open(ours, "rb", buffering=0) as terminal:
            while data := terminal.read(4096):
                shown += data
        assert started[0].wait(HANG) == 0
    assert re.search(r"\d%\|.*element +count +holders.*3 +0, 1, 2", shown.decode(), re.S)
    assert shown.count(b"at least 3") == 3  # each leader's matches are counted once
    steps = [int(percent) for percent in re.findall(r"(\d+)%\|", shown.decode())]
    assert steps == sorted(steps) and len(set(steps)) > 3 and steps[-1] > 90
    assert re.search(r"\| \d\d:\d\d, \d\d:\d\d left", shown.decode())


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ([FILES[0], "missing.txt"], "party 1: missing.txt: cannot be read"),
        ([*FILES, "--max-size", "5"], "more than 5 distinct items"),
        ([*FILES, "--pad-to", "5"], "6 distinct items cannot be padded to 5"),
        ([*FILES, "--ssl"], "--ssl needs .config"),
        ([*FILES, "--report", "nowhere/r.html"], "cannot write 'nowhere/r.html'"),
        ([FILES[0]] * 65, "from 2 to 64, not 65"),
    ],
)
def test_bad_input_is_shown_in_the_words_of_the_party_that_has_it(arguments, words):
    Path("out.csv").write_text("old")
    assert words in error_of(run(*arguments, "-t2", "-o", "out.csv"), 2)
    assert Path("out.csv").read_text() == "old"


def test_a_port_in_use():
    base = free_base_port(3)
    with socket.create_server(("127.0.0.1", base + 2)):
        message = error_of(run(*FILES, "-t2", f"-B{base}"), 2)
    assert message.startswith(f"cannot listen on port {base + 2}: address already in use")


@pytest.mark.parametrize(
    ("party", "phase", "fault", "status", "words"),
    [
        (1, "connecting", "SIGKILL", 3, "party 1 is gone"),
        (0, 3, "SIGKILL", 3, "party 0 is gone"),
        (2, 3, "short", 3, "party 2 sent a message of the wrong length"),
        (2, 2, "bug", 1, "party 2: unexpected KeyError at"),
        (1, 3, "launcher SIGINT", 130, "interrupted"),
        (1, "connecting", "launcher SIGTERM", 130, "interrupted"),
    ],
)
def test_a_failure_leaves_no_file_and_no_process(party, phase, fault, status, words):
    # A party that outlived the launcher would hold the pipes open, and `run` would not return.
    done = run(*FILES, "-t2", "-oout.csv", "--report=r.html", party=party, phase=phase, fault=fault)
    assert words in error_of(done, status)
    assert sorted(os.listdir()) == FILES


def test_the_parties_end_with_a_launcher_that_is_killed():
    done = run(*FILES, "-t2", "-oout.csv", "--quiet", party=1, phase=2, fault="launcher SIGKILL")
    assert (done.returncode, done.stdout, done.stderr) == (-9, "", "")
    assert sorted(os.listdir()) == FILES


def test_a_stopped_party_is_named_and_removed():
    done = run(*FILES[:2], "-t2", due="timeout", party=1, phase=2, fault="SIGSTOP")
    assert error_of(done, 3) == "party 1 went silent until the timeout or deadline"
