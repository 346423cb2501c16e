"""What ties this release to the earlier ones: its version numbers, and their stored matches."""

import json
import pickle

import pytest
from packaging.version import Version

from mpyc_tpsi import Match, __version__
from mpyc_tpsi.cli import flags
from mpyc_tpsi.protocols.call.opening import WIRE_VERSION
from tests.support import ROOT

# The first version that spoke each wire version. Never change the line of a released one.
FIRST_VERSIONS = {
    5: "0.3.0",
    6: "0.4.0",
}

# What each release, named by its commit, made of MATCHES in pickle protocols 0 to 5, in hex.
PICKLES = json.loads((ROOT / "tests/stored/matches.json").read_text())
MATCHES = [Match("é.example", (0, 2)), Match(b"\xff", (0, 1, 2)), Match(("bank", 7), (1, 63))]


def test_a_new_wire_version_comes_with_a_new_version():
    assert list(FIRST_VERSIONS) == list(range(5, WIRE_VERSION + 1))
    versions = list(map(Version, FIRST_VERSIONS.values()))
    assert versions == sorted(set(versions)) and versions[-1] <= Version(__version__)


def test_the_command_and_the_citation_give_the_version(capsys):
    with pytest.raises(SystemExit):
        flags.parse(["-V"])
    assert capsys.readouterr().out == f"mpyc-tpsi {__version__} (wire version {WIRE_VERSION})\n"
    assert f"\nversion: {__version__}\n" in (ROOT / "CITATION.cff").read_text()


@pytest.mark.parametrize("release", PICKLES)
def test_matches_pickled_by_an_earlier_release_load(release):
    assert [pickle.loads(bytes.fromhex(data)) for data in PICKLES[release]] == [MATCHES] * 6
