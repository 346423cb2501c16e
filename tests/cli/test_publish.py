"""--publish with real processes."""

import json
from pathlib import Path

from tests.net.sites import FILES, SETS, Sites, command, error_of, lists, run, run_together  # noqa: F401
from tests.support import free_base_port, plaintext_list


def as_csv(matches):
    rows = [f"{item},{len(held)},{';'.join(map(str, held))}\n" for item, held in matches]
    return "".join(["element,count,holders\n", *rows])


def test_a_local_run_writes_the_list_once():
    done = run(*FILES, "-t2", "--leaders=all", "--publish", "--report=r.html")
    assert (done.returncode, done.stdout) == (0, as_csv(plaintext_list(SETS, 2)))
    assert "published: 6 of all parties' items have at least 2 holders" in done.stderr
    page = Path("r.html").read_text(encoding="utf-8")
    assert "6 matches among all parties' items" in page and "private7@example.org" in page


def test_a_table_counts_the_matches_and_the_note_only_says_whose_they_are():
    done = run(*FILES, "-t2", "--publish", "--format=table")
    assert "4 matches among the leaders' items" in done.stdout
    assert done.stderr.endswith("only items of party 0; --leaders all covers the rest\n")


def test_a_job_file_a_missing_leader_and_each_partys_own_spelling_and_rows():
    job = "version = 2\npublish = true\nleaders = [1, 3]\nmin-holders = 2\nmin-parties = 3\n"
    Path("job.toml").write_text(job)
    Path(FILES[0]).write_text("\n".join(SETS[0]).upper())
    common = "--job=job.toml", "-M4", f"-B{free_base_port(4)}"
    own = [[FILES[0]], [FILES[1], "--format=json"], [FILES[2], "--rows"], ["no such file"]]
    commands = {i: command(*own[i], *common, f"-I{i}", linger=60) for i in range(4)}
    done = run_together(commands, range(3))
    matches = plaintext_list(SETS, 2, [1])
    assert done[0].stdout == as_csv([(x.upper() if 0 in held else x, held) for x, held in matches])
    assert [(m["element"], tuple(m["holders"])) for m in json.loads(done[1].stdout)] == matches
    assert done[2].stdout == as_csv([(x, held) for x, held in matches if 2 in held])
    for process in done.values():
        assert process.returncode == 0 and "went on without party 3" in process.stderr
        assert "of the items of party 1 have at least 2 holders; --leaders all" in process.stderr


def test_the_others_publish_afresh_without_a_party_that_dies_meanwhile():
    plan = {"party": 0, "phase": "publication", "fault": "SIGKILL"}
    sites = Sites("--publish", "--leaders=all", "--min-parties=2", **plan)
    for process in sites.run(wait_for=(1, 2)).values():
        assert process.stdout == as_csv(plaintext_list([[], *SETS[1:]], 2)), process.stderr


def test_without_a_leader_there_is_no_list_and_not_an_empty_one():
    sites = Sites("--publish", "--min-parties=2")
    for process in sites.run({0: sites.command(0, file="no such file")}, (1, 2)).values():
        assert process.stdout == "" and "no leader took part" in process.stderr


def test_nobody_publishes_unless_all_agree_and_can_write_the_list():
    sites = Sites("--publish")
    done = sites.run({2: sites.command(2, "--no-publish")})
    assert "party 2 disagrees on the choice to publish" in error_of(done[0], 3)
    done = sites.run({2: sites.command(2, "-o", "no/such/folder.csv")})
    assert "cannot write" in error_of(done[2], 2) and "party 2 stopped" in error_of(done[0], 3)
