"""Parties warn each other when a library that makes their keys differs."""

import json
import unicodedata
from dataclasses import replace
from importlib import metadata
from pathlib import Path

import pytest

from mpyc_tpsi.engine.libraries import has_recent_letters
from mpyc_tpsi.protocols.call.opening import Greeting
from tests.net.sites import FILES, Sites, lists, run_together  # noqa: F401
from tests.support import settings_of

OTHER = """
import importlib.metadata, unicodedata
from mpyc_tpsi.cli.main import main

importlib.metadata.version, unicodedata.unidata_version = lambda name: "99.1", "99.0.0"
main()
"""


def warnings_of(verb, normalize, item):
    """Return what parties 0 and 2 say, where 2 has other versions of everything."""
    for name in FILES:
        Path(name).write_text(item, encoding="utf-8")
    sites = Sites("--quiet", f"--normalize={normalize}")
    lines = {pid: ["-m", "mpyc_tpsi", *verb, *sites.command(pid)[3:]] for pid in range(3)}
    if "--connect" in verb:
        lines = {pid: [word for word in line if word not in FILES] for pid, line in lines.items()}
    lines[2][:2] = "-c", OTHER
    done = run_together(lines, range(3))
    assert [process.returncode for process in done.values()] == [0, 0, 0], done
    return done[0].stderr.splitlines(), done[2].stderr.splitlines()


@pytest.mark.parametrize(
    ("verb", "normalize", "item", "names"),
    [
        (["run"], "phone", "+12025550101", ["phonenumbers"]),
        (["run"], "indicator", "a.example", ["ada-url", "idna"]),
        (["run"], "text", "Straße", []),
        (["run"], "text", "a\ua7c0", ["Unicode"]),
        (["check", "--connect"], "domain", "a.example", ["idna"]),
        (["check", "--connect"], "text", "a", ["Unicode"]),
        (["check", "--connect"], "ip", "192.0.2.1", []),
    ],
)
def test_both_ends_warn_of_those_in_use(verb, normalize, item, names):
    ours, theirs = warnings_of(verb, normalize, item)
    for name, here, there in zip(names, ours, theirs, strict=True):
        own = unicodedata.unidata_version if name == "Unicode" else metadata.version(name)
        other = "99.0.0" if name == "Unicode" else "99.1"
        assert f"warning: {name} is version {other} at party 2, and {own} here" in here
        assert f"{name} is version {own} at party 0 and party 1, and {other} here" in there


def test_which_keys_depend_on_unicode():
    assert not has_recent_letters(["a", ("é", b"\xff"), "東京", "\U0001f600", "₹"])
    assert all(has_recent_letters(["a", ("b", c)]) for c in "\u2c2f\u1ac1\U00050000")


@pytest.mark.parametrize(
    ("libraries", "shown"),
    [
        *(({"idna": v}, {"idna": "unknown"}) for v in ["3\x1b[2J", "3\n", "3 or", "9" * 17, [], 3]),
        *((odd, {}) for odd in [{"idna": "3.11", "run this": "1"}, {}, ["idna"], "idna", None]),
    ],
)
def test_only_a_version_number_of_a_peer_is_shown(libraries, shown):
    greeting = Greeting(0, {}, {"idna": "3.11"})
    data = json.dumps(json.loads(greeting.data) | {"libraries": libraries}).encode()
    assert greeting.other_versions(data) == shown


@pytest.mark.parametrize("character", ["a", "\\", "é", "\U0001f600"])
def test_the_longest_greeting_has_the_size_that_earlier_releases_read(character):
    settings = replace(settings_of(*FILES, "-t2", "--normalize=indicator"), pins=(b"a",) * 3)
    long = ["name of the job", "names of the parties", "retired parties", "leaders"]
    long += ["pattern", "keys that `check` shows"]
    terms = settings.terms() | settings.key_terms()
    versions = dict.fromkeys(["idna", "ada-url", "phonenumbers", "Unicode"], "10.10.100")
    for length in range(200):
        greeting = Greeting(63, terms | dict.fromkeys(long, character * length), versions)
        assert len(greeting.data) == 1024 and greeting.data.startswith(b" " * 4)
