"""`run_parties` in a test, a script and a notebook, and the guide's section on it."""

import functools
import os
import re
import signal
import subprocess
import sys
import threading
from dataclasses import dataclass
from types import SimpleNamespace

import nbclient
import nbformat
import psutil
import pytest

from mpyc_tpsi import InputError, Match, TPSIError, intersect, run_parties
from tests import forkserver
from tests.support import HANG, ROOT, finish, free_base_port, processes

PAGE = (ROOT / "docs" / "scripts.md").read_text(encoding="utf-8")
SECTION = PAGE.split("## Notebooks and tests")[1].split("\n## ")[0]
BLOCK = r"```python\n([^`]*)```\n(?:\n```text\n([^`]*)```)?"
CELL, TEST, REAL_PARTY = re.findall(BLOCK, SECTION)


@pytest.fixture(autouse=True)
def no_party_is_left():
    before = set(psutil.Process().children())
    yield
    left = set(psutil.Process().children()) - before
    assert not [child for child in left if "api.local" in " ".join(child.cmdline())]


@pytest.fixture
def forked(monkeypatch):
    """Fork the parties where that can be done. The tests without this start new interpreters."""
    started = []

    def start(command, **options):
        started.append(forkserver.Forked(command, len(started) % 2, **options))
        return started[-1]

    if forkserver.AVAILABLE:
        stand_in = SimpleNamespace(**vars(subprocess) | {"Popen": start})
        monkeypatch.setattr("mpyc_tpsi.api.local.processes.subprocess", stand_in)
    yield
    assert None not in [process.returncode for process in started]


@dataclass
class Seen:
    matches: list | None
    hosts: set

    def method(self):
        pass


class Refusal(Exception):
    def __init__(self, who, why):
        super().__init__(f"{who}: {why}")


def test_results_output_flags_and_a_restart(capsys):
    async def main(sets):
        from mpyc.runtime import mpc

        await mpc.start()
        matches = await intersect(sets[mpc.pid], 2)
        await mpc.shutdown()
        async with mpc:
            assert await intersect(sets[mpc.pid], 2) == matches
            hosts = {link.laddr.ip for link in psutil.Process().net_connections()}
        print("é", mpc.pid, mpc.options.sec_param)
        print("!", end="", file=sys.stderr)
        return Seen(matches, hosts)

    method, local = Seen.method, {"127.0.0.1"}
    results = run_parties(functools.partial(main, [[1, 2], [2]]), 2, "-K50")
    assert results == [Seen([Match(2, (0, 1))], local), Seen(None, local)]
    assert Seen.method is method
    out, err = capsys.readouterr()
    assert (sorted(out.splitlines()), err) == (["é 0 50", "é 1 50"], "!!")


async def refuse(mpc):
    raise Refusal("bank", "no")


async def unpicklable(mpc):
    raise KeyError(threading.Lock())


async def in_a_coroutine(mpc):
    @mpc.coroutine
    async def divide():
        await mpc.returnType(mpc.SecInt())
        return 1 // 0

    await mpc.output(divide())


@pytest.mark.parametrize(
    ("fail", "kind", "words"),
    [
        (refuse, Refusal, "^bank: no$"),
        (in_a_coroutine, ZeroDivisionError, "by zero"),
        (unpicklable, TPSIError, "party 1 raised KeyError: <unlocked"),
        (lambda mpc: sys.exit(0), TPSIError, "party 1 raised SystemExit: 0"),
        (lambda mpc: os._exit(7), TPSIError, "party 1 died with exit code 7"),
    ],
)
def test_the_failing_party_is_reported_while_the_other_waits_forever(fail, kind, words, forked):
    async def main():
        from mpyc.runtime import mpc

        async with mpc:
            if mpc.pid == 1:
                await fail(mpc)
            await mpc.transfer(0)

    with pytest.raises(kind, match=words) as caught:
        run_parties(main, 2)
    if "died" not in words:
        assert re.search(
            r"(?s)^at party 1\nTraceback.*test_run_parties.py", str(caught.value.__cause__)
        )


def test_a_peer_error_waits_for_its_cause():
    async def main():
        import asyncio

        from mpyc.runtime import mpc

        try:
            await intersect([0.5] if mpc.pid else [1], 2)
        except InputError:
            await asyncio.sleep(1.5)
            raise

    with pytest.raises(InputError, match="float"):
        run_parties(main, 2)


async def secure_result():
    from mpyc.runtime import mpc

    return [mpc.SecInt()(1)]


async def lock_result():
    return threading.Lock()


async def nested():
    run_parties(lock_result, 1)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((secure_result, 1), "secure SecInt32 .* `await mpc.output"),
        ((lock_result, 1), "the result of party 0 cannot be pickled"),
        ((functools.partial(nested, threading.Lock()), 1), "something that it uses, cannot be"),
        ((nested, 1), "a party cannot call run_parties"),
        ((nested, 1, "-T1"), "cannot start with the flags '-T1'"),
        ((nested, 1, "-B9"), "leave out"),
        ((nested, 0), "number of parties"),
        ((None, 2), "async def"),
    ],
)
def test_what_cannot_be_run_or_returned(arguments, words, forked):
    with pytest.raises(InputError, match=words):
        run_parties(*arguments)


