"""The examples in the docstrings, the guide and the recipes run, and print what they show."""

import ast
import doctest
import inspect
import re
import textwrap

import pytest

import mpyc_tpsi
from tests.support import ROOT, run_parties

PAGE = (ROOT / "docs" / "scripts.md").read_text(encoding="utf-8")
PAGE = re.sub(r"(?s)## Notebooks and tests.*?\n## ", "## ", PAGE)  # test_run_parties.py runs those
RECIPES = (ROOT / "docs" / "recipes.md").read_text(encoding="utf-8")
EXAMPLE = re.compile(r"```python\n([^`]*)```\n\n```text\n([^`]*)```")
SCRIPT, *FRAGMENTS = EXAMPLE.findall(PAGE)

START = "from mpyc.runtime import mpc\nfrom mpyc_tpsi import *\nmpc.run(mpc.start())\n"
END = "mpc.run(mpc.shutdown())\n"

# Every party runs every example. The output shown is party 0's, so the others only must not raise.
DOCTESTS = """
import doctest, importlib, sys

class Checker(doctest.OutputChecker):
    def check_output(self, *args):
        return mpc.pid != 0 or super().check_output(*args)

runner, names = doctest.DocTestRunner(Checker(), verbose=False), dict(globals())
for module in sys.argv[1:]:
    for test in doctest.DocTestFinder().find(importlib.import_module(module), globs=names):
        runner.run(test)
print(runner.tries, "examples")
"""


def assert_prints(results, output):
    assert results[0].stdout == output
    assert [(r.returncode, r.stderr) for r in results] == [(0, "")] * len(results)


def test_the_docstrings(tmp_path):
    public = [getattr(mpyc_tpsi, name) for name in mpyc_tpsi.__all__]
    modules = {inspect.getmodule(thing) for thing in public}
    count = sum(len(t.examples) for m in modules for t in doctest.DocTestFinder().find(m))
    assert count >= len(public)
    own_directory = f"import os, tempfile\nos.chdir(tempfile.mkdtemp(dir={str(tmp_path)!r}))\n"
    script = START + own_directory + DOCTESTS + END
    results = run_parties(["-c", script, *sorted(module.__name__ for module in modules)], 3)
    for result in results:
        assert result.stdout == f"{count} examples\n"
    assert_prints(results, f"{count} examples\n")


def run_examples(examples, *flags, first=""):
    script = first + START + "import numpy as np\n"
    for code in examples:  # a function each, so that none leans on another's variables
        script += f"async def example():\n{textwrap.indent(code, '    ')}mpc.run(example())\n"
    return run_parties(["-c", script + END, *flags], 3)


def test_the_page_on_scripts():
    assert 1 + len(FRAGMENTS) == PAGE.count("```python")
    codes, outputs = zip(SCRIPT, *FRAGMENTS, strict=True)
    assert_prints(run_examples(codes[1:], first=codes[0]), "".join(outputs))


def test_the_recipes():
    codes, outputs = zip(*EXAMPLE.findall(RECIPES), strict=True)
    assert len(codes) == RECIPES.count("```python")
    results = run_examples(codes)
    assert_prints(results, "".join(outputs))
    # The filter, the weights, the groups and the matches without holders, at the other parties.
    second, third = (result.stdout.splitlines()[:4] for result in results[1:])
    assert second == ["2 ['a', 'd']", "['a']", "2 ['d']", "['b', 'c', 'd']"]
    assert third == ["2 ['d']", "['b']", "2 ['b', 'd']", "['c', 'd']"]


@pytest.mark.parametrize("flags", [[], ["--no-prss"]])
@pytest.mark.slow
def test_the_examples_survive_no_matches(flags):
    codes = [code for code, _ in FRAGMENTS + EXAMPLE.findall(RECIPES) if "secure_intersect" in code]
    # Every party's items become its own alone, and keep their values.
    apart = """
async def secure_intersect(items, threshold, values=None, **options):
    values = values and list(values.values())
    items = [f"{item}{mpc.pid}" for item in items]
    return await mpyc_tpsi.secure_intersect(items, threshold, values=values, **options)
"""
    results = run_examples([f"import mpyc_tpsi{apart}{code}" for code in codes], *flags)
    assert_prints(results, "0.0\n[]\n" + "0 []\n[]\n0 []\n[]\n0\n0\n[]\n[]\n")


def test_the_top_ten_with_ties_and_few_matches():
    (code,) = [code for code, _ in EXAMPLE.findall(RECIPES) if "largest" in code]
    cases = [[7], [3, 3], [5, -2, 5, 0], [4] * 12, [i * i % 7 - 3 for i in range(40)]]
    lists = [[dict(enumerate(case)), dict.fromkeys(range(len(case)), 0), {}] for case in cases]
    codes = [re.sub(r"(?m)^amounts = .*", f"amounts = {own}[mpc.pid]", code) for own in lists]
    results = run_examples(codes)
    assert_prints(results, results[1].stdout)
    printed = list(map(ast.literal_eval, results[0].stdout.splitlines()))
    for case, items, totals in zip(cases, printed[::2], printed[1::2], strict=True):
        assert totals == sorted(case, reverse=True)[:10] == [case[item] for item in items]
        assert len(set(items)) == len(items)
    assert not re.search(r"\d", "".join(results[2].stdout.splitlines()[::2]))  # it holds none


@pytest.mark.parametrize("function", [mpyc_tpsi.intersect, mpyc_tpsi.secure_intersect])
def test_every_argument_is_described(function):
    for name in inspect.signature(function).parameters:
        assert f" {name}: " in function.__doc__ or f"`{name}`" in function.__doc__
