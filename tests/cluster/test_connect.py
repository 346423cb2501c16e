"""What a party says of a cluster before it gives it any work."""

import os
import sys
from pathlib import Path
from unittest import mock

import pytest
from distributed.versions import get_versions

from mpyc_tpsi.engine.dask.connect import connect
from mpyc_tpsi.engine.dask.workers import Cluster
from mpyc_tpsi.errors import InputError
from tests.net.sites import FILES, error_of, lists  # noqa: F401
from tests.support import finish, processes, settings_of

CHECK = ["main.py", "check", FILES[0], "--cluster=local", "-W2"]

# Each worker imports this again as it starts, under another name.
MAIN = """
import os, resource
from mpyc_tpsi.cli.main import main

if __name__ == "__main__":
    {party}
    main()
else:
    {worker}
"""


def warnings_of(client):
    settings = settings_of(FILES[0], "-t2", "-M2", "-I0", f"--cluster={client.scheduler.address}")
    with mock.patch("distributed.Client", return_value=client):
        return connect(settings)[1]


def test_remote_workers_without_tls_get_a_warning_though_the_scheduler_is_local(client):
    assert warnings_of(client) == []
    with mock.patch.object(Cluster, "workers", ["tls://192.0.2.7:1"]):  # listed, and never dialled
        assert warnings_of(client) == []
    with mock.patch.object(Cluster, "workers", ["tcp://127.0.0.1:1", "tcp://192.0.2.7:1"]):
        assert "not encrypted" in warnings_of(client)[0]


def test_a_worker_with_another_python_is_sent_no_code(client, monkeypatch):
    worker, versions, run = client.cluster.workers[1], get_versions(), mock.Mock()
    versions["host"]["python"] = "3.9.18.final.0"
    monkeypatch.setitem(worker.handlers, "versions", lambda packages: versions)
    monkeypatch.setattr(client, "run", run)
    with pytest.raises(InputError, match=f"must all have Python 3.*; {worker.address} has 3.9$"):
        warnings_of(client)
    run.assert_not_called()


@pytest.mark.skipif(sys.platform == "win32", reason="needs resource")
@pytest.mark.parametrize(
    ("party", "worker", "words"),
    [
        ("pass", "os._exit(9)", "has lost a worker as it started"),
        ("resource.setrlimit(resource.RLIMIT_NOFILE, (24, 24))", "pass", "needs 104 open files"),
    ],
)
def test_a_local_cluster_that_cannot_start(tmp_path, monkeypatch, party, worker, words):
    Path("main.py").write_text(MAIN.format(party=party, worker=worker))
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setenv("TMPDIR", str(scratch))
    with processes([CHECK], fresh=True) as (process,):
        assert words in error_of(finish(process), 1)
    assert not os.listdir(scratch)


@pytest.mark.skipif(sys.platform == "win32", reason="needs resource")
def test_a_local_cluster_raises_a_low_limit_on_open_files():
    limit = "resource.setrlimit(resource.RLIMIT_NOFILE, (24, 104))"
    Path("main.py").write_text(MAIN.format(party=limit, worker="pass"))
    with processes([CHECK], fresh=True) as (process,):
        done = finish(process)
    assert done.returncode == 0, done.stderr
