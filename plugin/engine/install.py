"""Sets up the engine in a private virtual environment."""

from __future__ import annotations

import re
import shutil
from urllib.parse import quote

from qgis.core import QgsProcessingFeedback, QgsSettings
from qgis.PyQt.QtCore import QLockFile

from ..errors import UserError
from ..paths import BUNDLE, private_folder
from ..text import tr
from . import environment, interpreters
from .process import Finished, run_process

_PIP_OPTIONS = (
    "--only-binary=:all:",
    "--no-user",
    "--no-input",
    "--disable-pip-version-check",
    "--retries=1",
    "--progress-bar=off",
)
_USUAL_PACKAGES = 40
_NO_NETWORK = re.compile(
    r"NewConnectionError|ProxyError|SSLError|NameResolution|Max retries|timed out|connection broken"
)


def install(feedback: QgsProcessingFeedback) -> str:
    """Sets up the private environment, and gives its interpreter, which from then on is the one in use."""
    private_folder().mkdir(parents=True, exist_ok=True)
    lock = QLockFile(str(private_folder() / "setup.lock"))
    lock.setStaleLockTime(0)
    if not lock.tryLock(0):
        raise UserError(tr("The engine is being set up already, perhaps in another QGIS window."))
    try:
        _make_environment(feedback)
        _install_packages(feedback)
        feedback.setProgressText(tr("Trying the engine"))
        feedback.setProgress(92)
        _require(run_process([environment.private_python(), "-I", "-c", "import parcelrisk.api"], feedback))
        environment.stamp_file().write_text(environment.bundled_fingerprint())
    finally:
        lock.unlock()
    environment.name_python("")
    return environment.private_python()


def _make_environment(feedback: QgsProcessingFeedback) -> None:
    """A whole and working one is kept, so that an update downloads little."""
    feedback.setProgressText(tr("Looking for Python"))
    folder, stamp = environment.environment_folder(), environment.stamp_file()
    if stamp.is_file() and environment.engine_version(environment.private_python(), feedback):
        stamp.unlink()
        return
    choices = [*filter(None, [environment.named_python()]), *interpreters.candidates()]
    python = interpreters.suitable_python(
        [choice for choice in choices if not choice.startswith(str(folder))], feedback
    )
    feedback.setProgressText(tr("Making a private environment"))
    feedback.setProgress(3)
    shutil.rmtree(folder, ignore_errors=True)
    _require(run_process([python, "-I", "-m", "venv", str(folder)], feedback))


def _install_packages(feedback: QgsProcessingFeedback) -> None:
    seen = 0

    def follow(line: str) -> None:
        nonlocal seen
        if found := re.match(r"Collecting ([\w.-]+)", line):
            seen += 1
            feedback.setProgressText(tr("Downloading {}").format(found[1]))
            feedback.setProgress(10 + 50 * min(seen / _USUAL_PACKAGES, 1))
        elif line.startswith("Installing collected"):
            feedback.setProgressText(tr("Unpacking. This can take a few minutes."))
            feedback.setProgress(65)

    feedback.setProgressText(tr("Downloading"))
    feedback.setProgress(8)
    command = [environment.private_python(), "-I", "-u", "-m", "pip", "install", *_PIP_OPTIONS, str(BUNDLE)]
    _require(run_process(command, feedback, follow, _proxy()))


def _proxy() -> dict[str, str]:
    """An office network is often open only through the proxy that is set in QGIS's options."""
    settings = QgsSettings()
    host, port, user, password, kind = (
        settings.value(f"proxy/proxy{key}", "") for key in ("Host", "Port", "User", "Password", "Type")
    )
    if not (settings.value("proxy/proxyEnabled", False, type=bool) and host and str(kind).startswith("Http")):
        return {}
    login = f"{quote(user, safe='')}:{quote(password, safe='')}@" if user else ""
    address = f"{host}:{port}" if port else host
    return {"PIP_PROXY": f"http://{login}{address}"}


def _require(finished: Finished) -> None:
    if finished.succeeded:
        return
    if _NO_NETWORK.search(finished.output):
        raise UserError(
            tr(
                "The packages could not be downloaded. Check the network connection, and any proxy under "
                "Settings ▸ Options ▸ Network. Then try again."
            )
        )
    if "No space left" in finished.output:
        raise UserError(tr("The disk is full. Make room for about 1 GB, and try again."))
    details = "\n".join(finished.output.strip().splitlines()[-4:])
    raise UserError(
        tr("The engine could not be set up. Try again, or choose another Python.") + f"\n\n{details}"
    )
