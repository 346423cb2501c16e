"""The mishaps of a nightly run, with a job file and real processes."""

import dataclasses
import json
import os
import resource
import subprocess
import time
from pathlib import Path

import pytest

from mpyc_tpsi.cli.commands.certs import make_certificates
from tests.net.sites import (
    FILES,
    SETS,
    Sites,
    command,
    error_of,
    expected_csv,
    line_with,
    lists,  # noqa: F401
    run,
    run_together,
    write_job,
)
from tests.support import ROOT, finish, free_base_port, processes, settings_of


def summary(path="summary.json"):
    assert "@example.org" not in Path(path).read_text()
    return json.loads(Path(path).read_text())


@pytest.fixture
def stuck():
    """A file that never finishes reading."""
    os.mkfifo("stuck")
    return "stuck"


def test_a_file_that_is_not_read_by_half_the_deadline_is_left_out_by_name(stuck):
    sites = Sites("--min-parties=2", "--names=N,S,W", due="halfway")
    first = sites.command(0, "--names=0,1,2", "--summary=summary.json")
    done = sites.run({0: first, 1: sites.command(1, "--summary=stuck.json", file=stuck)})
    assert summary("stuck.json")["missing"] == [1]
    why = "had not read its file in time for the deadline"
    assert (done[0].returncode, done[0].stdout) == (0, expected_csv([SETS[0], [], SETS[2]]))
    assert f"party 1 (S) {why}" in done[2].stderr
    assert error_of(done[1], 3).startswith(f"the others have gone on without us: party 1 (S) {why}")
    found = summary()
    assert [found[key] for key in ("version", "status", "error")] == [1, 0, None]
    assert (found["present"], found["missing"]) == ([0, 2], [1])
    assert found["reasons"]["1"].startswith(f"party 1 {why}")
    assert found["counts"] == {"items": 6, "matches": 2, "attempts": 1}
    assert found["warnings"] == ["the run went on without party 1, whose items are not counted"]
    assert min(found["bytes"].values()) > 0 and found["times"]["ended"] >= found["times"]["started"]


def test_when_all_are_needed_the_deadline_names_it_for_everybody(stuck):
    sites = Sites()
    first = sites.command(0, "--summary=summary.json", due="deadline")
    done = sites.run({0: first, 1: sites.command(1, file=stuck)})
    for process in done.values():
        assert "party 1 had not read its file in time" in error_of(process, 3)
    assert (summary()["status"], summary()["missing"]) == (3, [1])


def test_our_own_failure_is_blamed_on_no_party_that_has_yet_to_connect():
    line = Sites(linger=0).command(0, "--summary=summary.json", file="missing.txt")
    error_of(run_together({0: line}, [0])[0], 2)
    assert [summary()[key] for key in ("present", "missing", "reasons")] == [[0], [], {}]


def test_a_party_does_not_outlive_its_deadline_even_if_its_output_hangs(stuck):
    done = run(*FILES[:2], "-t2", "--deadline=3600", f"-o{stuck}", hangs=stuck)
    assert "this party itself was held up" in error_of(done, 3)


def test_a_deadline_on_the_command_line_covers_the_job_file(stuck):
    done = run(FILES[0], f"--job={stuck}", "-I0", "--deadline=3600", hangs=stuck)
    assert "this party itself was held up" in error_of(done, 3)


def test_a_party_ends_even_if_its_dialling_misses_a_cancellation():
    sites = Sites("-M2", due="timeout", absent=1, linger=0, stubborn=True)
    assert "did not come" in error_of(run_together({0: sites.command(0)}, [0])[0], 3)


def test_the_times_that_a_deadline_sets():
    for deadline, limits in ("3600", (1900, 3697)), ("5", (102.5, 104)):
        settings = settings_of("a", "b", "-t2", "--deadline", deadline)
        assert dataclasses.replace(settings, started=100).time_limits() == limits


