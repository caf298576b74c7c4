"""Makes the suite the same however it is started, and keeps it short."""

import compileall
import ctypes
import gc
import os
import runpy
import signal
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
settings.load_profile("seeded")

ROOT = Path(__file__).parents[1]
# Each line goes to one worker, before its short tests. The tests of a line share compiled kernels.
LONGEST = [
    ["test_in_qgis.py"],
    ["test_pushover.py", "test_assessment.py", "test_derive.py", "test_frames.py", "test_sticks.py"],
    ["test_cluster.py", "test_batch.py", "test_docs.py", "test_hindcasts.py"],
    ["test_set_up.py"],
]


def pytest_configure(config):
    """Workers and the commands that tests start inherit all of this."""
    if os.name == "posix":
        _hear_signals()
    elif hasattr(ctypes.windll.ntdll, "wine_get_version") and sys.version_info < (3, 13):
        _tick_as_windows()
    # Its idle threads spin, on cores that other workers need.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Under PYTHONDONTWRITEBYTECODE, each command would compile the engine again.
    if not hasattr(config, "workerinput"):
        compileall.compile_dir(ROOT / "core", quiet=2)
    # As the commands do: the collector would walk every imported object again and again.
    gc.set_threshold(200_000)


def _hear_signals():
    """A shell's background job ignores SIGINT and SIGQUIT. SIGHUP is left alone, so that nohup works."""
    defaults = dict.fromkeys([signal.SIGQUIT, signal.SIGTERM, signal.SIGCHLD], signal.SIG_DFL)
    defaults[signal.SIGINT] = signal.default_int_handler
    for number, handler in defaults.items():
        if signal.getsignal(number) == signal.SIG_IGN:
            signal.signal(number, handler)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, defaults)


def _tick_as_windows():
    folder = ROOT / "tests" / "windows" / "clock"
    runpy.run_path(str(folder / "sitecustomize.py"))
    os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [str(folder), os.environ.get("PYTHONPATH")]))


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(config, items):
    """xdist cuts the list into equal shares, and a worker that has done its own takes from another's end."""
    if not (workers := getattr(config, "workerinput", {}).get("workercount")):
        return
    heads = [[] for _ in range(workers)]
    for line, names in enumerate(LONGEST):
        heads[line % workers] += [item for name in names for item in items if item.path.name == name]
    first = {item for head in heads for item in head}
    rest, ordered = [item for item in items if item not in first], []
    for worker, head in enumerate(heads):
        room = max((len(items) - len(ordered)) // (workers - worker) - len(head), 0)
        ordered += head + rest[:room]
        del rest[:room]
    items[:] = ordered + rest


@pytest.fixture(autouse=True)
def _in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
