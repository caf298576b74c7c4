"""Hands work to the cluster of the running command or, without one, to threads."""

from collections.abc import Callable, Iterable, Iterator
from contextvars import ContextVar
from typing import TYPE_CHECKING

from parcelrisk.parallel.threads import Item, Result, in_threads

if TYPE_CHECKING:
    from parcelrisk.parallel.dask_tasks import Cluster

# The cluster of the command that is running, if it has one.
CLUSTER: ContextVar["Cluster | None"] = ContextVar("cluster", default=None)


def in_parallel(work: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """Each item's result, in order: from the command's cluster, or else from threads."""
    return cluster.map(work, items) if (cluster := CLUSTER.get()) else in_threads(work, items)