FIELDS = """
import logging, sys
from mpyc_tpsi import run_parties

async def main():
    from mpyc.runtime import mpc
    field = mpc.SecFld(101).field
    return field(100), field.array([1, 2]), mpc.SecFld(2**8).field.array([3]), field.array

((x, array, binary, kind),) = run_parties(main, 1)
assert int(x) == 100 and (array * x).value.tolist() == [100, 99] and type(array) is kind
assert int((binary * binary)[0]) == 5
assert "mpyc.runtime" not in sys.modules and not logging.root.handlers
assert sys.argv[1:] == ["--out"]
"""


def test_field_values_come_back_to_a_script_without_a_guard_or_mpyc(tmp_path):
    (tmp_path / "script.py").write_text(FIELDS)
    with processes([[tmp_path / "script.py", "--out"]], fresh=True) as (process,):
        result = finish(process)
    assert (result.returncode, result.stderr) == (0, "")


BUSY = """
import os, signal, subprocess, sys
from mpyc_tpsi import run_parties

async def main():
    child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(300)"])
    print(os.getpid(), child.pid)
    while True:
        pass

signal.signal(signal.SIGINT, signal.default_int_handler)
run_parties(main, 2)
"""


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
@pytest.mark.parametrize("name", ["SIGINT", "SIGKILL"])
def test_the_parties_end_with_the_caller(name):
    def alive(process):
        try:
            return process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    with processes([["-c", BUSY]], fresh=True) as (caller,):
        ids = (caller.stdout.readline() + caller.stdout.readline()).split()
        started = [psutil.Process(int(number)) for number in ids]
        caller.send_signal(getattr(signal, name))
        assert len(started) == 4 and finish(caller).returncode != 0
    for _ in range(200):
        if not (started := list(filter(alive, started))):
            return
        psutil.wait_procs(started, 0.05)
    for process in started:
        process.kill()
    pytest.fail("a process was left")


def printed_by(cells, tmp_path, monkeypatch):
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, cells)))
    nbclient.NotebookClient(notebook, timeout=HANG).execute(cwd=tmp_path)
    return ["".join(output.text for output in cell.outputs) for cell in notebook.cells]


HELPERS = """
from mpyc_tpsi import SecOLE

def types():
    numbers = mpc.SecInt(8, n=5), mpc.SecInt(8, 2**61 - 1), mpc.SecFxp(40, 9), mpc.SecFlt(16)
    return *numbers, mpc.SecFld(2), mpc.SecFld(2**8), mpc.SecFld(101).array, secint.field

made, OLE = types(), SecOLE(mpc.SecFld(101))

@mpc.coroutine
async def square(x) -> secint:
    return x * x
"""
FAILING = """
async def main():
    assert made == types()
    y = await OLE(2, 3, sender=0).evaluate(4, receiver=1)
    if mpc.pid == 1:
        print(y, len(mpc.parties))
    z = await mpc.output(square(mpc.input(secint(7), senders=2)))
    if mpc.pid == 1:
        raise KeyError(z)  # this line

try:
    run_parties(main, 3)
except KeyError as error:
    print(error, "# this line" in str(error.__cause__))
"""


def test_in_a_notebook(tmp_path, monkeypatch):
    printed = printed_by([CELL[0], HELPERS, FAILING], tmp_path, monkeypatch)
    assert printed == [CELL[1], "", "11 3\n49 True\n"]


def test_the_guides_test(tmp_path):
    (tmp_path / "test_it.py").write_text(TEST[0])
    command = ["-m", "pytest", "--import-mode=importlib", "-Werror"]
    with processes([command], fresh=True, cwd=tmp_path) as (process,):
        result = finish(process)
    assert result.returncode == 0 and "1 passed" in result.stdout


def test_a_notebook_as_a_real_party(tmp_path, monkeypatch):
    script, port = re.search(BLOCK, PAGE)[1], f"-B{free_base_port(3)}"
    cell = REAL_PARTY[0].replace('"-M3"', f'"-M3", "{port}"')
    with processes([["-c", script, "-M3", f"-I{i}", port] for i in (1, 2)]) as others:
        assert printed_by([cell], tmp_path, monkeypatch) == [REAL_PARTY[1]]
        assert [finish(process).returncode for process in others] == [0, 0]


def test_a_run_with_one_party_points_here():
    script = "from mpyc.runtime import mpc; import mpyc_tpsi; mpyc_tpsi.intersect([1], 2)"
    with processes([["-c", script]]) as (process,):
        assert "use run_parties(" in finish(process).stderr
