"""`--extract` finds what `re` does, in a process that ends with whatever ends the reader."""

import os
import re
import signal
import sys
import time
from pathlib import Path

import psutil
import pytest

from mpyc_tpsi.files.cells import Several
from mpyc_tpsi.files.faults import Fault
from mpyc_tpsi.files.reading import matching
from mpyc_tpsi.files.reading.advice import RECIPES
from mpyc_tpsi.files.reading.matching import Matcher
from tests.net.sites import FILES, Sites, command, error_of, lists  # noqa: F401
from tests.support import finish, processes

ENDLESS = "^(a+)+$"
TEXTS = ["cafe\u0301 x² a\x1cb", " a{e} ab ", "", "\udcff\0İı", "address=/a.example/b.example/"]
SCRIPT = f"from mpyc_tpsi import read_items; read_items('slow.txt', extract={ENDLESS!r})"
RUN = command("slow.txt", *FILES[1:], "-t2", "--extract", ENDLESS, "--summary=summary.json")
posix = pytest.mark.skipif(sys.platform == "win32", reason="it sends signals")


@pytest.fixture(autouse=True)
def slow_file(lists):  # noqa: F811
    Path("slow.txt").write_text("a" * 61 + "!")


def busy_helpers(process):
    """Wait until the endless match is under way. Return the matcher and its parent."""
    while True:
        for child in psutil.Process(process.pid).children(recursive=True):
            try:
                if child.cmdline()[-1:] == ["match"] and child.cpu_times().user > 0.2:
                    return [child, child.parent()]
            except psutil.NoSuchProcess:
                pass
        time.sleep(0.1)


def wait_for_the_end(helpers):
    for helper in helpers:
        try:
            while helper.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.02)
        except psutil.NoSuchProcess:
            pass


@pytest.mark.parametrize(
    "expression", [r"\w+", r"\S*", "a{e}", "(x)?(b)", "(?i)i", r"(?<=a)(.)|^c", *RECIPES.values()]
)
def test_it_finds_what_re_does(expression):
    pattern, matcher = re.compile(expression), Matcher(expression)
    group = min(pattern.groups, 1)
    found = [[m[group] for m in pattern.finditer(text.strip()) if m[group]] for text in TEXTS]
    assert matcher.in_cells(TEXTS * 5000) == found * 5000  # more than a pipe holds
    cells = [Several("ab", TEXTS[:2]), Several("ab"), TEXTS[4]]
    assert matcher.in_cells(cells) == [found[0] + found[1], [], found[4]]


def test_reading_leaves_no_process(read):
    before = set(psutil.Process().children())
    assert read("a.txt", "x=1", extract=r"\d").keys == ["1"]
    assert set(psutil.Process().children()) <= before


def test_a_process_that_cannot_start(monkeypatch):
    monkeypatch.setattr(matching, "COMMAND", ["./no-python"])
    with pytest.raises(Fault, match="cannot start"):
        Matcher("a").in_cells(["a"])


@posix
@pytest.mark.parametrize(
    ("arguments", "name"),
    [
        (RUN, "SIGTERM"),
        ([*RUN, "--cluster=local", "-W1"], "SIGINT"),
        (["-m", "mpyc_tpsi", "check", "slow.txt", "--extract", ENDLESS], "SIGTERM"),
        (["-c", SCRIPT], "SIGINT"),
        (RUN, "SIGKILL"),
    ],
)
def test_a_signal_ends_an_endless_match(arguments, name):
    with processes([arguments]) as (process,):
        helpers = busy_helpers(process)
        os.kill(process.pid, getattr(signal, name))
        done = finish(process)
    wait_for_the_end(helpers)
    if SCRIPT in arguments:
        assert "KeyboardInterrupt" in done.stderr
    elif name != "SIGKILL":
        assert error_of(done, 130) == "interrupted"
        assert Path("summary.json").exists() == ("run" in arguments)


def test_the_deadline_ends_an_endless_match():
    with processes([[*RUN, "--deadline=2"]]) as (process,):
        assert "deadline" in error_of(finish(process), 3)
    assert "deadline" in Path("summary.json").read_text()


@posix
def test_a_party_serves_its_links_meanwhile():
    sites = Sites()
    with processes([sites.command(0, "--extract", ENDLESS, file="slow.txt", linger=1)]) as (slow,):
        helpers = busy_helpers(slow)
        with processes([sites.command(1), sites.command(2, file="missing.txt")]):
            assert "party 2" in error_of(finish(slow), 3)
    wait_for_the_end(helpers)


def test_a_matcher_that_is_killed_is_reported():
    with processes([RUN]) as (process,):
        busy_helpers(process)[0].kill()
        assert "slow.txt: the process that matches" in error_of(finish(process), 2)
