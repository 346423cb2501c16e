"""--min-parties with real processes. Each result is checked against those who took part."""

import asyncio
import os
import re
import subprocess
from pathlib import Path

import pytest

from mpyc_tpsi import simulate
from mpyc_tpsi.cli.commands.certs import make_certificates
from tests.net.sites import command, error_of, expected_csv, line_with, run, run_together
from tests.support import finish, free_base_port, processes

# Every party holds some item with each set of the others, so any that is miscounted shows.
SETS = [[f"private{k}@example.org" for k in range(32) if k >> i & 1] for i in range(5)]
FILES = [f"list{i}.txt" for i in range(5)]


@pytest.fixture(autouse=True)
def lists(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, items in zip(FILES, SETS, strict=True):
        Path(name).write_text("\n".join(items))


def answer(members, leader=0, threshold=2):
    return expected_csv([SETS[i] if i in members else [] for i in range(5)], threshold, leader)


class Consortium:
    def __init__(self, parties, least, *common, **plan):
        self.common = ["-t2", f"-M{parties}", f"-B{free_base_port(parties)}", "--leaders=all"]
        self.common += [f"--min-parties={least}", *common]
        self.plan = {"linger": 60, **plan}

    def command(self, pid, *arguments, file=None, **plan):
        flags = [*self.common, f"-I{pid}", *arguments]
        return command(file or FILES[pid], *flags, **{**self.plan, **plan})

    def run(self, parties, changed=(), stopped=None):
        commands = {pid: self.command(pid) for pid in parties} | dict(changed)
        return run_together(commands, [pid for pid in commands if pid != stopped])


def assert_went_on(done, members, *words):
    for pid in members:
        process = done[pid]
        assert (process.returncode, process.stdout) == (0, answer(members, pid)), process.stderr
        assert "whose items are not counted" in process.stderr
        assert all(word in process.stderr for word in words), process.stderr


def test_with_everybody_there_nothing_is_missing():
    for pid, process in Consortium(3, 2).run(range(3)).items():
        assert (process.returncode, process.stdout) == (0, answer(range(3), pid))
        assert "without" not in process.stderr


def test_pairs_goes_on_without_a_party_and_the_statistics_name_it():
    options = "-t3", "--protocol=pairs", "--stats"
    for pid, process in (
        Consortium(5, 4, *options, due="timeout", absent=1).run([0, 1, 3, 4]).items()
    ):
        assert (process.returncode, process.stdout) == (0, answer([0, 1, 3, 4], pid, 3))
        assert "the protocol that ran: pairs\n" in process.stderr


def test_party_0_and_another_never_come_and_the_rest_keep_their_names_and_certificates():
    make_certificates(5)
    options = "--ssl", "--names=a,b,c,d,e", "--quiet"
    done = Consortium(5, 3, *options, due="timeout", absent=2).run([1, 2, 4])
    for pid, process in done.items():
        header, *rows = answer([1, 2, 4], pid).splitlines()
        rows = [row.rpartition(",") for row in rows]
        named = [f"{row[0]},{row[2].translate(str.maketrans('01234', 'abcde'))}" for row in rows]
        assert (process.returncode, process.stdout.splitlines()) == (0, [header, *named])
        assert process.stderr == (
            "mpyc-tpsi: warning: the run went on without party 0 (a) and party 3 (d), "
            "whose items are not counted\n"
        )


def test_a_party_that_comes_late_is_told_so():
    sites = Consortium(3, 2)
    impatient = sites.command(0, due="timeout", absent=1)
    commands = [impatient, sites.command(2, file="-")]  # which holds up the run
    with processes(commands, stdin=subprocess.PIPE) as (first, slow):
        line_with(first, "party 1 did not come before the timeout or deadline")
        late = sites.run([1])[1]
        slow.stdin.write("\n".join(SETS[2]))
        done = {2: finish(slow), 0: finish(first)}
    assert "gone on without us: party 1 did not come before the timeout" in error_of(late, 3)
    assert_went_on(done, [0, 2])


def test_a_party_is_killed_in_each_phase():
    """It is a leader, since only a leader is sure to go through them all."""
    names = []
    asyncio.run(simulate(SETS[:4], 3, progress=lambda name, _: names.append(name)))
    phases = list(dict.fromkeys(names))[1:]  # after the opening
    assert len(phases) >= 4
    for phase in phases:
        sites = Consortium(4, 3, "-t3", "--leaders=0,1", party=0, phase=phase, fault="SIGKILL")
        done = sites.run(range(4))
        assert [done[pid].returncode for pid in range(4)] == [-9, 0, 0, 0], phase
        assert done[1].stdout == answer([1, 2, 3], 1, threshold=3), phase
        assert "went on without party 0," in done[3].stderr


@pytest.mark.parametrize(("protocol", "phase"), [("et", "connecting"), ("st", 3)])
def test_a_local_run_loses_a_party(protocol, phase):
    options = "-t2", "--leaders=2", "--min-parties=2", f"--protocol={protocol}"
    timeout = {"due": "timeout"} if phase == "connecting" else {}  # for those that never met it
    done = run(*FILES[:3], *options, party=1, phase=phase, fault="SIGKILL", **timeout)
    assert (done.returncode, done.stdout) == (0, answer([0, 2], 2)), done.stderr


def test_two_parties_are_killed_at_once():
    done = Consortium(5, 3, party=[0, 3], phase=2, fault="SIGKILL").run(range(5))
    assert_went_on(done, [1, 2, 4], "party 0 is gone", "party 3 is gone", "3 of the 5 parties")


def test_one_party_too_many_is_lost():
    sites = Consortium(4, 3, "-oout.csv", party=[1, 2], phase=2, fault="SIGKILL")
    done = sites.run(range(4))
    for pid in 0, 3:
        assert error_of(done[pid], 3).startswith("fewer than 3 parties remain: party ")
    assert not os.path.exists("out.csv")


@pytest.mark.parametrize(
    ("fault", "words"),
    [("SIGSTOP", "went silent"), ("SIGTERM", "was interrupted"), ("bug", "failed")],
)
def test_a_party_drops_out(fault, words):
    timeout = {"due": "timeout"} if fault == "SIGSTOP" else {}
    sites = Consortium(3, 2, party=1, phase=2, fault=fault, **timeout)
    assert_went_on(sites.run(range(3), stopped=1), [0, 2], f"party 1 {words}")


@pytest.mark.parametrize("fault", ["cut 2", "mute 2"])
def test_a_link_is_lost_between_only_two(fault):
    timeout = {"due": "timeout"} if "mute" in fault else {}
    done = Consortium(4, 3, party=1, phase=2, fault=fault, **timeout).run(range(4))
    assert_went_on(done, [0, 1, 3])
    assert re.search("party 2 .*(its link|according) to party 1", done[0].stderr)
    assert error_of(done[2], 3).startswith("the others have gone on without us: party ")


def test_only_the_larger_side_of_a_split_network_gets_a_result():
    plan = {"due": "timeout", "party": [0, 1], "phase": 2, "fault": "mute 2 3 4"}
    done = Consortium(5, 3, **plan).run(range(5))
    assert_went_on(done, [2, 3, 4], "without party 0 and party 1")
    for pid in 0, 1:
        assert error_of(done[pid], 3).startswith("fewer than 3 parties remain")


def test_a_party_dies_when_just_one_other_has_heard_that_it_is_done():
    done = Consortium(3, 2, party=2, phase=1, fault="half-done").run(range(3))
    assert_went_on(done, [0, 1], "party 2 is gone")


@pytest.mark.parametrize(
    ("arguments", "file"), [([], "missing.txt"), (["--pad-to=3"], None), (["--colour"], None)]
)
def test_a_party_has_a_bad_file_or_option(arguments, file):
    sites = Consortium(3, 2)
    done = sites.run(range(3), {0: sites.command(0, *arguments, file=file)})
    error_of(done[0], 2)
    assert_went_on(done, [1, 2], "party 0 stopped because of a problem with its own input")


def test_a_local_run_goes_on_without_a_bad_file_or_a_certificate_or_any_leader():
    make_certificates(4)
    os.remove(".config/party_2.key")
    done = run("missing.txt", *FILES[1:4], "-t2", "--min-parties=2", "--ssl", linger=60)
    assert (done.returncode, done.stdout) == (0, ""), done.stderr
    for words in "party 0: missing.txt: cannot be read", "party 2: --ssl needs", "no leader took":
        assert f"warning: {words}" in done.stderr


@pytest.mark.parametrize(
    ("fault", "reason", "words"),
    [
        ("catch 2", "CHEATED", "party 2 failed a check against cheating"),
        ("catch 2", "INCONSISTENT", "does not show which party cheated"),
        ("short", "", "party 1 sent a message of the wrong length"),
    ],
)
def test_a_failed_check_ends_the_run(fault, reason, words):
    done = Consortium(3, 2, party=1, phase=2, fault=fault, reason=reason).run(range(3))
    assert all(words in error_of(process, 3) for process in done.values())
    assert not any("starting with" in process.stderr for process in done.values())


@pytest.mark.parametrize(
    ("arguments", "plan", "words"),
    [
        (["--min-parties=3"], {}, "the least number of parties: it has "),
        ([], {"version": 99}, "the wire version: it has "),
    ],
)
def test_a_party_that_disagrees_is_left_out(arguments, plan, words):
    sites = Consortium(3, 2)
    done = sites.run(range(3), {1: sites.command(1, *arguments, **plan)})
    assert f"disagrees on {words}" in error_of(done[1], 3)
    assert_went_on(done, [0, 2], f"party 1 disagrees on {words}")


def test_a_failed_check_overrides_the_verdict_that_the_checker_is_out():
    done = Consortium(3, 2, party=1, phase=2, fault="catch-when-out 2").run(range(3))
    assert all("party 2 failed a check against cheating" in error_of(done[i], 3) for i in (0, 1))
    assert not any("starting with" in process.stderr for process in done.values())


@pytest.mark.parametrize(
    ("lie", "words"),
    [
        ("CUT 1 2 CHEATED 0 1 2", "party 3 sent a message of the wrong length or form"),
        ("OUT 3 2 BAD_INPUT 0 1 2", "party 3 sent a message of the wrong length or form"),
    ],
)
def test_an_invented_fact_frames_nobody(lie, words):
    done = Consortium(4, 3, party=3, phase=2, fault=f"invent {lie}").run(range(4), stopped=3)
    assert all(error_of(process, 3).startswith(words) for process in done.values())


def test_a_party_that_is_misquoted_leaves_and_says_by_whom():
    sites = Consortium(4, 4, party=3, phase=2, fault="invent CUT 1 2 LOST 1")
    done = sites.run(range(4), stopped=3)
    assert error_of(done[1], 3).endswith("words are put in our mouth, according to party 3")
    for pid in 0, 2:
        assert error_of(done[pid], 3).startswith("party 1 ")
