"""Every demo runs as it is, and prints what a computation in the clear gives."""

import ast
import contextlib
import hashlib
import os
import random
import re
import select
import signal

import pytest

from tests.support import (
    HANG,
    ROOT,
    finish,
    free_base_port,
    plaintext_list,
    plaintext_matches,
    processes,
    run_parties,
)

DEMOS = ROOT / "demos"
NAMES = sorted(path.stem for path in DEMOS.glob("*.py"))
NO_RESULT = "Party {} took part. Only party 0 gets a result."
STARTS = {  # so many real parties, where the other demos simulate
    "anti_money_laundering": 5,
    "credit_scores": 3,
    "et_from_blocks": 3,
    "opprf_and_ole": 3,
    "sorting_baseline": 3,
}


def constant(source, name):
    """Read a demo's data without importing it, which would set up MPyC in this process."""
    nodes = (node for node in ast.parse(source).body if isinstance(node, ast.Assign))
    return next(ast.literal_eval(n.value) for n in nodes if ast.unparse(n.targets[0]) == name)


def held_by(sets):
    matches = plaintext_matches(sets, 3)
    assert 0 < len(matches) < len(sets[0])
    return [f"{item} is held by parties {holders}" for item, holders in matches]


# One function for each demo, by its name: given the demo's source, it checks a party's lines.
# With no flag, `pid` is None.


def et_ot_mp_psi(source, parties, pid, lines):
    sets = [(DEMOS / "data" / f"site{i}.txt").read_text().split() for i in range(parties)]
    assert lines == ([NO_RESULT.format(pid)] if pid else held_by(sets))


et_from_blocks = et_ot_mp_psi


def class_of_30(source, parties, pid, lines):
    hobbies = constant(source, "HOBBIES").split()
    sets = [["films", *random.Random(f"party {i}").sample(hobbies, 4)] for i in range(parties)]
    assert lines == ([NO_RESULT.format(pid)] if pid else held_by(sets))


def st_ot_mp_psi(source, parties, pid, lines):
    sets = [[x for x in range(1, 61) if x % (i + 2) == 0] for i in range(parties)]
    assert lines.count("Phase: slots") == 1  # which only this protocol has
    results = [line for line in lines if not line.startswith("Phase: ")]
    assert results == ([] if pid else held_by(sets))


def opprf_and_ole(source, parties, pid, lines):
    points, a, b = constant(source, "(POINTS, A, B)")
    queries, x = constant(source, "(QUERIES, X)")
    *outputs, own, ole, total, negative = lines
    for query, line in zip(queries, outputs, strict=True):
        value = int(line.removeprefix(f"OPPRF at {query}: "))
        assert value == points[query] if query in points else value > 2**64
    y = [slope * point + offset for slope, point, offset in zip(a, x, b, strict=True)]
    assert list(map(int, re.findall(r"-?\d+", ole))) == y
    assert total == f"Sum of a shared OLE: {sum(y)}"
    assert negative == f"Negative values in it: {sum(value < 0 for value in y)}"
    assert own.replace("The sender's own value", "OPPRF") in outputs


def intrusion_detection(source, parties, pid, lines):
    expected = []
    for site in range(parties) if pid is None else [pid]:
        alerts = plaintext_matches(constant(source, "FAILED_LOGINS")[:parties], 3, site)
        assert alerts
        expected.append(f"Site {site} should block {len(alerts)} addresses:")
        expected += [f"  {address} was seen by sites {sites}" for address, sites in alerts]
    assert lines == expected


def digital_forensics(source, parties, pid, lines):
    disks, good = constant(source, "DISKS")[:parties], constant(source, "KNOWN_GOOD")
    paths = [
        {hashlib.sha256(data).hexdigest(): path for path, data in disk.items() if data not in good}
        for disk in disks
    ]
    expected = []
    for lab in range(parties) if pid is None else [pid]:
        expected.append(f"Laboratory {lab}:")
        for digest, labs in plaintext_list(paths, 3):
            here = paths[lab].get(digest, "not on our disk")
            expected.append(f"  {digest[:16]} is held by laboratories {labs}: {here}")
    assert lines == expected and len(lines) > 1


def anti_money_laundering(source, parties, pid, lines):
    flagged, limit = constant(source, "FLAGGED")[:parties], constant(source, "LIMIT")
    totals = {a: sum(flagged[b][a] for b in banks) for a, banks in plaintext_list(flagged, 3)}
    over = [account for account, cents in totals.items() if cents > limit]
    assert 0 < len(over) < len(totals) and max(totals.values()) > 2**32
    assert lines == [
        f"Bank {bank} learns that {len(over)} passed the limit, of which it flagged: "
        + (", ".join(account for account in over if account in flagged[bank]) or "none")
        for bank in (range(parties) if pid is None else [pid])
    ]


