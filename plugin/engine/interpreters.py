"""Finds a Python that can make the engine's environment."""

from __future__ import annotations

import os
import re
import sys
from pathlib import Path

from qgis.core import QgsFeedback

from ..errors import UserError
from ..text import tr
from .process import run_process

_PROBE = "import ensurepip, ssl, sys, venv; sys.exit(sys.version_info < (3, 11) or sys.maxsize < 2**32)"
_NAME = re.compile(r"python(3(\.\d+)?)?(\.exe)?", re.IGNORECASE)


def candidates() -> list[str]:
    """The interpreters that this computer may have.

    On Windows and macOS, sys.executable is QGIS itself. Programs started from a dock get a short PATH.
    """
    folders = [Path(sys.prefix), Path(sys.prefix) / "bin", Path(sys.executable).parent]
    folders += [Path(folder) for folder in os.get_exec_path() if os.path.isabs(folder)]  # noqa: PTH117
    if sys.platform == "darwin":
        folders += [Path("/opt/homebrew/bin"), Path("/usr/local/bin")]
        folders += Path("/Library/Frameworks/Python.framework/Versions").glob("3.*/bin")
    elif sys.platform == "win32":
        folders += (Path.home() / "AppData/Local/Programs/Python").glob("Python3*")
    found = [
        path for folder in folders for path in sorted(folder.glob("python*")) if _NAME.fullmatch(path.name)
    ]
    return [str(path) for path in {path.resolve(): path for path in found}.values()]


def suitable_python(choices: list[str], feedback: QgsFeedback) -> str:
    """The first of `choices` that can make the environment. Each is proved by running it."""
    for python in choices:
        if run_process([python, "-I", "-c", _PROBE], feedback, timeout_s=30).succeeded:
            return python
    raise UserError(
        tr(
            "No suitable Python was found. The engine needs a 64-bit Python 3.11 or later. Install one from "
            "python.org or, on Debian and Ubuntu, the package python3-venv. Then try again, or choose it."
        )
    )