@pytest.mark.parametrize("options", [["--ssl"], ["--min-parties=2"]])
def test_connections_that_are_reset_cost_nobody_and_no_attempt(options):
    make_certificates(3)
    sites = Sites("--leaders=all", *options, party=[0, 1, 2], phase=1, fault="reset", redial=60)
    done = sites.run({0: sites.command(0, "--summary=summary.json")})
    for pid, process in done.items():
        assert (process.returncode, process.stdout) == (0, expected_csv(leader=pid)), process.stderr
    assert summary()["counts"]["attempts"] == 1 and len(list(Path().glob("*.reset"))) >= 6


def test_a_warning_of_asyncio_stays_off_the_console():
    done = Sites("--quiet", party=0, phase=1, fault="noise").run()[0]
    assert (done.returncode, done.stdout, done.stderr) == (0, expected_csv(), "")


def wait_for_greetings(count, process):
    while Path("sent").read_bytes().count(b"wire version") < count:
        assert process.poll() is None
        time.sleep(0.02)


@pytest.mark.parametrize(
    ("again", "stop", "options"), [(0, "kill", []), (1, "terminate", ["--min-parties=2"])]
)
def test_a_party_that_restarts_while_the_others_wait_takes_part(again, stop, options):
    sites = Sites("--leaders=all", *options, linger=0, redial=60)
    Path("sent").touch()
    staying = sites.command(1 - again, record="sent")
    with processes([sites.command(again), staying]) as (first, other):
        wait_for_greetings(1, other)
        getattr(first, stop)()
        first.wait()
        with processes([sites.command(again)]) as (second,):
            wait_for_greetings(2, second)
            done = {2: run_together({2: sites.command(2)}, [2])[2]}
            done |= {again: finish(second), 1 - again: finish(other)}
    for pid, process in done.items():
        assert (process.returncode, process.stdout) == (0, expected_csv(leader=pid)), process.stderr


@pytest.mark.parametrize(("pid", "slip"), [(0, []), (0, ["--colour"]), (0, ["-M3"]), (1, [])])
def test_a_second_copy_contacts_nobody(pid, slip):
    sites = Sites("-M2")
    with processes([sites.command(pid)]) as (first,):
        line_with(first, "6 items")
        second = run_together({pid: sites.command(pid, *slip, record="sent")}, [pid])[pid]
        assert ("--colour" if "--colour" in slip else "on this machine already") in error_of(
            second, 2
        )
        assert not os.path.exists("sent")
        done = run_together({1 - pid: sites.command(1 - pid)}, [1 - pid]) | {pid: finish(first)}
    assert done[0].stdout == expected_csv(SETS[:2])


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"west"', '"wasp"', "the names of the parties: it has north,south,wasp, and we have"),
        ('"nightly"', '"weekly"', "the name of the job: it has weekly, and we have nightly"),
    ],
)
def test_a_stale_job_file_or_another_job_is_told_which_term_differs(old, new, words):
    Path("stale.toml").write_text(write_job(free_base_port(3)).replace(old, new))
    jobs = enumerate(["job.toml", "job.toml", "stale.toml"])
    lines = {pid: command(FILES[pid], f"--job={job}", f"-I{pid}", linger=60) for pid, job in jobs}
    done = run_together(lines, range(3))
    for pid in 0, 1:
        assert error_of(done[pid], 3).startswith(f"party 2 (west) disagrees on {words}")
    assert f"disagrees on {words.partition(':')[0]}" in error_of(done[2], 3)


def retire_south():
    text = write_job(base := free_base_port(3), "ssl = true")
    make_certificates(3)
    Path("new.toml").write_text(text.replace(f'address = "127.0.0.1:{base + 1}"', "retired = true"))
    return expected_csv([SETS[0], [], SETS[2]]).replace("0;2", "north;west")


def test_a_retired_party_keeps_its_index_and_is_neither_waited_for_nor_admitted():
    expected = retire_south()
    west = command(FILES[2], "--job=new.toml", "-Iwest")
    with processes([west, command(FILES[1], "--job=job.toml", "-Isouth")]) as (last, _):
        line_with(last, "refused a connection: party 1 (south) is retired")
        first = run(FILES[0], "--job=new.toml", "-I", "north", "--summary=summary.json", "--quiet")
    assert (first.returncode, first.stdout, first.stderr) == (0, expected, "")
    assert (summary()["present"], summary()["missing"]) == ([0, 2], [])


