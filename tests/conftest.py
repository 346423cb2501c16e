import gc
import os
import sys

import pytest

# The tests start hundreds of processes. Without cached bytecode, each compiles the package again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
sys.dont_write_bytecode = False
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # whose idle threads would spin in each of them


def pytest_xdist_auto_num_workers():
    """One more than the cores, as many tests wait for a timeout."""
    return (os.cpu_count() or 1) + 1


def pytest_collection_finish():
    gc.freeze()  # so that no search for cycles goes through the thousands of tests again


@pytest.fixture(autouse=True)
def lean_keeps_its_gates(request, monkeypatch):
    """In this process, `lean` runs gates at any size, unless the test is marked `lean_chooses`."""
    if not request.node.get_closest_marker("lean_chooses"):
        monkeypatch.setattr("mpyc_tpsi.protocols.steps.costs.pairs_pays", lambda *_: False)
