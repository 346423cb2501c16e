"""One MPyC party that runs the cases named on its command line, and what those cases share.

A case is a `case_*` function in cases/, which every party runs and which asserts that party's own
outcome. Coroutines share one set of connections, since starting parties costs more than most cases.
A plain function is run afterwards, outside the event loop, and connects by itself.
"""

import contextlib
import importlib
import inspect
import re
import sys
import warnings

import numpy as np
from mpyc.runtime import mpc

from mpyc_tpsi import InputError, PeerError, SecOLE


def at(owner, value):
    """Return the value at its owner, and None at the other parties."""
    return value if mpc.pid == owner else None


def integers(array):
    """Return the residues in a field array as a list."""
    return [int(value) for value in array.value]


def same(actual, expected):
    actual = actual.tolist() if isinstance(actual, np.ndarray) else actual
    assert actual == expected, f"{actual!r:.500} is not {expected!r:.500}"


@contextlib.contextmanager
def raises(kind, pattern):
    """Like pytest.raises, which would cost every party the import of pytest."""
    caught = []
    try:
        yield caught
    except kind as error:
        assert re.search(pattern, str(error)), f"{error!r} does not say {pattern!r}"
        caught.append(error)
    else:
        raise AssertionError(f"no {kind.__name__} that says {pattern!r}")


async def refused(call, pattern, culprit=None):
    """Expect an InputError at the culprit, or at all, and a PeerError naming it at the others."""
    if culprit in (None, mpc.pid):
        with raises(InputError, pattern):
            await call
    else:
        with raises(PeerError, f"party {culprit} stopped .* its own input") as caught:
            await call
        same(caught[0].party, culprit)


async def still_works():
    """Check one of our calls and one of MPyC's."""
    secfld, last = mpc.SecFld(40961), len(mpc.parties) - 1
    y = await SecOLE(secfld)(at(0, 2), at(0, 3)).evaluate(at(last, 5), last)
    same(y, at(last, 13))
    pids = mpc.input(mpc.SecInt()(mpc.pid + 1))
    same(await mpc.output(pids[0] * pids[last]), last + 1)


def _cases(names):
    """Yield the cases of each `module`, or the single one of each `module.case`."""
    for name in names:
        module, _, case = name.partition(".")
        members = vars(importlib.import_module(f"tests.secure.cases.{module}"))
        if case:
            yield members[f"case_{case}"]
        else:
            yield from (value for key, value in members.items() if key.startswith("case_"))


async def _run_connected(cases):
    async with mpc:
        for case in cases:
            print(case.__name__, flush=True)
            await case()


def main():
    warnings.filterwarnings("ignore", ".* as large as one of ours")  # many cases fill their type
    cases = list(_cases(sys.argv[1:]))
    if connected := list(filter(inspect.iscoroutinefunction, cases)):
        mpc.run(_run_connected(connected))
    for case in cases:
        if case not in connected:
            print(case.__name__, flush=True)
            case()
    print(f"{len(cases)} passed")


if __name__ == "__main__":
    main()
