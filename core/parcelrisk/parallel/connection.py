"""Starts a local Dask cluster, or joins another, for the length of a command."""

import logging
import signal
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib.util import find_spec
from multiprocessing import resource_tracker
from typing import TYPE_CHECKING

from parcelrisk.errors import InputError
from parcelrisk.parallel.threads import CLUSTER

if TYPE_CHECKING:
    from distributed import Client, LocalCluster

MOST_WORKERS = 256
_LOOPBACK = "127.0.0.1"
_CONNECT_S = 10
_LOCAL_SETTINGS = {
    # Dask's own value makes NumPy give back and fetch its memory at every step.
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": None,
    "distributed.worker.profile.enabled": False,
}


def has_dask() -> bool:
    """Whether Dask's distributed scheduler is installed."""
    return bool(find_spec("distributed"))


@contextmanager
def on_cluster(workers: int | None, scheduler: str | None) -> Iterator[None]:
    """Starts `workers` local processes, or joins the cluster at `scheduler`.

    Within the block, `in_parallel` uses the cluster. With neither argument there is none.
    """
    if workers is None and scheduler is None:
        yield
        return
    _check(workers, scheduler)
    from parcelrisk.parallel.dask_tasks import Cluster

    with ExitStack() as opened:
        # Dask logs tracebacks of faults that it recovers from, or that end in our own message.
        for logger in map(logging.getLogger, ("distributed", "distributed.client")):
            opened.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.CRITICAL + 1)
        if scheduler:
            address = scheduler
        else:
            with _deaf_children():
                address = _local_cluster(workers, opened)
        client = _client(address, opened)
        token = CLUSTER.set(Cluster(client, is_local=not scheduler))
        opened.callback(CLUSTER.reset, token)
        yield


def _check(workers: int | None, scheduler: str | None) -> None:
    if workers is not None and scheduler is not None:
        raise InputError(
            "Give --workers for this computer, or --scheduler for a cluster, but not both.",
            code="settings_conflict",
        )
    if scheduler is None and not (type(workers) is int and 1 <= workers <= MOST_WORKERS):
        raise InputError(
            f"--workers is {workers!r}. Give a whole number from 1 to {MOST_WORKERS}.", code="setting_invalid"
        )
    if scheduler is not None and not (isinstance(scheduler, str) and scheduler.strip()):
        raise InputError(
            "--scheduler has no address. Give one such as tcp://127.0.0.1:8786.", code="setting_invalid"
        )
    if not has_dask():
        raise InputError(
            '--workers and --scheduler need Dask. Install it with: pip install "dask[distributed]"',
            code="dependency_missing",
        )


@contextmanager
def _deaf_children() -> Iterator[None]:
    """A terminal sends Ctrl-C to the workers too. Threads and processes that start here never get it."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    # Starting it unblocks the signal.
    resource_tracker.ensure_running()
    earlier = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, earlier)


def _local_cluster(workers: int | None, opened: ExitStack) -> str:
    import dask
    from distributed import LocalCluster

    opened.enter_context(dask.config.set(_LOCAL_SETTINGS))
    try:
        cluster = LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            # A worker that Dask pauses for its memory would never go on, as it has nothing to spill.
            memory_limit=0,
            host=_LOOPBACK,
            # Without a dashboard Dask still serves HTTP, and by default on every interface.
            dashboard_address=f"{_LOOPBACK}:0",
            worker_dashboard_address=f"{_LOOPBACK}:0",
            scheduler_kwargs={"dashboard": False},
            silence_logs=logging.CRITICAL + 1,
        )
    except (RuntimeError, OSError) as error:
        raise InputError(
            f"The workers did not start ({error}). In a script, put the call under "
            'if __name__ == "__main__":',
            code="cluster_unavailable",
        ) from None
    opened.callback(_close, cluster)
    return str(cluster.scheduler_address)


def _client(address: str, opened: ExitStack) -> "Client":
    from distributed import Client

    try:
        client = Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address} ({str(error)[:200]}). Check that it is running, and "
            "its address (--scheduler), or use this computer (--workers).",
            code="cluster_unavailable",
        ) from None
    opened.callback(_close, client)
    return client


def _close(connection: "Client | LocalCluster") -> None:
    """By now the results are whole or given up, and a cluster that is slow to close changes neither."""
    with suppress(OSError, RuntimeError):
        connection.close(timeout=_CONNECT_S)
