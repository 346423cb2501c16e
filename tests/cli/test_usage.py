"""Bad usage, which is refused before any party starts, and the wording of messages."""

import errno
import inspect
import json
import re
from dataclasses import MISSING

import pytest

from mpyc_tpsi import InputError, PeerError, intersect, read_items, simulate
from mpyc_tpsi.cli import flags
from mpyc_tpsi.cli.console import Console, Forecast
from mpyc_tpsi.core import declare
from mpyc_tpsi.engine.options import Options
from mpyc_tpsi.engine.outcome import failure_of
from mpyc_tpsi.files.reading import ReadOptions
from mpyc_tpsi.messages import Message, Party
from tests.support import ROOT, finish, processes, settings_of


def check(line):
    return settings_of(*line.split())


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("-t 2", "required: FILE"),
        ("a b c", "with -t"),
        ("a b c --threshold 2", "MPyC's corruption threshold"),
        ("a b c -t 1", "threshold must be an integer from 2 to 3"),
        ("a b c -t 4", "threshold must be an integer from 2 to 3"),
        ("a b c -t two", "invalid int value"),
        ("a -t 2", "one file for each party"),
        ("a b c -t 2 -M4", "one file for each party"),
        ("a b -t 2 -M3 -I0", "give one file"),
        ("a -t 2 -I0", "add -M, -P or -C"),
        ("a - c -t 2", "standard input is for one's own party"),
        ("a " * 65 + "-t 2", "from 2 to 64, not 65"),
        ("a b c -t 2 --leaders 3", "a leader must be"),
        ("a b c -t 2 --leaders first", 'leaders must be "all", or indices'),
        ("a b c -t 2 --names x,y", "2 names for 3 parties"),
        ("a b c -t 2 --protocol fast", "invalid choice"),
        ("a b c -t 2 --format yaml", "invalid choice"),
        ("a b c -t 2 --timeout 0", "at least 1 second"),
        ("a b c -t 2 --timeout nan", "at least 1 second"),
        ("a b c -t 2 --pad-to -1", "must be an integer"),
        ("a b c -t 2 -W -1", "--workers must be"),
        ("a b c -t 2 --out x", "unrecognized arguments"),
    ],
)
def test_bad_usage(line, words):
    with pytest.raises(InputError, match=words):
        check(line)


def test_options_may_stand_between_files_and_mpyc_flags_are_accepted():
    options = check("a -t 2 b --leaders 2,0 c -T1 -K 40 --no-log --no-prss --log-level debug").call
    assert (options.threshold, options.leaders) == (2, (0, 2))


def test_the_reference_has_every_option(capsys):
    with pytest.raises(SystemExit):
        flags.parse(["run", "--help"])
    options = set(re.findall(r"(?<= )--?[A-Za-z][a-z-]*", capsys.readouterr().out))
    reference = (ROOT / "docs" / "cli.md").read_text(encoding="utf-8")
    assert {option for option in options if f"`{option}" not in reference} == set()


def test_each_error_has_its_status_and_an_unexpected_one_is_not_quoted():
    assert failure_of(InputError("x")) == (2, "x")
    assert failure_of(PeerError("x", 1)) == (3, "x")
    assert failure_of(KeyboardInterrupt()) == (130, "interrupted")
    assert failure_of(MemoryError()) == (1, "out of memory")
    for error in KeyError("private"), OSError(errno.EMFILE, "private", "private"):
        status, line = failure_of(error)
        assert status == 1 and "private" not in str(line)


def test_messages_name_parties_come_once_and_have_no_control_characters(capsys):
    console = Console().follow(check("a b -t2 --names North,South"))
    for _ in range(2):
        console.note(Message("{}: {} {}", Party(1), "party 0 {}.csv \x1b[2J\n", Party(7)))
    line = r"party 1 (South): party 0 {}.csv \x1b[2J\n party 7"
    assert capsys.readouterr() == ("", f"mpyc-tpsi: {line}\n")


def test_the_time_left_follows_the_pace_since_the_messages_began():
    forecast = Forecast()
    samples = [(0.0, 0), (0.001, 50), (0.1, 60), (0.101, 61), (0.4, 90), (1.0, 150)]
    left = [forecast.seconds_left(*sample) for sample in samples]
    assert left == [None] * 4 + [pytest.approx(60), 0]


@pytest.mark.parametrize(
    "line",
    [
        "-M3 -I1",
        "-M2 -I0 -B2000",
        "-Pa.example:1 -P:2 -P[::1]:3",
        "-Pa.example -Pb.example: -I1 -M5",
        "-Pa.example:1 -Pb.example:2 -I0 -B3000",
        "-Cparties.ini -Pignored.example:1",
    ],
)
def test_the_parties_are_those_that_mpyc_takes_from_the_same_flags(line, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / ".config").mkdir()
    (tmp_path / ".config/parties.ini").write_text("[a]\nhost=a.example\nport=\n[b]\nhost=\nport=9")
    code = "import json; from mpyc.runtime import mpc; "
    code += "print(json.dumps([mpc.pid, *([p.host, p.port] for p in mpc.parties)]))"
    with processes([["-c", code, "--no-log", *line.split()]]) as (process,):
        theirs = finish(process).stdout
    ours = check(f"a -t2 {line}")
    assert [*ours.files, *map(list, ours.addresses)] == json.loads(theirs)


@pytest.mark.parametrize(
    ("function", "options"), [(intersect, Options), (simulate, Options), (read_items, ReadOptions)]
)
def test_each_option_is_a_keyword_with_the_same_default(function, options):
    keywords = inspect.signature(function).parameters
    defaults = {name: each.default for name, each in keywords.items() if name != "threshold"}
    if function is read_items:
        defaults["columns"] = defaults.pop("column") or ()
        defaults |= {"fields": (), "sum_column": None, "attach_column": None}  # the command's own
    declared = {name: each.default for name, each in declare.declared(options).items()}
    assert declare.checked(options, defaults) == {
        name: value for name, value in declared.items() if value not in (None, MISSING)
    }
    assert declared.keys() <= {*defaults, "threshold"}
