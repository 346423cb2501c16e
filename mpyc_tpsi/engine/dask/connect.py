"""`--cluster`: connect to a Dask scheduler, or start a cluster on this machine."""

import logging
from urllib.parse import urlsplit

from mpyc_tpsi.engine import resources
from mpyc_tpsi.engine.settings import Settings
from mpyc_tpsi.errors import InputError, TPSIError
from mpyc_tpsi.messages import Text
from mpyc_tpsi.net.links.hub import is_loopback

try:
    import dask
    import distributed
except ImportError:
    raise InputError('--cluster needs Dask: pip install "mpyc_tpsi[cluster]"') from None

from mpyc_tpsi.engine.dask.lists import OnCluster as OnCluster
from mpyc_tpsi.engine.dask.workers import Cluster, lost

_CONNECT_WITHIN = 30.0  # seconds
_KEPT_BYTES = 2**28  # of parts and shares in a local worker's memory; the rest goes to disk
_LOCAL: dict[str, object] = {
    "distributed.worker.memory.target": 1.0,
    "distributed.worker.memory.spill": False,  # these three go by all that a worker holds, and a
    "distributed.worker.memory.pause": False,  # shard of many parties can need much more
    "distributed.worker.memory.terminate": False,
    # Dask's own setting has glibc map each array anew. With none, freed shards stay in its heaps.
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": 2**26,
    "distributed.nanny.pre-spawn-environ.MALLOC_MMAP_THRESHOLD_": 2**23,
    "distributed.nanny.pre-spawn-environ.MALLOC_ARENA_MAX": 1,
    "distributed.worker.http.routes": [],
    "distributed.scheduler.http.routes": [],
    "distributed.worker.profile.enabled": False,  # nobody looks at these three
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.system-monitor.interval": "10s",
    "distributed.scheduler.worker-ttl": None,  # --timeout does that
}


def connect(settings: Settings) -> tuple[Cluster, list[Text]]:
    """Return the cluster, and any warning about it."""
    address, timeout = settings.cluster, settings.call.timeout
    logging.getLogger("distributed").setLevel(logging.CRITICAL + 1)  # we report what matters, once
    if address == "local":
        try:
            return Cluster(distributed.Client(_start_local(settings)), timeout), []
        except (RuntimeError, OSError, AssertionError) as error:
            raise _why_not_started(error) from None
    try:
        client = distributed.Client(address, timeout=min(timeout, _CONNECT_WITHIN))
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(
            f"cannot connect to a Dask scheduler at {address} ({str(error).splitlines()[0]}): "
            "check that it runs at that tcp:// or tls:// address, and check Dask's TLS files"
        ) from None
    cluster = Cluster(client, timeout)
    cluster.wait_for(cluster.start())
    places = map(urlsplit, [client.scheduler.address, *cluster.workers])
    exposed = any(each.scheme != "tls" and not is_loopback(each.hostname or "") for each in places)
    warning = "the cluster's links are not encrypted, and items cross them; give Dask its TLS"
    return cluster, [warning] * exposed


def _why_not_started(error: BaseException) -> BaseException:
    """Dask wraps the system's errors in its own, and has several for a worker that has died."""
    cause: BaseException | None = error
    while cause is not None:
        if isinstance(cause, MemoryError) or getattr(cause, "errno", None):
            return cause
        cause = cause.__cause__
    return lost("a worker as it started, perhaps for lack of memory")


def _start_local(settings: Settings) -> distributed.LocalCluster:
    """Whoever can connect to Dask can run code in it, so even this one has TLS, with new keys."""
    workers = settings.workers or max(1, dask.system.CPU_COUNT // len(settings.files))
    needed = 64 + 20 * workers
    if not resources.allow_descriptors(needed):  # without them, Dask hangs or hides the cause
        raise TPSIError(f"the cluster needs {needed} open files: raise `ulimit -n`, or lower -W")
    scratch = settings.scratch or resources.prepare_for_workers()
    dask.config.set({**_LOCAL, "temporary-directory": scratch})
    return distributed.LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        memory_limit=_KEPT_BYTES,
        host="127.0.0.1",
        security=True,
        dashboard_address="127.0.0.1:0",  # it listens there in any case, and serves nothing
        scheduler_kwargs={"dashboard": False},
        silence_logs=logging.CRITICAL + 1,
    )