def credit_scores(source, parties, pid, lines):
    applicants, weights = constant(source, "APPLICANTS"), constant(source, "WEIGHTS")
    debts, needed = constant(source, "DEBTS")[: parties - 1], constant(source, "NEEDED")
    expected = []
    for name, (income, years) in applicants.items():
        score = income * weights[0] + years * weights[1] - sum(own.get(name, 0) for own in debts)
        expected.append(f"{name}: {'accept' if score >= needed else 'decline'}")
    assert lines == ([NO_RESULT.format(pid)] if pid else expected)


def sorting_baseline(source, parties, pid, lines):
    size = constant(source, "SIZE")
    sets = [sorted(random.Random(i).sample(range(1, 3 * size), size)) for i in range(parties)]
    *results, sorting, ours = lines
    assert results == ([NO_RESULT.format(pid)] if pid else held_by(sets))
    assert re.fullmatch(r"Sorting in plain MPyC: \d+\.\d\d s", sorting)
    assert re.fullmatch(r"secure_intersect: \d+\.\d\d s", ours)


def collusion(source, parties, pid, lines):
    if pid:
        assert lines == [f"Party {pid} took part. Party 0 shows what the coalition found."]
        return
    sets, threshold = constant(source, "SETS")[:parties], min(parties, 4)
    ((allowed, needed),) = plaintext_matches(sets, threshold)
    assert 1 in needed and len(needed) == threshold  # so it shows only if the forgery is sound
    one_short = plaintext_matches(sets, threshold - 1)
    ((leaked, holders),) = [(item, holders) for item, holders in one_short if 1 not in holders]
    leak = f"  {leaked}, BELOW the threshold, held by honest parties {list(holders[1:])}"
    nothing = "  nothing below the threshold"
    outcomes = {"et": leak, "st": nothing, "lean": nothing, "lean with colluders=1": leak}
    assert lines == [
        line
        for name, outcome in outcomes.items()
        for line in (
            f"Under {name}, at threshold {threshold}, parties 0 and 1 find:",
            f"  {allowed}, which is in the result anyway",
            outcome,
        )
    ]


def lines_of(result):
    assert (result.returncode, result.stderr) == (0, "")
    return result.stdout.splitlines()


def check(script, parties, pid, lines):
    globals()[script.stem](script.read_text(encoding="utf-8"), parties, pid, lines)


def shortened(name, folder):
    """Return a demo's path. Sorting is slow, so that demo is copied with shorter lists."""
    script = DEMOS / f"{name}.py"
    if name != "sorting_baseline":
        return script
    source, count = re.subn(r"(?m)^SIZE = \d+$", "SIZE = 8", script.read_text(encoding="utf-8"))
    assert count == 1
    (folder / script.name).write_text(source, encoding="utf-8")
    return folder / script.name


def run_alone(command, **options):
    """Run one command, and see that it leaves none of the parties that it starts behind."""
    if os.name != "posix":
        with processes([command], **options) as (process,):
            return finish(process)
    # The parties that MPyC starts inherit standard input, so this pipe closes with the last one.
    reader, writer = os.pipe()
    with open(reader) as pipe, processes([command], stdin=writer, **options) as (process,):
        os.close(writer)
        try:
            result = finish(process)
            assert select.select([pipe], [], [], HANG)[0], "a party is still running"
        except BaseException:
            if options.get("start_new_session"):
                with contextlib.suppress(ProcessLookupError):
                    os.killpg(process.pid, signal.SIGKILL)
            raise
    return result


@pytest.mark.parametrize("name", NAMES)
def test_with_no_flag_a_demo_runs_and_says_how(name, tmp_path):
    lines = lines_of(run_alone([DEMOS / f"{name}.py"], cwd=tmp_path))
    first, *rest = (line for line in lines if not re.match(r"\d{4}-\d\d-\d\d ", line))  # MPyC's log
    parties = STARTS.get(name, 30 if name == "class_of_30" else 5)
    how = "Starting {} local parties" if name in STARTS else "Simulating {} parties in one process"
    assert first.startswith(how.format(parties)) and f"-M{parties}" in first
    rest = [line for line in rest if line not in map(NO_RESULT.format, range(parties))]
    check(DEMOS / f"{name}.py", parties, None, rest)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.slow
def test_three_terminals(name, tmp_path):
    script = shortened(name, tmp_path)
    for pid, result in enumerate(run_parties([script], 3, cwd=tmp_path)):
        check(script, 3, pid, lines_of(result))


def test_one_command_starts_five_parties():
    command = [DEMOS / "collusion.py", "-M5", f"-B{free_base_port(5)}", "--no-log"]
    check(command[0], 5, 0, lines_of(run_alone(command, start_new_session=True)))


@pytest.mark.parametrize("name", ["credit_scores", "sorting_baseline"])
def test_a_demo_with_more_parties_than_the_threshold(name, tmp_path):
    script = shortened(name, tmp_path)
    for pid, result in enumerate(run_parties([script], 4)):
        check(script, 4, pid, lines_of(result))


def test_more_parties_than_lists_are_told_what_to_use():
    result = run_alone([DEMOS / "et_ot_mp_psi.py", "-M6", "-I5"])
    assert result.returncode == 1 and result.stderr.endswith("use -M3 or -M5.\n")
