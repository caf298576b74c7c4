"""Hands work to the cluster of the running command or, without one, to threads."""

from collections.abc import Callable, Iterable, Iterator
from contextvars import ContextVar
from typing import Protocol

from parcelrisk.parallel.threads import Item, Result, in_threads


class Workers(Protocol):
    """A cluster, as far as those who hand it work need to know. `dask_tasks.py` has the real one."""

    is_local: bool

    def map(
        self, work: Callable[[Item], Result], items: Iterable[Item], if_dead: Result | None = None
    ) -> Iterator[Result]:
        """Each item's result, in order. An item that keeps killing its worker gives `if_dead`."""


# The cluster of the command that is running, if it has one.
CLUSTER: ContextVar[Workers | None] = ContextVar("cluster", default=None)


def in_parallel(work: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """Each item's result, in order: from the command's cluster, or else from threads."""
    return cluster.map(work, items) if (cluster := CLUSTER.get()) else in_threads(work, items)