def test_a_local_run_takes_no_file_for_a_retired_party():
    expected = retire_south()
    assert run(FILES[0], FILES[2], "--job=new.toml").stdout == expected


@pytest.mark.parametrize(
    ("table", "options", "status", "words"),
    [
        ("", ["--colour"], 2, "unrecognized arguments"),
        ("a@example.org,b\nc,d\n", ["--column=x"], 2, "there is no column"),
    ],
)
def test_a_failure_has_a_summary_too(table, options, status, words):
    Path("table.csv").write_text(table)
    error_of(run("table.csv", "table.csv", "-t2", "--summary=summary.json", *options), status)
    assert summary()["status"] == status and words in summary()["error"]


@pytest.mark.parametrize(
    "text",
    [
        '{"secret": {"hosts": ["a", "b"]}}',
        '{"secret": ["10.1.1.1", "10.1.1.2"], "secret2": ["10.1.1.3"]}',
        '{"secret": 5}\n' * 1200 + '{"secret2": 6}\n',
    ],
    ids=["nested", "two lists", "lines"],
)
def test_a_summary_holds_no_name_from_a_remedy(text):
    Path("list.json").write_text(text)
    assert "secret" in error_of(run("list.json", "list.json", "-t2", "--summary=summary.json"), 2)
    assert "secret" not in json.dumps(summary())


def test_a_summary_replaces_nothing_but_a_summary():
    assert "exists and is no summary" in error_of(run(*FILES, "-t2", "--summary", FILES[0]), 2)
    assert Path(FILES[0]).read_text().split() == SETS[0]


def limited(kind, most, *line):
    def limit():
        resource.setrlimit(kind, (most, most))

    environment = {**os.environ, "OPENBLAS_NUM_THREADS": "1", "PYTHONDONTWRITEBYTECODE": "1"}
    options = {"preexec_fn": limit, "env": environment, "stdin": subprocess.DEVNULL}
    with processes([["-m", "mpyc_tpsi", *line]], **options) as (process,):
        return finish(process)


@pytest.mark.parametrize("action", ["check", "run"])
def test_a_disk_without_room_is_found_before_the_run(action):
    done = limited(resource.RLIMIT_FSIZE, 0, action, *FILES, "-t2", "-oout.csv")
    assert done.returncode == 2 and "connected" not in done.stderr
    assert "error: cannot write 'out.csv': File too large; make room" in done.stderr


@pytest.mark.parametrize(("size", "early"), [(2**26, True), (2**22, False)])
@pytest.mark.slow
def test_memory_runs_out(size, early):
    sizes = f"--pad-to={size}", f"--max-size={size}", "--summary=summary.json"
    done = limited(resource.RLIMIT_AS, 2**29, "run", *FILES[:2], "-t2", *sizes)
    assert "out of memory" in error_of(done, 1) and summary()["status"] == 1
    assert ("cannot have enough for" in done.stderr) == early


def test_a_round_of_the_soak():
    """This seed resets connections and pauses a site."""
    with processes([["-m", "tests.soak", 4, 4]], cwd=ROOT) as (process,):
        done = finish(process)
    assert done.returncode == 0 and "seed 4: " in done.stdout, done


def test_a_file_s_name_gets_no_party_s_name():
    os.rename(FILES[0], name := "third party 1 list.txt")
    done = run(name, FILES[1], "-t2", "--names=north,south")
    assert f"party 0 (north): {name}: 6 items" in done.stderr


def test_a_summary_keeps_the_number_of_a_column():
    Path("table.csv").write_text("192.0.2.1,3\n192.0.2.2,4\n")
    done = run("table.csv", "table.csv", "-t2", "--names=north,south", "--summary=summary.json")
    assert error_of(done, 2).endswith("--no-header --column 1")
    assert summary()["error"].endswith("for the addresses give --no-header --column 1")
