"""Follows docs/teaching.md with a small class. CLASS_SIZE=30 rehearses it with a whole one."""

import ast
import asyncio
import os
import random
import re
import shlex
import textwrap
from pathlib import Path

from tests.cli.pages import Page
from tests.net.sites import expected_csv
from tests.net.test_relay import relay_at
from tests.support import ROOT, finish, free_base_port, plaintext_matches, processes

PAGE = (ROOT / "docs" / "teaching.md").read_text(encoding="utf-8")
SIZE = int(os.environ.get("CLASS_SIZE", 4))
SEATS = [f"seat{i:02}" for i in range(SIZE)]
MENU = [f"hobby {k}" for k in range(5 * SIZE // 3 + 1)]
LISTS = [random.Random(seat).sample(MENU, 5) for seat in SEATS]
IDENTITY, CHECK, ET, PAIRS, ALONE = re.findall(r"^ *mpyc-tpsi (.*)", PAGE, re.MULTILINE)


def block(language):
    (text,) = re.findall(rf"```{language}\n(.*?) *```", PAGE, re.DOTALL)
    return textwrap.dedent(text)


def result_of(leader):
    matches = plaintext_matches(LISTS, 3, leader)
    rows = (f"{x},{len(held)},{';'.join(SEATS[i] for i in held)}\n" for x, held in matches)
    return "element,count,holders\n" + "".join(rows)


def everybody(line):
    """Run a line in each student's own directory, and return what each prints."""
    start = "import os, sys; os.chdir(sys.argv.pop(1)); from mpyc_tpsi.cli.main import main; main()"
    commands = [["-c", start, seat, *shlex.split(line.replace("seat07", seat))] for seat in SEATS]
    with processes(commands) as started:
        done = [finish(process) for process in started]
    assert all(each.returncode == 0 and "warning" not in each.stderr for each in done), done
    return [each.stdout for each in done]


def test_the_class_joins_through_the_relay_and_reads_its_pages(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for seat, hobbies in zip(SEATS, LISTS, strict=True):
        os.mkdir(seat)
        Path(seat, "mine.txt").write_text("\n".join(hobbies))
    port, tables = free_base_port(1), everybody(IDENTITY)
    terms = block("toml").replace("192.0.2.100:4001", f"127.0.0.1:{port}")
    for seat in SEATS:
        job = terms.replace("= 16", f"= {SIZE // 2 + 1}") + "".join(tables)
        Path(seat, "class.toml").write_text(job)
    (fingerprint,) = {shown.splitlines()[0] for shown in everybody(CHECK)}
    assert "fingerprint" in fingerprint

    with relay_at(port):
        assert everybody(ET) == [result_of(0), *[""] * (SIZE - 1)]
        assert everybody(PAIRS) == list(map(result_of, range(SIZE)))

    handed_out = Page(Path(SEATS[0], "et.html")).values("leader", "Step 3")
    for i, seat in enumerate(SEATS[1:], 1):
        got = Page(Path(seat, "et.html")).values("client", "Step 3")
        common = got.keys() & handed_out.keys()
        assert all(got[x]["Party 0"] == handed_out[x][f"Party {i}"] for x in common)
        verdicts = Page(Path(seat, "pairs.html")).verdicts("leader")
        matches = [x for x in LISTS[i] if sum(x in other for other in LISTS) >= 3]
        assert [x for x in verdicts if verdicts[x].startswith("A match")] == matches


def test_one_laptop_runs_the_whole_class(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    os.mkdir("class")
    files = [f"class/{i:02}.txt" for i in range(SIZE)]
    for name, hobbies in zip(files, LISTS, strict=True):
        Path(name).write_text("\n".join(hobbies))
    words = shlex.split(ALONE.replace("class/*.txt", " ".join(files)))
    with processes([["-m", "mpyc_tpsi", *words]]) as (process,):
        assert finish(process).stdout == expected_csv(LISTS, 3)
    assert list(Page(f"view.{SIZE - 1}.html").verdicts("client")) == LISTS[-1]


def test_watching_works_where_a_loop_is_running_as_in_a_notebook(capsys):
    code = compile(block("python"), "teaching.md", "exec", ast.PyCF_ALLOW_TOP_LEVEL_AWAIT)
    asyncio.run(eval(code, {}))
    leader, *clients = capsys.readouterr().out.splitlines()
    assert leader == "0 [0 0]" and len(clients) == 2


def test_every_demo_and_notebook_is_listed():
    names = sorted(path.name for path in (ROOT / "demos").iterdir() if path.is_file())
    assert sorted(re.findall(r"^\| \[`(.*?)`", PAGE, re.MULTILINE)) == names
