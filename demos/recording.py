"""Not a demo: how collusion.py and classroom.ipynb look inside a run without changing it."""

import contextlib
import inspect
from types import SimpleNamespace
from unittest import mock


@contextlib.contextmanager
def recorded(**functions):
    """Note the calls of each `name=(module or class, "function")` in this process.

    Yield an object that has, under each name, a list of calls with their `args` and `result`.
    """
    view = {name: [] for name in functions}
    with contextlib.ExitStack() as stack:
        for name, (owner, attribute) in functions.items():
            noting = _noting(getattr(owner, attribute), view[name])
            stack.enter_context(mock.patch.object(owner, attribute, noting))
        yield SimpleNamespace(**view)


def _noting(function, calls):
    def note(args, result):
        calls.append(SimpleNamespace(args=args, result=result))
        return result

    def plain(*args):
        return note(args, function(*args))

    async def coroutine(*args):
        return note(args, await function(*args))

    return coroutine if inspect.iscoroutinefunction(function) else plain
