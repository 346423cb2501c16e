"""What tests in several folders need: the plaintext oracle, free ports and real processes."""

import asyncio
import contextlib
import os
import random
import socket
import subprocess
import sys
from pathlib import Path

from mpyc_tpsi.cli import flags, settings
from mpyc_tpsi.engine.options import Options
from mpyc_tpsi.net.links import memory
from mpyc_tpsi.protocols.call.opening import open_call
from mpyc_tpsi.protocols.call.seeds import Seeds
from mpyc_tpsi.protocols.call.shard import Shard
from tests import forkserver

ROOT = Path(__file__).parent.parent
RIGGED = ROOT / "tests/net/rigged.py"
PROTOCOLS = ["lean", "pairs", "et", "st"]
HANG = 120  # seconds after which a process counts as hung


def plaintext_matches(sets, threshold, leader=0):
    """Return the (element, holders) pairs that a leader must get, computed in the clear."""
    held = [set(items) for items in sets]
    pairs = [
        (item, tuple(i for i, items in enumerate(held) if item in items))
        for item in dict.fromkeys(sets[leader])
    ]
    return [(item, holders) for item, holders in pairs if len(holders) >= threshold]


def plaintext_list(sets, threshold, leaders=None):
    """Return the matches of these leaders, or of all parties, each once and sorted."""
    leaders = range(len(sets)) if leaders is None else leaders
    return sorted({pair for i in leaders for pair in plaintext_matches(sets, threshold, i)})


def in_memory(parties, body):
    """Run `await body(session)` at each party, after an opening exchange. Return the results."""

    async def party(session):
        await open_call(session, {}, 0)
        return await body(session)

    return asyncio.run(memory.run_parties(parties, party))


async def prepared_shard(session, terms, digests):
    return await Shard(session, terms, digests).set_up(Seeds.draw(session, terms))


def free_base_port(count):
    """Return the first of `count` free ports, below those that outgoing connections draw from."""
    worker = int(os.environ.get("PYTEST_XDIST_WORKER", "gw0")[2:]) % 10
    while True:
        base = 21000 + 1000 * worker + random.SystemRandom().randrange(1000 - count)
        with contextlib.suppress(OSError), contextlib.ExitStack() as stack:
            for port in range(base, base + count):
                stack.enter_context(socket.create_server(("127.0.0.1", port)))
            return base


@contextlib.contextmanager
def processes(commands, fresh=False, **options):
    """Start Python with each list of arguments, and leave none of the processes behind.

    Where it can be, each is forked with the package imported. `fresh` starts a new interpreter.
    """
    forkable = options.keys() <= {"stdin", "stdout", "cwd", "start_new_session"}
    fresh = fresh or not forkserver.AVAILABLE or not forkable
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, **options}
    with contextlib.ExitStack() as stack:
        started = []
        for index, arguments in enumerate(commands):
            command = [sys.executable, *map(str, arguments)]
            if fresh:
                process = subprocess.Popen(command, **options)
            else:
                process = forkserver.Forked(command, index % 2, **options)
            started.append(stack.enter_context(process))
            stack.callback(process.kill)
        yield started


def finish(process):
    """Wait for a process, and return it as subprocess.run would."""
    stdout, stderr = process.communicate(timeout=HANG)
    return subprocess.CompletedProcess(process.args, process.returncode, stdout, stderr)


def run_parties(arguments, parties, **options):
    """Run a script and its arguments as real MPyC parties. Return each completed process."""
    flags = [f"-M{parties}", f"-B{free_base_port(parties)}", "--no-log"]
    commands = [[*arguments, *flags, f"-I{i}"] for i in range(parties)]
    with processes(commands, **options) as started:
        return [finish(process) for process in started]


def settings_of(*words):
    """Return the settings of `run` with these arguments."""
    return settings.for_run("run", settings.merged(flags.parse(["run", *map(str, words)])[1]))


def options_of(parties, threshold, **given):
    return Options.of({"threshold": threshold, **given}, parties)
