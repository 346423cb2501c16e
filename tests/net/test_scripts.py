"""The Python API in real processes: errors can be caught, and MPyC shuts down after them."""

import shutil
import time
from pathlib import Path

import pytest

from mpyc_tpsi.cli.commands.certs import make_certificates
from tests.support import HANG, finish, free_base_port, processes, run_parties

SCRIPT = Path(__file__).with_name("script.py")
EVERYONE, SOME, NOBODY = "012", "2", "none"
RESULTS = ["none [('all', (0, 1, 2))]", "none None", "none None"]

# What the parties other than party 1 are told, and what party 1 itself gets.
REFUSALS = {
    "threshold": ("stopped because of a problem with its own input", "InputError the threshold"),
    "item": ("stopped because of a problem with its own input", "InputError the item"),
    "disagreement": ("disagrees on the threshold", "PeerError party 0 disagrees"),
    "size": ("stopped because its set is too large", "TooLargeError"),
    "callback": ("failed", "ZeroDivisionError"),
    "cancelled": ("was interrupted", "CancelledError"),
    "unstarted": ("was interrupted", "CancelledError"),
}

with_and_without_tls = pytest.mark.parametrize("flags", [[], ["--ssl"]], ids=["plain", "tls"])


@pytest.fixture(autouse=True)
def certificates(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    make_certificates(3)


def run(arguments, survivors=(0, 1, 2)):
    """Return the lines of each surviving party, which must end well and print no noise."""
    flags = ["-M3", f"-B{free_base_port(3)}", "--no-log"]
    with processes([[SCRIPT, *arguments, *flags, f"-I{i}"] for i in range(3)]) as started:
        done = {pid: finish(started[pid]) for pid in survivors}
    assert [(p.returncode, p.stderr) for p in done.values()] == [(0, "")] * len(survivors)
    return {pid: process.stdout.splitlines() for pid, process in done.items()}


def assert_ends(lines, catchers, mishap, words):
    for pid in 0, 2:
        assert lines[pid][-2].startswith(f"{mishap} PeerError party 1 {words}")
    for pid in lines:
        assert lines[pid][-1] == ("left" if str(pid) in catchers else "raised")


@with_and_without_tls
def test_after_each_refused_call_the_next_works_and_so_does_mpyc(flags):
    steps = [step for mishap in REFUSALS for step in (mishap, "none", "sum")]
    for pid, lines in run([EVERYONE, *steps, "item", *flags]).items():
        for k, (mishap, (told, own)) in enumerate(REFUSALS.items()):
            error, result, total = lines[3 * k : 3 * k + 3]
            assert error.startswith(f"{mishap} {own if pid == 1 else f'PeerError party 1 {told}'}")
            assert (result, total) == (RESULTS[pid], "sum 3")
        assert lines[-1] == "left"


@pytest.mark.parametrize(
    ("mishap", "catchers", "flags"),
    [
        ("threshold", NOBODY, []),
        ("item", SOME, ["--ssl"]),
        ("disagreement", "0", []),
        ("disagreement", NOBODY, ["--ssl"]),
        ("callback", "02", []),
        ("cancelled", "1", []),
    ],
)
def test_leaving_mpyc_when_not_all_catch_a_refusal(mishap, catchers, flags):
    assert_ends(run([catchers, mishap, *flags]), catchers, mishap, REFUSALS[mishap][0])


@pytest.mark.parametrize(
    ("mishap", "catchers", "flags"),
    [
        ("killed", EVERYONE, ["--ssl"]),
        ("killed", SOME, []),
        ("killed", NOBODY, ["--ssl"]),
        ("ctrl-c", EVERYONE, []),
    ],
)
def test_a_party_dies(mishap, catchers, flags):
    assert_ends(run([catchers, mishap, *flags], [0, 2]), catchers, mishap, "is gone")


def test_calls_with_a_dead_party_keep_failing():
    assert_ends(run([EVERYONE, "none", "dead", "none"], [0, 2]), EVERYONE, "none", "is gone")


@pytest.mark.parametrize(
    ("mishap", "words", "catchers"),
    [("silent", "went silent", SOME), ("absent", "did not come", EVERYONE)],
)
def test_a_party_is_stopped(mishap, words, catchers):
    assert_ends(run([catchers, "none", mishap], [0, 2]), catchers, mishap, words)


def test_shutdown_does_not_wait_forever_for_a_party_that_never_answered():
    for lines in run([EVERYONE, "none", "unnoticed"], [0, 2]).values():
        assert lines[-2].startswith("unnoticed") and lines[-1] == "left"


def test_mpyc_can_start_again_after_an_error():
    for pid, lines in run([EVERYONE, "item", "again", "none", "again", "sum"]).items():
        assert lines[1:] == ["left", RESULTS[pid], "left", "sum 3", "left"]


@pytest.mark.parametrize("catchers", [EVERYONE, NOBODY])
def test_a_certificate_of_another_index_is_refused(catchers):
    for extension in "crt", "key":
        shutil.copy(f".config/party_2.{extension}", f".config/party_0.{extension}")
    lines = run([catchers, "none", "--ssl"])
    assert lines[0][0].startswith("none PeerError")
    for pid in 1, 2:
        assert "party 0 was claimed by a peer whose certificate names another" in lines[pid][0]
    assert {found[-1] for found in lines.values()} == {"left" if catchers == EVERYONE else "raised"}


def survivors_of(steps, *flags):
    """Return the status, the last step done and the errors of parties 0 and 2, in crash.py."""
    done = run_parties([SCRIPT.with_name("crash.py"), *steps.split(), *flags], 3)[::2]
    assert done[0].returncode == done[1].returncode
    last = [[x for x in p.stdout.splitlines() if x.isalpha()][-1] for p in done]
    assert last[0] == last[1]
    return done[0].returncode, last[0], [p.stderr for p in done]


@pytest.mark.parametrize(
    ("before", "after", "flags"),
    [("call", "sum", []), ("secure", "sum", ["--ssl"]), ("call", "", []), ("refused sum", "", [])],
)
def test_after_a_call_a_crash_ends_the_script_as_it_does_in_plain_mpyc(before, after, flags):
    plain, ours = (survivors_of(f"{first} crash {after}", *flags) for first in ("sum", before))
    assert plain[:2] == ours[:2] == (1, "crash")
    for errors in ours[2]:
        assert "PeerError: " in errors and "party 1 is gone" in errors


@pytest.mark.parametrize(
    ("steps", "last"),
    [
        ("call parting", "parting"),  # plain MPyC would wait forever
        ("crash forgotten", "forgotten"),
        ("crash caught sum", "caught"),
        ("sum stuck", "sum"),
    ],
)
def test_a_crash_is_an_error_unless_a_call_has_raised_it_and_mpyc_is_not_used_again(steps, last):
    status, done, errors = survivors_of(steps)
    assert (status, done) == (1, last)
    for text in errors:
        assert "party 1 is gone" in text


@pytest.mark.parametrize("steps", ["call crash caught", "crash gathered", "late", "overlap"])
def test_what_a_call_has_raised_is_not_raised_again_on_leaving(steps):
    assert survivors_of(steps) == (0, "left", ["", ""])


HIDDEN = """
from mpyc.runtime import mpc
from mpyc_tpsi import intersect

mpc.run(mpc.start())
mpc.run(intersect([None if mpc.pid == 2 else 1], 2))
"""


def test_under_m_an_error_says_how_to_see_the_other_party_s_output():
    def last_error(*flags):
        with processes([["hidden.py", "-M3", f"-B{free_base_port(3)}", *flags]]) as (process,):
            return finish(process).stderr.splitlines()[-1]

    Path("hidden.py").write_text(HIDDEN)
    assert last_error().endswith("which -M hides, add --output-file and read party3_2.log")
    assert last_error("--output-file").endswith(
        "own input or options; its output is in party3_2.log"
    )
    deadline = time.monotonic() + HANG  # MPyC does not wait for the parties that it starts
    while "position 0 is a missing value" not in Path("party3_2.log").read_text():
        assert time.monotonic() < deadline
        time.sleep(0.05)
    assert run_parties(["hidden.py"], 3)[0].stderr.endswith("own input or options\n")
