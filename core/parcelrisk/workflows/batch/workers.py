"""Does a batch's runs in parallel processes. A crash in one costs only that run."""

import multiprocessing
import os
import pickle
import signal
import threading
import traceback
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from parcelrisk.assess.exposure import Exposure
from parcelrisk.errors import InputError
from parcelrisk.parallel.threads import CLUSTER
from parcelrisk.settings.study import Study
from parcelrisk.workflows.run.pipeline import run_study

_WINDOWS_MOST = 61


class Task(NamedTuple):
    """`exposure` is a pickle of all that the run shares with others. `fingerprint` goes into its summary."""

    name: str
    study: Study
    exposure: Path
    fingerprint: str


class Ending(NamedTuple):
    summary: dict[str, Any] | None = None
    faults: str = ""
    is_bug: bool = False
    was_kept: bool = False


_CRASH = Ending(faults="The process of this run died. It may have run out of memory: try fewer --workers.")
_loaded = threading.local()


def do_all(tasks: Sequence[Task], workers: int) -> Iterator[tuple[str, Ending]]:
    """On the command's cluster or, without one, in a pool of `workers`."""
    if cluster := CLUSTER.get():
        yield from zip((task.name for task in tasks), cluster.map(_do, tasks, _CRASH), strict=True)
        return
    left = {task.name: task for task in tasks}
    while left:
        for name, ending in _pooled(list(left.values()), workers):
            del left[name]
            yield name, ending
        # After a crash, those that may have been under way go one at a time, to find the culprit.
        for name in list(left)[: workers + 1]:
            yield name, dict(_pooled([left.pop(name)], 1)).get(name, _CRASH)


def _pooled(tasks: Sequence[Task], workers: int) -> Iterator[tuple[str, Ending]]:
    """Leaves out the runs that a crash cut short."""
    # Forking is unsafe once GDAL and Arrow have threads, and Windows has none.
    pool = ProcessPoolExecutor(
        min(workers, len(tasks), _WINDOWS_MOST), multiprocessing.get_context("spawn"), _follow_parent
    )
    try:
        futures = {}
        with suppress(BrokenProcessPool):
            for task in tasks:
                futures[pool.submit(_do, task)] = task.name
        for future in as_completed(futures):
            if not isinstance(future.exception(), BrokenProcessPool):
                yield futures[future], future.result()
    except BaseException:
        for process in multiprocessing.active_children():
            process.terminate()
        raise
    finally:
        pool.shutdown(cancel_futures=True)


def _follow_parent() -> None:
    """A worker must not outlive a batch that was killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _exposure(path: Path) -> Exposure:
    """Each thread keeps its last, since prepared shapes cannot be shared."""
    if getattr(_loaded, "path", None) != path:
        if not path.exists():
            raise InputError(
                f"A worker does not see {path.parents[2]}. Keep the results on a disk that all share.",
                code="folder_not_shared",
            )
        _loaded.exposure, _loaded.path = pickle.loads(path.read_bytes()), path
    exposure: Exposure = _loaded.exposure
    return exposure


def _do(task: Task) -> Ending:
    def require_batch(*_: object) -> None:
        """A cluster's worker outlives a batch that was stopped, and the stock's file does not."""
        if not task.exposure.exists():
            raise InputError("The batch was stopped.", code="stopped")

    try:
        exposure, extras = _exposure(task.exposure), {"batch_fingerprint": task.fingerprint}
        return Ending(
            run_study(task.study, require_batch, exposure=exposure, extras=extras, last_check=require_batch)
        )
    except InputError as error:
        return Ending(faults=str(error))
    except Exception:
        return Ending(faults=f"This is a bug in ParcelRisk.\n{traceback.format_exc()}", is_bug=True)
