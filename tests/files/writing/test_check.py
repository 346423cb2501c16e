import os
from pathlib import Path

import pytest

from mpyc_tpsi.errors import InputError
from mpyc_tpsi.files.writing import Destination, check_destination


@pytest.fixture(autouse=True)
def files(in_empty_directory):
    """Lay out some files, and see that a check neither changes them nor adds any."""
    Path("in.csv").write_text("input")
    Path("old.csv").write_text("old")
    os.mkdir("folder")
    os.mkdir("taken.2.html")
    os.mkfifo("pipe")
    os.link("in.csv", "hard.csv")
    os.symlink("in.csv", "soft.csv")
    os.symlink("new.csv", "dangling")
    os.symlink("loop", "loop")
    before = sorted(os.listdir())
    yield
    assert sorted(os.listdir()) == before
    assert Path("old.csv").read_text() == "old"


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"path": "new.csv", "report": "new.html"},
        {"path": "old.csv"},
        {"path": "-"},
        {"path": "/dev/stdout"},
        {"path": "pipe"},
        {"path": "dangling"},
        {"path": os.devnull, "report": os.devnull},
        {"path": "new.csv", "report": "-"},
        {"path": "new.xlsx", "format": "csv"},
        {"names": ("a", "site b", "東")},
    ],
)
def test_accepted(options):
    check_destination(Destination(**options), [0], ["in.csv", "-", "missing.csv"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"path": ""}, "empty"),
        ({"path": "folder"}, "is a directory"),
        ({"report": "new/"}, "is a directory"),
        ({"path": "missing/a\nb.csv"}, "no directory"),
        ({"path": "old.csv/a.csv"}, "Not a directory"),
        ({"path": "loop"}, "symbolic links"),
        ({"path": "x" * 300}, "too long"),
        ({"path": "./in.csv"}, "input file"),
        ({"path": "hard.csv"}, "input file"),
        ({"report": "soft.csv"}, "input file"),
        ({"path": "new.csv", "report": "./new.csv"}, "a file of its own"),
        ({"path": "new.csv", "report": "dangling"}, "a file of its own"),
        ({"report": "/dev/stdout"}, "a file of its own"),
        ({"path": "new.XLS"}, "--format"),
        ({"path": "new.csv.gz"}, "--format"),
        ({"names": ()}, "empty name"),
        ({"names": ("a", " ")}, "empty name"),
        ({"names": ("é", "e\u0301 ")}, "twice"),
        ({"names": ("a;b", "c")}, "separate holders"),
        ({"names": ("a\x1b", "c")}, "do not print"),
    ],
)
def test_refused(options, message):
    with pytest.raises(InputError, match=message) as caught:
        check_destination(Destination(**options), [0], ["in.csv"])
    assert str(caught.value).isprintable()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"report": "taken.html"}, r"taken\.2\.html"),
        ({"path": "r.2", "report": "r"}, "a file of its own"),
        ({"path": "new.csv", "report": "-"}, "its own report"),
        ({"report": "folder"}, "its own report"),
    ],
)
def test_each_leaders_report_is_checked(options, message):
    with pytest.raises(InputError, match=message):
        check_destination(Destination(**options), [0, 2], [])


def test_read_only_file_is_refused(monkeypatch):
    monkeypatch.setattr(os, "access", lambda path, mode: False)  # root ignores a file's mode
    with pytest.raises(InputError, match="not writable"):
        check_destination(Destination(path="old.csv"), [0], [])


def test_paths_do_not_matter_to_a_party_that_is_no_leader():
    check_destination(Destination(path="missing/a.csv"), [], [])
