"""Runs a child process from any thread, clear of QGIS's own Python, GDAL and PROJ."""

from __future__ import annotations

import math
import time
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from qgis.core import QgsFeedback
from qgis.PyQt.QtCore import QDir, QProcess, QProcessEnvironment

from ..errors import CancelledError

# The first five point at QGIS's own libraries. The pip settings would install elsewhere, or hide progress.
_UNWANTED = (
    "PYTHON",
    "PROJ_LIB",
    "PROJ_DATA",
    "GDAL_",
    "GEOTIFF_",
    "PIP_USER",
    "PIP_TARGET",
    "PIP_PREFIX",
    "PIP_ROOT",
    "PIP_PYTHON",
    "PIP_QUIET",
)
_POLL_MS = 50
_GRACE_MS = 700


class Finished(NamedTuple):
    """How a process ended. `output` is the last of what it printed."""

    succeeded: bool
    output: str


def run_process(
    command: Sequence[str],
    feedback: QgsFeedback,
    on_line: Callable[[str], None] = lambda line: None,
    variables: Mapping[str, str] | None = None,
    timeout_s: float = math.inf,
) -> Finished:
    """Runs a command until it ends or is cancelled. `on_line` gets each line of standard output."""
    process, last_lines = QProcess(), deque[str](maxlen=40)
    process.setProcessEnvironment(_environment(variables or {}))
    process.setWorkingDirectory(QDir.tempPath())
    process.start(command[0], list(command[1:]))
    if not process.waitForStarted():
        return Finished(False, process.errorString())
    process.closeWriteChannel()
    deadline, running = time.monotonic() + timeout_s, True
    try:
        while running and time.monotonic() < deadline:
            if feedback.isCanceled():
                raise CancelledError
            running = (
                not process.waitForFinished(_POLL_MS) and process.state() != QProcess.ProcessState.NotRunning
            )
            while process.canReadLine():
                last_lines.append(bytes(process.readLine()).decode(errors="replace").rstrip())
                on_line(last_lines[-1])
    finally:
        _stop(process)
    last_lines.extend(bytes(process.readAllStandardError()).decode(errors="replace").splitlines())
    is_normal = process.exitStatus() == QProcess.ExitStatus.NormalExit
    return Finished(not running and is_normal and process.exitCode() == 0, "\n".join(last_lines))


def _environment(variables: Mapping[str, str]) -> QProcessEnvironment:
    environment = QProcessEnvironment.systemEnvironment()
    for name in environment.keys():  # noqa: SIM118 (not a dict)
        if name.upper().startswith(_UNWANTED):
            environment.remove(name)
    for name, value in variables.items():
        environment.insert(name, value)
    return environment


def _stop(process: QProcess) -> None:
    """Politely first, so that the engine and pip clear up."""
    if process.state() != QProcess.ProcessState.NotRunning:
        process.terminate()
        if not process.waitForFinished(_GRACE_MS):
            process.kill()
            process.waitForFinished()
