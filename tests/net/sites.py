"""Running the command as its users do, in a directory with a list for each of three parties."""

import json
import socket
import subprocess
from pathlib import Path

import pytest

from tests.support import RIGGED, finish, free_base_port, plaintext_matches, processes

SETS = [[f"private{k}@example.org" for k in range(2 * i, 2 * i + 6)] for i in range(3)]
FILES = [f"private-{i}.txt" for i in range(3)]


@pytest.fixture(autouse=True)
def lists(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, items in zip(FILES, SETS, strict=True):
        Path(name).write_text("\n".join(items))


def expected_csv(sets=SETS, threshold=2, leader=0):
    matches = plaintext_matches(sets, threshold, leader)
    rows = [f"{item},{len(holders)},{';'.join(map(str, holders))}" for item, holders in matches]
    return "\n".join(["element,count,holders", *rows, ""])


def write_job(base, *terms):
    """Write job.toml for three parties, and return its text."""
    lines = ["version = 2", 'name = "nightly"', "min-holders = 2", *terms]
    for pid, name in enumerate(["north", "south", "west"]):
        lines += ["[[party]]", f'name = "{name}"', f'address = "127.0.0.1:{base + pid}"']
    Path("job.toml").write_text(text := "\n".join(lines))
    return text


def command(*arguments, **plan):
    """Return Python's arguments for `run`. With a plan, the command is that of rigged.py."""
    return [*([RIGGED, json.dumps(plan)] if plan else ["-m", "mpyc_tpsi"]), "run", *arguments]


def run(*arguments, **plan):
    with processes([command(*arguments, **plan)], stdin=subprocess.DEVNULL) as (process,):
        return finish(process)


def run_together(commands, wait_for):
    """Run a command for each party in a mapping. Return the completed processes of some."""
    with processes(commands.values()) as started:
        by_party = dict(zip(commands, started, strict=True))
        return {pid: finish(by_party[pid]) for pid in wait_for}


class Sites:
    """Three parties on free ports, each with a command of its own."""

    def __init__(self, *common, **plan):
        self.base, self.common, self.plan = free_base_port(4), common, {"linger": 60, **plan}

    def command(self, pid, *arguments, file=None, **plan):
        flags = ["-t2", "-M3", f"-B{self.base}", f"-I{pid}", *self.common, *arguments]
        return command(file or FILES[pid], *flags, **{**self.plan, **plan})

    def run(self, changed=(), wait_for=(0, 1, 2)):
        """Run all three, with the commands in `changed` for some. Return those waited for."""
        commands = {pid: self.command(pid) for pid in range(3)} | dict(changed)
        return run_together(commands, wait_for)


def error_of(process, status):
    """Return the one error line of a run that must have failed cleanly."""
    lines = process.stderr.splitlines()
    assert (process.returncode, process.stdout) == (status, ""), process.stderr
    assert all(line.startswith("mpyc-tpsi: ") for line in lines), process.stderr
    errors = [line for line in lines if line.startswith("mpyc-tpsi: error: ")]
    assert len(errors) == 1, process.stderr
    return errors[0].removeprefix("mpyc-tpsi: error: ")


def line_with(process, words):
    """Read a running party's messages up to the first with these words."""
    for line in process.stderr:
        if words in line:
            return line
    raise AssertionError(f"it never said {words!r}")


def is_open(host, port):
    with socket.socket() as probe:
        return probe.connect_ex((host, port)) == 0
