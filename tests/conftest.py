import asyncio
import gc
import itertools
import os
import sys

import pytest

from tests import forkserver

# The tests start hundreds of processes. Without cached bytecode, each compiles the package again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
sys.dont_write_bytecode = False
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # whose idle threads would spin in each of them
# Or glibc hands each large array back to the system, and the next one takes new page faults.
os.environ.setdefault("MALLOC_MMAP_THRESHOLD_", str(2**25))
os.environ.setdefault("MALLOC_TRIM_THRESHOLD_", str(2**27))

LONG = [
    *("test_demos", "test_parties", "test_notebooks", "test_api_doc"),
    *("test_real_parties", "test_benchmarks", "test_run_parties", "test_processes"),
]


def pytest_xdist_auto_num_workers():
    """Two more than the cores, as many tests wait for a timeout."""
    return (os.cpu_count() or 1) + 2


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(items):
    """Start each worker's share with files of long tests, so that none of those runs alone last."""
    if not (workers := int(os.environ.get("PYTEST_XDIST_WORKER_COUNT", 0))):
        return
    rest, ordered = (item for item in items if item.path.stem not in LONG), []
    for k in range(workers):
        ordered += [item for item in items if item.path.stem in LONG[k::workers]]
        ordered += itertools.islice(rest, max(0, (k + 1) * len(items) // workers - len(ordered)))
    items[:] = ordered


@pytest.hookimpl(wrapper=True)
def pytest_collection():
    """Search for cycles less often, and never among the thousands of tests and their imports."""
    gc.disable()
    try:
        return (yield)
    finally:
        gc.freeze()
        gc.set_threshold(20_000)
        gc.enable()


@pytest.fixture(autouse=True)
def lean_keeps_its_gates(request, monkeypatch):
    """In this process, `lean` runs gates at any size, unless the test is marked `lean_chooses`."""
    if not request.node.get_closest_marker("lean_chooses"):
        monkeypatch.setattr("mpyc_tpsi.protocols.steps.costs.pairs_pays", lambda *_: False)


@pytest.fixture(autouse=True)
def arithmetic_without_threads(request, monkeypatch):
    """In some folders, parties in this process compute in the event loop, unless marked `threads`.

    The arithmetic is the same. In a small run, handing it to a thread adds a tenth or more.
    Real processes, and the tests of the other folders, keep their threads.
    """

    async def work(session, function, *arguments):
        await asyncio.sleep(0)
        return function(*arguments)

    in_folder = request.path.parent.name in ("cheating", "privacy", "protocols", "secure")
    if in_folder and not request.node.get_closest_marker("threads"):
        from mpyc_tpsi.net import tasks

        tasks._prepare_thread()
        monkeypatch.setattr("mpyc_tpsi.net.calls.session.Session.work", work)


@pytest.fixture(autouse=True)
def base_ots_with_one_scalar(request, monkeypatch):
    """Only the tests of primitives, privacy and cheating have fresh scalars in this process.

    Forked processes have them in `protocols` and `net` too, and new interpreters everywhere.
    """
    if (folder := request.path.parent.name) not in ("cheating", "primitives", "privacy"):
        forkserver.reuse_one_scalar(monkeypatch.setattr)
        if folder not in ("protocols", "net") and "CLASS_SIZE" not in os.environ:
            monkeypatch.setenv(forkserver.ONE_SCALAR, "1")
