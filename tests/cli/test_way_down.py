"""The command's way to the wire goes down once, as the manual draws it."""

import itertools
import re

from tests.net.sites import Sites, lists  # noqa: F401
from tests.support import ROOT


def test_a_traced_run_passes_each_module_once_and_in_the_order_of_the_drawing():
    sites = Sites()
    traced = [ROOT / "tests/cli/traced.py", *sites.command(0)[2:]]
    way = [name for name, _ in itertools.groupby(sites.run({0: traced}, [0])[0].stdout.split())]
    drawing = (ROOT / "docs/contributing.md").read_text().split("## The command's way")[1]
    drawn = re.findall(r"(?m)^([\w/]+)\.py ", drawing.split("```")[1])
    assert way == [path.replace("/", ".") for path in drawn]
    assert len(set(way)) == len(way) > 5
