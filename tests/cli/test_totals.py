"""--sum and --attach with real processes: the guide, every format, and a party that drops out."""

import csv
import io
import json
import re
import shlex
from decimal import Decimal
from pathlib import Path

import openpyxl
import pytest

from mpyc_tpsi import InputError
from mpyc_tpsi.files.writing import Notes, Result
from mpyc_tpsi.files.writing.formats.csv import render_csv
from mpyc_tpsi.files.writing.formats.report import render_report
from tests.net.sites import command, error_of, lists, run, run_together  # noqa: F401
from tests.support import ROOT, free_base_port, settings_of

GUIDE = (ROOT / "docs" / "laundering.md").read_text(encoding="utf-8")
LISTED = "--publish", "--leaders=all", "-t2", "--column=id", "--sum=sum", "--attach=note"
HOSTILE = "=1+1; 0: forged\x1b[2J"


def blocks(kind):
    return re.findall(rf"```{kind}\n(.*?)```", GUIDE, re.S)


def test_the_guide():
    *exports, result = blocks("text")
    job, base = blocks("toml")[0], free_base_port(3)
    for pid, (name, text) in enumerate(zip(["north", "south", "west"], exports, strict=True)):
        Path(f"{name}.csv").write_text(text, encoding="utf-8")
        job += f'[[party]]\nname = "{name}"\naddress = "127.0.0.1:{base + pid}"\n'
    Path("job.toml").write_text(job)
    for block in blocks("sh"):
        lines = [["-m", "mpyc_tpsi", *shlex.split(line)[1:]] for line in block.splitlines()]
        for done in run_together(dict(enumerate(lines)), range(len(lines))).values():
            assert done.returncode == 0 and "warning" not in done.stderr, done.stderr
    assert Path("west-result.csv").read_text() == result
    _, *rows = openpyxl.load_workbook("north.xlsx").active.values
    assert [row[1] for row in rows] == [11502.75, -40.1, 70.05]
    assert rows[0][0] == "XX01 0000 0000 0001"
    assert json.loads(Path("south.json").read_text(), parse_float=Decimal)[0] == {
        "element": "xx01000000000001",
        "total": Decimal("1200.50") + 300 + Decimal("10000.25") + 2,
        "notes": {"north": "N-17, N-18", "south": "S-4"},
        "count": 3,
        "holders": ["north", "south", "west"],
    }


@pytest.fixture
def tables(lists):  # noqa: F811
    Path("a.csv").write_text("id,sum,note,total\nx1,-5,a,t\nx2,123456789012345678,,t\nx1,2,b,t\n")
    Path("b.csv").write_text(f"id,sum,note\nx2,1,{'é' * 600}\nx1,1,{HOSTILE}\nx3,9,c\n", "utf-8")
    return "a.csv", "b.csv", *LISTED


def test_a_peer_s_note_stays_text_and_a_total_stays_exact(tables):
    first, second = csv.DictReader(io.StringIO(run(*tables, "--report=r.html").stdout))
    assert (first["total"], second["total"]) == ("-2", "123456789012345679")
    assert first["notes"] == r"0: a, b; 1: =1+1, 0: forged\x1b[2J"
    assert second["notes"] == f"1: {'é' * 510}…"
    page = Path("r.html").read_text(encoding="utf-8")
    assert '"headings":["element","total","notes"]' in page and "\x1b" not in page
    assert json.loads(run(*tables, "--format=json").stdout)[0]["notes"]["1"] == HOSTILE
    assert re.search(
        r"x1 +-2 +0: a, b; 1: =1\+1, 0: forged\\x1b", run(*tables, "--format=table").stdout
    )
    run(*tables, "-oout.xlsx")
    _, *rows = openpyxl.load_workbook("out.xlsx").active.values
    assert [row[1] for row in rows] == [-2, "123456789012345679"]  # beyond 15 digits, as text


@pytest.mark.parametrize("more", [[], ["--cluster=local", "-W1"]], ids=["alone", "cluster"])
def test_rows_have_the_total_of_their_key(tables, more):
    header, *rows = csv.reader(io.StringIO(run(*tables, "--rows", *more).stdout))
    assert header == ["id", "sum", "note", "total_2", "total", "notes", "count", "holders"]
    assert [(row[0], row[4]) for row in rows] == [
        ("x1", "-2"),
        ("x2", "123456789012345679"),
        ("x1", "-2"),
    ]


LEAVES_AFTER_HEARING = """
import os
from mpyc_tpsi.cli.main import main
from mpyc_tpsi.protocols.call import additions

additions._compare = lambda *_: os._exit(9)
main()
"""


@pytest.mark.parametrize("flag", ["--sum=sum", "--attach=note"])
def test_no_second_attempt_follows_once_amounts_or_notes_are_sent(tables, flag):
    common = *LISTED[:-2], flag, "-M3", f"-B{free_base_port(3)}", "--min-parties=2"
    lines = {pid: command("a.csv", *common, f"-I{pid}") for pid in range(3)}
    lines[2][:2] = "-c", LEAVES_AFTER_HEARING
    errors = [error_of(done, 3) for done in run_together(lines, [0, 1]).values()]
    assert any("party 2 dropped out after amounts or notes were sent" in error for error in errors)


@pytest.mark.parametrize(
    ("job", "flags", "words"),
    [
        ("", "--sum=a --publish", "need --publish and --leaders all"),
        ("", "--attach=a --leaders=all", "need --publish and --leaders all"),
        ("sum = true", "--publish --leaders=all", "give --sum COLUMN if you agree"),
        ("sign = true", "--publish --leaders=all --ssl", "give --record FILE.json if you agree"),
        ("sum = 'amount'", "--publish --leaders=all", "sum must be true or false"),
        (
            "keys = ['a', 'b']\nfield = {a = {}, b = {}}",
            "--publish --leaders=all --sum=c --field=a=a",
            "--sum needs a job with one key",
        ),
    ],
)
def test_what_is_refused(job, flags, words):
    Path("job.toml").write_text(f"version = 3\nmin-holders = 2\n{job}")
    with pytest.raises(InputError, match=words):
        settings_of("a.csv", "b.csv", "--job=job.toml", *flags.split())


def test_each_flag_sets_its_term_and_a_job_cannot_choose_the_column():
    Path("job.toml").write_text("version = 3\nattach = true")
    plain = "a.csv", "b.csv", "-t2", "--publish", "--leaders=all"
    by_job = settings_of(*plain, "--job=job.toml")
    assert by_job.reading.attach_column is None
    assert by_job.terms()["additions"] == settings_of(*plain, "--attach=x").terms()["additions"]
    assert by_job.terms()["additions"] != settings_of(*plain).terms()["additions"]


def test_a_note_cannot_pad_or_split_itself_into_another():
    notes = Notes({"north": "a\u037e south: b\uff1b c\xa0" + " " * 12 + "forged"})
    result = Result(0, 2, 2, "lean", 1, 1, ["x"], [(0, 1)], added={"notes": [notes]})
    for text in render_csv([result], None, True), render_report(result, None, None):
        assert "north: a, south: b, c" in text and "  forged" not in text
