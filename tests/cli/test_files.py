"""The options for a party's own file and output, in real runs."""

import datetime
import json
import re
import shlex
import subprocess
from pathlib import Path

import openpyxl
import pytest

from tests.net.sites import command, run
from tests.support import HANG, finish, free_base_port, processes


@pytest.fixture(autouse=True)
def in_empty_directory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_leaders_with_different_formats_get_their_rows_and_reports():
    Path("a.csv").write_text("ip,id\n192.0.2.1:80,00417\n192.0.2.9,2\n192[.]0.2.1,=1+1\n")
    Path("b.json").write_text(json.dumps({"hits": [{"ip": "192.0.2.1", "leader": "x"}]}))
    Path("c.netset").write_text("; made up\n192.0.2.0/30 ; REF1\n")
    options = "-t3 --leaders 0,1 --normalize ip --networks expand --select hits --column ip --rows"
    before = datetime.datetime.now().astimezone().replace(microsecond=0)
    done = run("a.csv", "b.json", "c.netset", *options.split(), "-oout.xlsx", "--report=r.html")
    assert done.returncode == 0, done.stderr
    assert list(openpyxl.load_workbook("out.xlsx").active.values) == [
        ("leader", "ip", "id", "leader_2", "count", "holders"),
        ("0", "192.0.2.1:80", "00417", None, 3, "0;1;2"),
        ("0", "192[.]0.2.1", "=1+1", None, 3, "0;1;2"),
        ("1", "192.0.2.1", None, "x", 3, "0;1;2"),
    ]
    page = Path("r.1.html").read_text(encoding="utf-8")
    terms = dict(re.findall('"row">(.*?)</th><td>(.*?)</td>', page))
    made = datetime.datetime.fromisoformat(terms.pop("Made"))
    assert before <= made <= datetime.datetime.now().astimezone()
    assert terms == {
        "File": "b.json",
        "Threshold": "3 of 3 parties",
        "Protocol": "lean",
        "Colluders": "at most 2",
        "Normalisation": "ip",
        "Leaders": "a.csv, b.json",
        "Missing": "Nobody",
    }


def test_rows_from_standard_input_with_a_region_for_each_party():
    Path("b.txt").write_text("011 44 20 7946 0000\n020 555 0101\n")
    common = "-t2", "-M2", f"-B{free_base_port(2)}", "--normalize=phone"
    leader = command("-", *common, "-I0", "--region=GB", "--column=tel", "--rows")
    client = command("b.txt", *common, "-I1", "--region=US")
    with processes([leader, client], stdin=subprocess.PIPE) as started:
        rows = "name,tel\nAnn,020 7946 0000\nBob,020 7946 0001\nCy,+442079460000\n"
        output, _ = started[0].communicate(rows, timeout=HANG)
        messages = finish(started[1]).stderr
    assert output == "name,tel,count,holders\nAnn,020 7946 0000,2,0;1\nCy,'+442079460000,2,0;1\n"
    assert "warning: b.txt: some numbers without a country code" in messages


def test_exact_keys_keep_their_spelling_in_the_result():
    Path("a.txt").write_text(" É\nx\n É\n", encoding="utf-8")
    Path("b.txt").write_text("é\n É\n", encoding="utf-8")
    done = run("a.txt", "b.txt", "-t2", "--normalize=exact", "--rows", "--format=json")
    assert json.loads(done.stdout) == [{"element": " É", "count": 2, "holders": [0, 1]}] * 2


def test_quiet_shows_what_may_cost_matches():
    Path("a.txt").write_text("192.0.2.1\nnot an address\n")
    Path("b.txt").write_text("# nothing tonight\n")
    files = "a.txt", "b.txt", "-t2", "--normalize=ip", "--skip-invalid", "--quiet"
    assert sorted(run(*files).stderr.splitlines()) == [
        "mpyc-tpsi: warning: party 0: a.txt, line 2: an item is skipped, as the item is not an IP "
        "address",
        "mpyc-tpsi: warning: party 1: b.txt: there are no items, so this party holds no match",
    ]
    done = run(*files, "--min-items=1")
    assert done.returncode == 2 and "b.txt: it has 0 items, fewer than 1" in done.stderr


def test_the_layout_that_check_prints_can_be_pasted():
    def check(*options):
        with processes([["-m", "mpyc_tpsi", "check", "a.dat", "--column=ip", *options]]) as started:
            return finish(started[0]).stdout

    Path("a.dat").write_text("Export\n\nn;ip\n1;192.0.2.1\n", encoding="utf-16")
    layout = "--input-format csv --encoding utf-16-le --delimiter ';' --header-row 3 --comment '#'"
    assert f"as options: {layout}\n" in (detected := check())
    assert check(*shlex.split(layout)) == detected
