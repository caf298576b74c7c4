"""Does things at once: in threads, or on the cluster that the command has."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextvars import ContextVar
from typing import Protocol, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")
_MOST_THREADS = 8


class Workers(Protocol):
    """A cluster, as far as those who hand it work need to know. `dask_tasks.py` has the real one."""

    is_local: bool

    def map(
        self, work: Callable[[Item], Result], items: Iterable[Item], if_dead: Result | None = None
    ) -> Iterator[Result]:
        """Each item's result, in order. An item that keeps killing its worker gives `if_dead`."""


# The cluster of the command that is running, if it has one.
CLUSTER: ContextVar[Workers | None] = ContextVar("cluster", default=None)


def usable_cores() -> int:
    """How many cores this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_background(work: Callable[..., Result], *arguments: object) -> Future[Result]:
    """Starts work in a thread that a failed run need not wait for."""
    future = Future[Result]()

    def do() -> None:
        try:
            future.set_result(work(*arguments))
        except Exception as error:
            future.set_exception(error)

    threading.Thread(target=do, daemon=True).start()
    return future


def in_parallel(work: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """Each item's result, in order: from the command's cluster, or else from threads."""
    return cluster.map(work, items) if (cluster := CLUSTER.get()) else in_threads(work, items)


def in_threads(
    work: Callable[[Item], Result], items: Iterable[Item], most: int = _MOST_THREADS
) -> Iterator[Result]:
    """Each item's result, in order.

    Threads work only a few items ahead, so that memory stays flat and Ctrl-C acts soon.
    """
    threads, waiting = min(usable_cores(), most), deque[Future[Result]]()
    with ThreadPoolExecutor(threads) as pool:
        for item in items:
            waiting.append(pool.submit(work, item))
            if len(waiting) > threads:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
