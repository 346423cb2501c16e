import dask
import pytest
from distributed import Client, LocalCluster

from mpyc_tpsi.core import params
from tests.protocols.cases import skip_base_ots

# Dask watches itself many times a second, and no test looks at the result.
UNWATCHED = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.system-monitor.interval": "10s",
    "distributed.worker.http.routes": [],
    "distributed.scheduler.http.routes": [],
}


def local_cluster(**options):
    """Return two workers on loopback. Unless they are `processes`, a test's patches reach them."""
    options = {"processes": False, "protocol": "tcp", "n_workers": 2, **options}
    quiet = {"dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
    with dask.config.set(UNWATCHED):
        return LocalCluster(host="127.0.0.1", threads_per_worker=1, **quiet, **options)


@pytest.fixture(scope="module")
def client():
    with local_cluster() as cluster, Client(cluster) as client:
        yield client


@pytest.fixture
def small_shards(monkeypatch):
    monkeypatch.setattr(params, "SHARD_ITEMS", 100)
    skip_base_ots(monkeypatch)
