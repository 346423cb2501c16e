"""The examples in the docstrings and in docs/scripts.md run, and print what they show."""

import doctest
import inspect
import re
import textwrap

import pytest

import mpyc_tpsi
from tests.support import ROOT, run_parties

PAGE = (ROOT / "docs" / "scripts.md").read_text(encoding="utf-8")
PAGE = re.sub(r"(?s)## Notebooks and tests.*?\n## ", "## ", PAGE)  # test_run_parties.py runs those
SCRIPT, *FRAGMENTS = re.findall(r"```python\n([^`]*)```\n\n```text\n([^`]*)```", PAGE)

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


def test_the_page_on_scripts():
    assert 1 + len(FRAGMENTS) == PAGE.count("```python")
    script = SCRIPT[0] + START
    for code, _ in FRAGMENTS:  # a function each, so that none leans on another's variables
        script += f"async def example():\n{textwrap.indent(code, '    ')}mpc.run(example())\n"
    outputs = "".join(output for _, output in [SCRIPT, *FRAGMENTS])
    assert_prints(run_parties(["-c", script + END], 3), outputs)


@pytest.mark.parametrize("function", [mpyc_tpsi.intersect, mpyc_tpsi.secure_intersect])
def test_every_argument_is_described(function):
    for name in inspect.signature(function).parameters:
        assert f" {name}: " in function.__doc__ or f"`{name}`" in function.__doc__
