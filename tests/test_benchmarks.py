"""The benchmark's own machinery. No time is asserted."""

import importlib
import json
import re
import shlex
import subprocess
import sys

import pytest

from tests.support import ROOT, finish, processes


def test_it_reports_checked_runs_beside_a_peer(tmp_path):
    peer = tmp_path / "peer.py"
    peer.write_text(
        "import json, sys\n"
        "assert sys.argv[1:] == ['st', '3', '2', '4']\n"
        "print(json.dumps({'seconds': 7, 'bytes': 8, 'peak_bytes': 9}))\n"
    )
    template = shlex.join([sys.executable, str(peer)]) + " {protocol} {n} {t} {log_m}"
    results = tmp_path / "results.jsonl"
    options = ["--repeat", 1, "--delay", 1, "--rate", 100, "--peer", template, "--json", results]
    with processes([[ROOT / "benchmarks/run.py", "lean:3:2:4", *options]]) as (process,):
        done = finish(process)
    assert done.returncode == 0, done.stderr
    result = json.loads(results.read_text())
    assert (result["case"], result["peer"]["seconds"]) == ("lean:3:2:4", 7)
    assert list(result["phases"])[-3:] == ["set-up", "collection", "reconstruction"]


def test_colluders_and_leaders_reach_the_parties(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    run = importlib.import_module("run")
    result = run.run_ours("lean:3:3:40:c=1:leaders=all", 0, [], (0, 0))  # checks each one's answer
    assert result["bytes"] < 2**20  # a single query to a gate is a quarter of that


def test_bytes_queue_for_a_link_and_an_idle_one_saves_nothing_up(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    link = importlib.import_module("slow_link").Link
    slow, unlimited = link(delay=5, rate=100), link(delay=5, rate=0)
    assert [slow.arrival(*sent) for sent in [(0, 200), (1, 100), (50, 100)]] == [7, 8, 56]
    assert unlimited.arrival(1, 10**9) == 6


def test_a_wrong_result_ends_it(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    run = importlib.import_module("run")
    monkeypatch.setattr(run, "run_parties", lambda *_: [{"answer": "something else"}])
    with pytest.raises(SystemExit, match="wrong result"):
        run.run_ours("et:3:2:4", 0, [], (0, 0))


@pytest.mark.slow
def test_the_papers_cells_are_run_or_said_to_be_skipped(monkeypatch, tmp_path, capsys):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    paper = importlib.import_module("paper")
    monkeypatch.setattr(paper, "estimate", lambda cell: 1 if cell == ("et", (4, 2, 10)) else 1e12)
    paper.main(["--budget=1e6", f"--output={tmp_path}/out"])
    assert "st:5:3:14: skipped" in capsys.readouterr().out
    text = (tmp_path / "out.md").read_text(encoding="utf-8")
    assert "| ET, paper (80 cores) | 1.78 | 15,056× |" in text  # as in the paper's abstract
    assert len(re.findall(r"ours \| total \| [\d.]+ \| skipped", text)) == 1
    assert (tmp_path / "out.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.skipif(sys.platform != "linux", reason="it reads Linux's figures for a process")
@pytest.mark.slow
def test_the_command_is_timed_in_each_case():
    script = str(ROOT / "benchmarks" / "command.py")
    cases, sizes = ["plain", "rows", "publish"], ["--size=600", "--matches=300", "--repeat=1"]
    output = subprocess.check_output([sys.executable, script, *cases, *sizes], text=True)
    assert re.findall(r"(\w+), ours", output) == cases  # it checks each result itself


@pytest.mark.slow
def test_the_relay_is_timed_beside_direct_links():
    script = str(ROOT / "benchmarks" / "relayed.py")
    output = subprocess.check_output([sys.executable, script, "--size=50", "--repeat=1"], text=True)
    assert re.findall(r"(\w+): [\d.]+ s", output) == ["direct", "relayed"]  # it checks both results
