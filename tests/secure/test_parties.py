"""Launch real MPyC parties on the cases in cases/. See party.py for what a case is."""

import re
import subprocess
import time

import pytest

from tests.support import HANG, ROOT, finish, free_base_port, processes, run_parties

PARTY = ["-m", "tests.secure.party"]
SHARES = "ole.any_two_parties opprf.any_two_parties"
COMPACT = "compact.groups_of_leaders compact.a_high_threshold"


def until_all_end_or_one_fails(started):
    """After a failed assertion at one party, MPyC would keep the others waiting."""
    deadline = time.monotonic() + HANG
    while time.monotonic() < deadline:
        codes = [process.poll() for process in started]
        if any(codes) or None not in codes:
            break
        time.sleep(0.05)
    for process in started:
        try:
            process.wait(1)
        except subprocess.TimeoutExpired:
            process.kill()
    return [finish(process) for process in started]


@pytest.mark.parametrize(
    ("parties", "arguments"),
    [
        (3, "ole opprf"),
        (3, "intersection opened several compact"),
        (3, "table"),
        (5, "-T2 table.matches_over_a_limit_go_to_their_holders table.in_the_leader_s_order"),
        (3, "calls misuse"),
        (3, "recovery"),
        (3, "--no-prss calls.in_flight ole.shares_enter_mpyc opprf.shares_enter_mpyc"),
        (
            5,
            f"-T2 {SHARES} intersection.every_threshold_and_leader opened compact.a_high_threshold",
        ),
        (
            5,
            f"-T1 --no-prss {SHARES} intersection.fractions {COMPACT} other_threshold",
        ),
        (3, "--no-numpy no_numpy"),
        (2, "no_majority"),
        (3, "-T0 no_majority"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_cases(parties, arguments):
    flags = [f"-M{parties}", f"-B{free_base_port(parties)}", "--no-log"]
    commands = [[*PARTY, *arguments.split(), *flags, f"-I{i}"] for i in range(parties)]
    with processes(commands, cwd=ROOT) as started:
        results = until_all_end_or_one_fails(started)
    report = "\n".join(f"party {i}:\n{r.stdout}{r.stderr}" for i, r in enumerate(results))
    for result in results:
        assert (result.returncode, result.stderr) == (0, ""), report
        assert re.search(r"\n[1-9]\d* passed\n$", result.stdout), report


@pytest.mark.parametrize("case", ["caught_inside", "caught_outside"])
def test_a_party_that_dies_while_counting_ends_the_others_cleanly(case):
    results = run_parties([*PARTY, f"death.{case}"], 3, cwd=ROOT)
    assert [(r.returncode, r.stderr) for r in results] == [(0, ""), (9, ""), (0, "")]
    assert results[0].stdout == results[2].stdout == f"case_{case}\n1 passed\n"


@pytest.mark.parametrize(
    ("call", "words"),
    [
        ("share([3], size=2)", "size is (2,), but the result's shape is (1,)"),
        ("share([3])", "await it"),
    ],
)
def test_an_error_under_an_operation_of_mpyc_is_shown_and_ends_every_party(call, words):
    script = "from mpyc.runtime import mpc; from mpyc_tpsi import SecOLE; mpc.run(mpc.start());"
    script += "mpc.run(mpc.transfer(0));"  # MPyC's start() hangs if a party ends during it
    script += f"mpc.run(mpc.output(SecOLE(mpc.SecFld(101))([1], [2]).{call}))"
    for result in run_parties(["-c", script], 3):
        assert result.returncode == 1 and words in result.stdout + result.stderr
