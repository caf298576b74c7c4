"""Which Python has the engine, and whether that engine is the one that this plugin was made for."""

from __future__ import annotations

import hashlib
import os
import re
from functools import cache
from pathlib import Path

from qgis.core import QgsFeedback, QgsSettings

from ..errors import UserError
from ..paths import BUNDLE, private_folder
from ..text import tr
from .process import run_process

_SETTING = "parcelrisk/python"
_PROBE_SECONDS = 60


class NoEngineError(UserError):
    """An error that setting up the engine would mend."""


def environment_folder() -> Path:
    """The folder of the private virtual environment."""
    return private_folder() / "environment"


def private_python() -> str:
    """The interpreter of the private environment, whether or not that exists."""
    return str(environment_folder() / ("Scripts/python.exe" if os.name == "nt" else "bin/python"))


def stamp_file() -> Path:
    """The file that a set-up writes last, with the fingerprint of what it installed."""
    return environment_folder() / "parcelrisk-fingerprint.txt"


def named_python() -> str:
    """The interpreter that the user chose, or "" for the private one."""
    return str(QgsSettings().value(_SETTING, os.environ.get("PARCELRISK_PYTHON", "")))


def name_python(path: str) -> None:
    """Remembers the user's choice of interpreter. "" stands for the private one."""
    QgsSettings().setValue(_SETTING, path)


@cache
def bundled_version() -> str:
    """The version of the engine that came with this plugin."""
    return str(re.findall(r'"(.+)"', (BUNDLE / "core/parcelrisk/version.py").read_text())[0])


@cache
def bundled_fingerprint() -> str:
    """A hash of the bundled engine, which tells apart two builds that have one version number."""
    digest = hashlib.sha256((BUNDLE / "pyproject.toml").read_bytes())
    for path in sorted((BUNDLE / "core").rglob("*")):
        if path.is_file() and "__pycache__" not in path.parts:
            digest.update(path.read_bytes())
    return digest.hexdigest()


def engine_version(python: str, feedback: QgsFeedback) -> str | None:
    """The version of an interpreter's engine, or None if that does not start."""
    finished = run_process(
        [python, "-I", "-m", "parcelrisk", "--version"], feedback, timeout_s=_PROBE_SECONDS
    )
    found = re.search(r"^parcelrisk, version (\S+)", finished.output, re.MULTILINE)
    return found[1] if found and finished.succeeded else None


def ready_python(feedback: QgsFeedback) -> str:
    """An interpreter whose engine was seen to start, and is of this plugin's version."""
    named = named_python()
    if not named and not stamp_file().is_file():
        raise NoEngineError(
            tr(
                "ParcelRisk needs to set up its engine, once. That downloads open-source packages into a "
                "private folder of about 1 GB, and changes nothing in QGIS."
            )
        )
    version = engine_version(named or private_python(), feedback)
    if version is None and named:
        raise NoEngineError(
            tr(
                "{} has no ParcelRisk engine, or does not start. Set up a private engine, "
                "or choose another Python."
            ).format(named)
        )
    if version is None:
        raise NoEngineError(
            tr("The engine no longer starts, perhaps after an upgrade of Python. Set it up again.")
        )
    if version != bundled_version():
        raise NoEngineError(
            tr("The engine is version {}, but this plugin needs {}. Set it up again.").format(
                version, bundled_version()
            )
        )
    if not named and stamp_file().read_text() != bundled_fingerprint():
        raise NoEngineError(tr("The engine is from another version of this plugin. Set it up again."))
    return named or private_python()
