import gc
import os
import sys

# The tests start hundreds of processes. Without cached bytecode, each compiles the package again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
sys.dont_write_bytecode = False
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # whose idle threads would spin in each of them


def pytest_xdist_auto_num_workers():
    """One more than the cores, as many tests wait for a timeout."""
    return (os.cpu_count() or 1) + 1


def pytest_collection_finish():
    gc.freeze()  # so that no search for cycles goes through the thousands of tests again
