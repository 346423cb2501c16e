"""After their installation steps, the README and docs/tutorial.md show what they say."""

import contextlib
import glob
import os
import pty
import re
import shlex
from pathlib import Path

from tests.support import ROOT, finish, free_base_port, processes

README = (ROOT / "README.md").read_text(encoding="utf-8")
PAGE = (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")
LISTS, CHECK, RUN, ROWS, APART = re.split(r"^## .*", PAGE, flags=re.MULTILINE)[2:]


def blocks(step, language):
    return re.findall(rf"```{language}\n([^`]*)```", step)


def arguments(line):
    program, *rest = shlex.split(line)
    assert program == "mpyc-tpsi"
    return ["-m", "mpyc_tpsi", *rest]


def shown_by(step, *more):
    """Run a step's commands at once."""
    (block,) = blocks(step, "sh")
    return on_terminal([[*arguments(line), *more] for line in block.splitlines()])


def on_terminal(commands):
    """Return what these Python processes write to standard output, a terminal."""
    screen, terminal = pty.openpty()
    with open(screen, "rb", buffering=0) as reader:
        with open(terminal, "wb") as writer, processes(commands, stdout=writer) as started:
            for result in map(finish, started):
                assert result.returncode == 0 and "warning" not in result.stderr, result.stderr
        shown = b""
        with contextlib.suppress(OSError):  # a closed terminal ends with an error on Linux
            while chunk := reader.read(4096):
                shown += chunk
    return shown.decode().replace("\r\n", "\n")


def test_the_tutorial(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = re.findall(r"Save this as `(.+?)`", LISTS)
    for name, text in zip(names, blocks(LISTS, "text"), strict=True):
        Path(name).write_text(text)

    for step in CHECK, RUN:
        assert [shown_by(step)] == blocks(step, "text")
    assert shown_by(ROWS) == ""
    assert [Path("matches.csv").read_text()] == blocks(ROWS, "text")
    assert sorted(os.listdir()) == sorted([*names, "matches.csv", "report.html"])
    assert [shown_by(APART, f"-B{free_base_port(3)}")] == blocks(RUN, "text")


def readme_example(program):
    """Return the arguments with which the README runs a program, and the output that it shows."""
    ((line, output),) = re.findall(rf"```console\n\$ \.venv/bin/{program} (.*)\n([^`]*)```", README)
    return shlex.split(line), output


def test_the_script_in_the_readme(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (name,), (script,) = re.findall(r"Save this as `(.+?)`", README), blocks(README, "python")
    Path(name).write_text(script)
    words, output = readme_example("python")
    assert "-M3" in words  # with no -I, so MPyC starts the other two parties
    assert on_terminal([[*words, f"-B{free_base_port(3)}"]]) == output


def test_the_command_in_the_readme(monkeypatch):
    monkeypatch.chdir(ROOT)
    words, output = readme_example("mpyc-tpsi")
    expanded = [path for word in words for path in sorted(glob.glob(word)) or [word]]
    assert on_terminal([["-m", "mpyc_tpsi", *expanded]]) == output
