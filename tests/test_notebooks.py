"""The notebooks run from a copy of their folder, and the checks tell right answers from wrong.

After changing the classroom notebook or the solutions, restart the kernel, run all cells and save.
The exercises are saved without outputs.
"""

import ast
import re
import shutil

import nbclient
import nbformat
import pytest

import mpyc_tpsi
from tests.support import HANG, ROOT, finish, plaintext_matches, processes

DEMOS = ROOT / "demos"
NUMBERS = range(1, 7)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The demos as a student has them, with no checkout around them."""
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / "ipython"))
    monkeypatch.delenv("MPLBACKEND", raising=False)
    return shutil.copytree(DEMOS, tmp_path / "demos")


def read(name):
    return nbformat.read(DEMOS / f"{name}.ipynb", as_version=4)


def sources(name):
    return {cell.id: cell.source for cell in read(name).cells}


def run(name, folder):
    return nbclient.NotebookClient(read(name), timeout=HANG).execute(cwd=folder)


def printed(notebook):
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    return "".join(output.get("text", "") for output in outputs).splitlines()


def shown_by(notebook):
    """Return the kinds of picture and table that each cell shows."""
    outputs = (cell.get("outputs", ()) for cell in notebook.cells)
    return [[sorted(output.data) for output in own if "data" in output] for own in outputs]


def constant(notebook, name):
    (source,) = [cell.source for cell in notebook.cells if cell.source.startswith(f"{name} = ")]
    return ast.literal_eval(ast.parse(source).body[0].value)


@pytest.mark.parametrize("name", ["classroom", "exercises", "solutions"])
def test_a_notebook_is_saved_clean_and_links_only_within_its_folder(name):
    text, notebook = (DEMOS / f"{name}.ipynb").read_text(encoding="utf-8"), read(name)
    nbformat.validate(notebook)
    assert len(text) < 2**20
    assert text.count('"image/png"') == (19 if name == "classroom" else 0)
    assert not re.search(r'"stderr"|"error"|"execution":|ipykernel_|site-packages', text)
    prose = "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")
    links = set(re.findall(r"\]\((?!https:)(.*?)\)", prose))
    assert links and links <= {path.name for path in DEMOS.iterdir()}


@pytest.mark.slow
def test_the_classroom_notebook_runs_and_is_saved_with_its_pictures(folder):
    notebook = run("classroom", folder)  # its cells assert too
    assert shown_by(notebook) == shown_by(read("classroom"))

    sets, amounts = constant(notebook, "sets"), constant(notebook, "amounts")
    assert list(map(list, amounts)) == sets
    matches, lines = plaintext_matches(sets, 3), printed(notebook)
    assert lines[:3] == [f"{item} is held by parties {holders}" for item, holders in matches]
    large = [item for item, holders in matches if sum(amounts[i][item] for i in holders) > 100]
    assert 0 < len(large) < len(matches)
    for own, line in zip(sets, lines[-5:], strict=True):
        opened = ast.literal_eval(line.partition(" gets ")[2])
        assert sorted(opened, key=str) == sorted((x if x in own else None for x in large), key=str)


def test_the_exercises_use_only_public_names():
    cells = [cell.source for cell in read("solutions").cells if cell.cell_type == "code"]
    for source in "\n".join(cells), (DEMOS / "checks/__init__.py").read_text(encoding="utf-8"):
        (line,) = re.findall(r".*\bmpyc_tpsi\b.*", source)
        assert set(line.removeprefix("from mpyc_tpsi import ").split(", ")) <= {*mpyc_tpsi.__all__}


def test_the_solutions_are_the_exercises_with_answers():
    exercises, solutions = sources("exercises"), sources("solutions")
    assert list(exercises) == list(solutions)
    stubs = {"answer": "\n    raise NotImplementedError", "explanation": "*Your notes go here.*"}
    different = [name for name in exercises if exercises[name] != solutions[name]]
    assert different == [f"{kind}-{number}" for number in NUMBERS for kind in stubs]
    for name in different:
        start, stub, rest = exercises[name].partition(stubs[name.partition("-")[0]])
        assert stub and not rest and solutions[name].startswith(start)
    assert not printed(read("exercises"))


def test_the_solutions_pass(folder):
    expected = [f"Exercise {number}: correct. Well done!" for number in NUMBERS]
    assert printed(run("solutions", folder)) == printed(read("solutions")) == expected


def test_unfilled_exercises_are_not_done_and_stop_nothing(folder):
    verdicts = [line.partition(".")[0] for line in printed(run("exercises", folder))]
    assert verdicts == [f"Exercise {number}: not done yet" for number in NUMBERS]


BARE_HALF = """half = dict(zip(items, F[1, 2])) if mpc.pid == 1 else None
    await OPPRF(half, sender=1).evaluate(items, receiver=0)
    if mpc.pid != 0"""
# A mistake is an exercise, a part of its solution, what replaces that, and what the check says.
MISTAKES = {
    "an error": (1, "match.holders", "match.owners", r"AttributeError: .*\nThat was in line 4"),
    "no leader among the holders": (1, ".holders", ".holders[1:]", r"should be \[0, "),
    "no accomplice": (2, "suspects, suspects", "suspects, []", r"gave the parties \[\]"),
    "only the matches": (2, "{item: set() for item in suspects}", "{}", "lacks .* in no list"),
    "no modulus": (3, " % P", "", "it should be"),
    "only the last group": (3, "|=", "=", "it should be"),
    "no return": (3, "return holders", "pass", "got None"),
    "at least the limit": (4, "> limit", ">= limit", "should not have"),
    "counting the matches": (4, '"all")', '"all")\n    r = await r.compact()', "learn more"),
    "one direction": (5, "F[i, j] + F[j, i]", "F[min(i, j), max(i, j)]", "do not depend"),
    "a bare half of a key": (5, "if mpc.pid != 0", BARE_HALF, "as it is"),
    "the honest result": (6, 'client["f"].at(items)', 'leader["v1"]', "all three hold"),
}


@pytest.mark.parametrize("mistake", MISTAKES)
def test_a_check_says_what_is_wrong(mistake, folder):
    """The cells run as a script, which starts faster than a kernel."""
    number, right, wrong, message = MISTAKES[mistake]
    cells = sources("solutions")
    answer, call = cells[f"answer-{number}"], cells[f"check-{number}"].removeprefix("await ")
    assert answer.count(right) == 1
    lines = [cells["setup"], cells.get(f"given-{number}", "")]
    lines += [f"exec({answer.replace(right, wrong)!r})", f"mpc.run({call})"]
    (script := folder / "answer.py").write_text("\n".join(lines), encoding="utf-8")
    with processes([[script, "--no-log"]]) as (process,):
        result = finish(process)
    assert (result.returncode, result.stderr) == (0, "")
    assert re.match(f"Exercise {number}: not right yet. .*{message}", result.stdout)
