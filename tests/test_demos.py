"""Every demo runs as it is, and prints what a computation in the clear gives."""

import ast
import contextlib
import os
import re
import select
import signal
from collections import defaultdict

import nbclient
import nbformat
import pytest

from tests.support import (
    HANG,
    ROOT,
    finish,
    free_base_port,
    plaintext_matches,
    processes,
    run_parties,
)

DEMOS = ROOT / "demos"


def constant(source, name):
    """Read a demo's data without importing it, which would set up MPyC in this process."""
    nodes = (node for node in ast.parse(source).body if isinstance(node, ast.Assign))
    return next(ast.literal_eval(n.value) for n in nodes if ast.unparse(n.targets[0]) == name)


def held_by(sets):
    matches = plaintext_matches(sets, 3)
    assert 0 < len(matches) < len(sets[0])
    return [f"{item} is held by parties {holders}" for item, holders in matches]


# One function for each demo, by its name: given the demo's source, it checks a party's lines.


def et_ot_mp_psi(source, parties, pid, lines):
    sets = [(DEMOS / "data" / f"site{i}.txt").read_text().split() for i in range(parties)]
    other = f"Party {pid} took part with {len(sets[pid])} items. Only party 0 gets a result."
    assert lines == ([other] if pid else held_by(sets))


def st_ot_mp_psi(source, parties, pid, lines):
    sets = [[x for x in range(1, 61) if x % (i + 2) == 0] for i in range(parties)]
    assert lines.count("Phase: slots") == 1  # which only this protocol has
    results = [line for line in lines if not line.startswith("Phase: ")]
    assert results == ([] if pid else held_by(sets))


def opprf_and_ole(source, parties, pid, lines):
    points, a, b = constant(source, "(POINTS, A, B)")
    queries, x = constant(source, "(QUERIES, X)")
    *outputs, ole, total = lines
    for query, line in zip(queries, outputs, strict=True):
        value = int(line.removeprefix(f"OPPRF at {query}: "))
        assert value == points[query] if query in points else value > 2**64
    y = [slope * point + offset for slope, point, offset in zip(a, x, b, strict=True)]
    assert list(map(int, re.findall(r"\d+", ole))) == y
    assert total == f"Sum of a shared OLE: {sum(y)}"


def intrusion_detection(source, parties, pid, lines):
    alerts = plaintext_matches(constant(source, "FAILED_LOGINS")[:parties], 3, pid)
    assert lines[0] == f"Site {pid} should block {len(alerts)} addresses:"
    assert (
        lines[1:] == [f"  {address} was seen by sites {sites}" for address, sites in alerts] != []
    )


def anti_money_laundering(source, parties, pid, lines):
    banks, amounts = constant(source, "FLAGGED")[:parties], defaultdict(list)
    for bank in banks:
        for account, cents in bank.items():
            amounts[account].append(cents)
    totals = {account: sum(cents) for account, cents in amounts.items() if len(cents) >= 3}
    assert parties == 3 or not any(totals.keys() <= bank.keys() for bank in banks)
    assert lines == [
        f"Accounts flagged by at least 3 banks: {len(totals)}",
        f"Total amount through them: {sum(totals.values()) / 100:,.2f}",
    ]


def collusion(source, parties, pid, lines):
    if pid:
        assert lines == [f"Party {pid} took part. Party 0 shows what the coalition found."]
        return
    sets, threshold = constant(source, "SETS")[:parties], min(parties, 4)
    ((allowed, _),) = plaintext_matches(sets, threshold)
    one_short = plaintext_matches(sets, threshold - 1)
    ((leaked, holders),) = [(item, holders) for item, holders in one_short if 1 not in holders]
    assert lines == [
        f"Under et, with threshold {threshold}, parties 0 and 1 find:",
        f"  {allowed}, which is in the result anyway",
        f"  {leaked}, BELOW the threshold, held by honest parties {list(holders[1:])}",
        f"Under lean, with threshold {threshold}, parties 0 and 1 find:",
        f"  {allowed}, which is in the result anyway",  # so the attempt used the right values
        "  nothing below the threshold",
    ]


NAMES = sorted(path.stem for path in DEMOS.glob("*.py") if path.stem != "recording")


def check(name, parties, pid, result):
    assert (result.returncode, result.stderr) == (0, "")
    source = (DEMOS / f"{name}.py").read_text(encoding="utf-8")
    globals()[name](source, parties, pid, result.stdout.splitlines())


@pytest.mark.parametrize("name", NAMES)
def test_five_terminals(name, tmp_path):
    for pid, result in enumerate(run_parties([DEMOS / f"{name}.py"], 5, cwd=tmp_path)):
        check(name, 5, pid, result)


@pytest.mark.skipif(os.name != "posix", reason="needs process groups")
@pytest.mark.parametrize(("name", "parties"), [*((n, 3) for n in NAMES), ("et_ot_mp_psi", 5)])
def test_one_command_starts_the_parties_and_leaves_none_behind(name, parties):
    command = [DEMOS / f"{name}.py", f"-M{parties}", f"-B{free_base_port(parties)}", "--no-log"]
    # The parties that MPyC starts inherit standard input, so this pipe closes with the last one.
    reader, writer = os.pipe()
    with (
        open(reader) as pipe,
        processes([command], stdin=writer, start_new_session=True) as started,
    ):
        os.close(writer)
        try:
            check(name, parties, 0, finish(started[0]))
            assert select.select([pipe], [], [], HANG)[0], "a party is still running"
        except BaseException:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(started[0].pid, signal.SIGKILL)
            raise


@pytest.mark.parametrize("name", NAMES)
def test_without_parties_a_demo_says_how_to_run_it(name):
    with processes([[DEMOS / f"{name}.py"]]) as (process,):
        result = finish(process)
    assert (result.returncode, result.stderr) == (0, "")
    assert result.stdout.endswith("with -M3 or -M5.\n")


def test_the_notebook(tmp_path, monkeypatch):
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    monkeypatch.delenv("MPLBACKEND", raising=False)
    notebook = nbformat.read(DEMOS / "classroom.ipynb", as_version=4)
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert not any(cell.outputs for cell in cells), "commit the notebook without outputs"

    nbclient.NotebookClient(notebook, timeout=HANG).execute(cwd=DEMOS)  # its cells assert too
    shown = [kind for cell in cells for output in cell.outputs for kind in output.get("data", ())]
    assert (shown.count("image/png"), shown.count("text/markdown")) == (4, 3)
    printed = "".join(output.text for output in cells[-1].outputs).splitlines()
    assert printed[:-1] == held_by(constant(cells[0].source, "sets"))
