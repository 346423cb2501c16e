"""The package can be imported into a notebook or a test runner, which MPyC itself would upset."""

import asyncio

from mpyc_tpsi import Match, simulate
from tests.support import finish, processes

SCRIPT = """
import asyncio, logging, sys

def state():
    root = logging.getLogger()
    return list(sys.argv), list(root.handlers), root.level, root.manager.disable

before = state()
from mpyc_tpsi import *

assert asyncio.run(simulate([[1], [1], [2]], 2))[0] == [Match(1, (0, 1))]
for call in intersect, secure_intersect:
    try:
        call([1], 2)
    except InputError as error:
        print(error)
assert state() == before and "mpyc" not in sys.modules
"""


def test_import_and_simulate_leave_arguments_and_logging_alone():
    command = ["-c", SCRIPT, "-f", "kernel.json", "--no-log", "--out", "-T", "1"]
    with processes([command], fresh=True) as started:
        result = finish(started[0])
    assert (result.returncode, result.stderr) == (0, "")
    assert result.stdout == "MPyC is not set up: start with `from mpyc.runtime import mpc`\n" * 2


def test_simulate_shares_a_running_loop():
    async def cell():
        calls = [simulate([[x, 0], [x], [x]], 3) for x in (1, 2)]
        return await asyncio.gather(*calls)

    assert asyncio.run(cell()) == [[[Match(x, (0, 1, 2))], None, None] for x in (1, 2)]
