import errno
import os
import pickle
import pty
import subprocess
import sys
import tty
from pathlib import Path

import pytest

from mpyc_tpsi.errors import InputError
from mpyc_tpsi.files.writing import Destination, write_results

CSV = "element,count,holders\na.example,2,0;2\n"

WRITER = """
import pickle, sys
from mpyc_tpsi.files.writing import write_results
with open("job", "rb") as job:
    write_results(*pickle.load(job))
"""


def start_writer(result, stdout, **options):
    """Write a result from a new process, whose locale knows only ASCII."""
    Path("job").write_bytes(pickle.dumps((Destination(**options), [result])))
    env = {**os.environ, "PYTHONIOENCODING": "ascii", "PYTHONPATH": os.pathsep.join(sys.path)}
    command = [sys.executable, "-c", WRITER]
    return subprocess.Popen(command, stdout=stdout, stderr=subprocess.PIPE, env=env)


def finish(writer):
    with writer:
        assert writer.stderr.read() == b""
    assert writer.returncode == 0


@pytest.mark.parametrize(
    ("path", "format", "start"),
    [("a.csv", None, CSV), ("a.JSON", None, "[\n"), ("a", None, CSV), ("a.json", "csv", CSV)],
)
def test_new_file_is_private_and_has_its_format(make_result, printed, path, format, start):
    assert printed(make_result(), path=path, format=format) == ""
    assert Path(path).read_text().startswith(start)
    assert os.stat(path).st_mode & 0o777 == 0o600
    assert os.listdir() == [path]


def test_link_stays_and_its_target_keeps_its_mode(make_result, printed):
    Path("target").write_text("old")
    os.chmod("target", 0o640)
    os.symlink("target", "link.csv")
    printed(make_result(), path="link.csv")
    assert os.readlink("link.csv") == "target"
    assert Path("target").read_text() == CSV
    assert os.stat("target").st_mode & 0o777 == 0o640


def test_named_pipe_is_written_in_place(make_result, printed):
    os.mkfifo("pipe")
    with open(os.open("pipe", os.O_RDONLY | os.O_NONBLOCK)) as reader:
        printed(make_result(), path="pipe")
        assert reader.read() == CSV


def test_dash_is_standard_output(make_result, printed):
    assert printed(make_result(), path="-") == CSV
    assert os.listdir() == []


def test_party_without_a_result_writes_nothing(printed):
    assert printed(path="a.csv", report="a.html") == ""
    assert os.listdir() == []


@pytest.mark.parametrize(
    ("failure", "raised"),
    [(OSError(errno.ENOSPC, "No space"), InputError), (KeyboardInterrupt(), KeyboardInterrupt)],
)
def test_failure_in_the_second_file_changes_nothing(make_result, monkeypatch, failure, raised):
    synced = []

    def fsync(descriptor):
        if synced:
            raise failure
        synced.append(descriptor)

    monkeypatch.setattr(os, "fsync", fsync)
    Path("a.csv").write_text("old")
    with pytest.raises(raised):
        write_results(Destination(path="a.csv", report="a.html"), [make_result()])
    assert os.listdir() == ["a.csv"]
    assert Path("a.csv").read_text() == "old"


def test_redirected_dev_stdout_is_appended_to_in_utf8(make_result):
    Path("log").write_text("old\n")
    with open("log", "ab") as log:
        finish(start_writer(make_result(["é"]), log, path="/dev/stdout"))
    assert Path("log").read_bytes() == "old\nelement,count,holders\né,2,0;2\n".encode()


@pytest.mark.parametrize("matches", [1, 20_000])
def test_closed_pipe_is_no_error(make_result, matches):
    read_end, write_end = os.pipe()
    os.close(read_end)
    with open(write_end, "wb") as pipe:
        finish(start_writer(make_result(["a.example"] * matches), pipe))


@pytest.mark.parametrize("by_name", [False, True])
@pytest.mark.parametrize(
    ("format", "expected"),
    [
        (None, r"a\x1b[2J\x9b\u202e      2  0, 2"),
        ("csv", r"a\x1b[2J\x9b\u202e,2,0;2"),
        ("json", r'"a\u001b[2J\u009b\u202e"'),
    ],
)
def test_terminal_gets_no_control_characters(make_result, format, expected, by_name):
    screen, terminal = pty.openpty()
    tty.setraw(terminal)
    result = make_result(["a\x1b[2J\x9b\u202e"])
    if by_name:
        write_results(Destination(format, os.ttyname(terminal)), [result])
    else:
        finish(start_writer(result, terminal, format=format))
    os.write(terminal, b"END")
    shown = b""
    while not shown.endswith(b"END"):
        shown += os.read(screen, 4096)
    os.close(screen)
    os.close(terminal)
    assert expected in shown.decode()
    assert shown.decode().replace("\n", "").isprintable()
