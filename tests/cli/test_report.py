"""`-o report.html`, and what the report calls the parties of a local run."""

import json
import os
import re
from pathlib import Path

import pytest

from mpyc_tpsi import InputError
from mpyc_tpsi.cli.commands.local import names_from_files
from mpyc_tpsi.files.writing import check_destination
from tests.net.sites import FILES, lists, run  # noqa: F401
from tests.support import settings_of


def outputs(options, leaders):
    return check_destination(settings_of(*FILES, "-t2", *options.split()).output, leaders, FILES)


def test_each_leader_gets_a_page_that_names_the_files_and_saves_indices():
    os.rename(FILES[1], hostile := "<b>\u202e.txt")
    done = run(FILES[0], hostile, FILES[2], "-t3", "--leaders=0,1", "-o", "r.html")
    assert (done.returncode, done.stdout) == (0, "")
    assert done.stderr.count("2 of the 6 items") == 2
    assert sorted(path.name for path in Path().glob("r*")) == ["r.0.html", "r.1.html"]
    page = Path("r.1.html").read_text(encoding="utf-8")
    assert r"Matches of <bdi>&lt;b&gt;\u202e.txt</bdi>" in page and "<b>" not in page
    data = json.loads(re.search('id="data">(.*?)</script>', page, re.S)[1])
    assert data["labels"] == data["titles"] == [FILES[0], r"<b>\u202e.txt", FILES[2]]
    assert data["csvEndings"] == ["3,0;1;2"]


@pytest.mark.parametrize(
    ("options", "leaders", "paths"),
    [
        ("-o r.HTM", [0], ["r.HTM"]),
        ("-o r.html --report r.html", [0], ["r.html"]),
        ("-o r.html", [0, 2], ["r.0.html", "r.2.html"]),
        ("-o r.html", [], []),
        ("-o r.html --format csv --report s.html --rows", [0], ["r.html", "s.html"]),
    ],
)
def test_what_is_written(options, leaders, paths):
    assert outputs(options, leaders) == paths


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("-o r.html --report s.html", "both ask for the report"),
        ("-o r.html --rows", "cannot show --rows"),
        ("-o nowhere/r.html", "cannot write 'nowhere/r.html'"),
    ],
)
def test_what_is_refused(options, words):
    with pytest.raises(InputError, match=words):
        outputs(options, [0])


@pytest.mark.parametrize(
    ("paths", "names"),
    [
        (["in/a.csv", None, "in/b.csv"], ("a.csv", "Party 1", "b.csv")),
        (["x/a.csv", "y/a.csv"], ("x/a.csv", "y/a.csv")),
        (["/dev/fd/63", "/dev/fd/62"], ("/dev/fd/63", "/dev/fd/62")),
        (["1", "0"], ("1 (party 0)", "0 (party 1)")),
        (["a", "a", "a (party 0)"], ("a (party 0)", "a (party 1)", "a (party 0) (party 2)")),
        (["é b", "e\u0301  b"], ("é b (party 0)", "e\u0301  b (party 1)")),
        (["\x1b", r"\x1b"], (r"\x1b (party 0)", r"\x1b (party 1)")),
    ],
)
def test_names_from_files_are_distinct(paths, names):
    given = {party: path for party, path in enumerate(paths) if path}
    assert names_from_files(given, len(paths)) == names
