"""A script and the command that meet in one run."""

import pytest

from mpyc_tpsi.cli.commands.certs import make_certificates
from tests.net.sites import Sites, error_of, lists  # noqa: F401

SCRIPT = """
from mpyc.runtime import mpc
from mpyc_tpsi import PeerError, intersect

async def main():
    async with mpc:
        try:
            await intersect(["a"], 2)
        except PeerError as error:
            print(error)

mpc.run(main())
"""


@pytest.mark.parametrize(
    ("script", "flags"),
    [(0, []), (2, ["--ssl"]), (1, ["--no-prss"])],
)
def test_both_ends_say_so(script, flags):
    make_certificates(3)
    sites = Sites(*flags)
    own = ["-c", SCRIPT, "-M3", f"-B{sites.base}", f"-I{script}", "--no-log", *flags]
    done = sites.run({script: own})
    told = done.pop(script)
    assert (told.returncode, told.stderr) == (0, "")
    assert "runs the mpyc-tpsi command, which cannot share a run with a script" in told.stdout
    for process in done.values():
        assert error_of(process, 3).startswith(f"party {script} runs a script, which cannot")
