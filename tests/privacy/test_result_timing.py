"""Decoding takes time for each match, so no peer may be waiting on the leader then."""

import asyncio
from pathlib import Path

import pytest

from mpyc_tpsi import simulate
from mpyc_tpsi.core.algebra import decoder, pair_decoder
from mpyc_tpsi.net.links.memory import MemoryNetwork
from tests.net.sites import Sites, expected_csv, lists  # noqa: F401
from tests.support import run_parties

SCRIPT = """
from mpyc.runtime import mpc
from mpyc_tpsi import intersect
from mpyc_tpsi.core.algebra import decoder
from mpyc_tpsi.net.links.hub import Hub

post, read = Hub.post, decoder.find_holders
Hub.post = lambda *args: print("frame") or post(*args)
decoder.find_holders = lambda *args: print("result") or read(*args)
mpc.run(mpc.start())
mpc.run(intersect(["a"], 2, leaders="all"))
mpc.run(mpc.shutdown())
"""


@pytest.mark.parametrize(
    ("protocol", "t", "module"), [("lean", 2, decoder), ("pairs", 3, pair_decoder)]
)
def test_shares_are_decoded_after_the_last_frame(protocol, t, module, monkeypatch):
    events = []
    post, read = MemoryNetwork.post, module.find_holders
    monkeypatch.setattr(MemoryNetwork, "post", lambda *args: events.append("frame") or post(*args))
    monkeypatch.setattr(module, "find_holders", lambda *a: events.append("result") or read(*a))
    asyncio.run(simulate([["a"], *[["a", "b"]] * (t - 1)], t, protocol=protocol, leaders=[0, 1]))
    assert events[events.index("result") :] == ["result", "result"]


def test_so_they_are_in_intersect():
    for process in run_parties(["-c", SCRIPT], 2):
        assert process.stdout.split()[-2:] == ["frame", "result"], process.stderr


def test_so_they_are_in_the_command_which_has_closed_its_port_too():
    sites = Sites("--leaders=1")
    assert sites.run({1: sites.command(1, record="sent")})[1].stdout == expected_csv(leader=1)
    frames, decoded, later = Path("sent").read_bytes().partition(b"<decoded>")
    assert frames and decoded and not later
