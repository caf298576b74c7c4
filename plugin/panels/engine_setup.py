"""The offer to set up the engine, shown until it is ready."""

from __future__ import annotations

from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QWidget

from ..engine.environment import bundled_version, name_python, ready_python
from ..engine.install import install
from ..errors import CancelledError
from ..tasks import TaskRunner
from ..text import tr
from ..widgets.basic import Note, TaskProgress, button, row, stack
from ..widgets.source_picker import ask_for_file


class EngineSetupPanel(QWidget):
    """The offer to set up the engine, and the progress of that.

    `python` is the engine's interpreter, or "" while it is not known to be ready.
    """

    changed = pyqtSignal()
    installed = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.python = ""
        self.probing, self.installing = TaskRunner(self, quiet=True), TaskRunner(self)
        self.message, self.progress = Note(notice=True), TaskProgress(self.installing)
        self.set_up_button = button(tr("Set up now"), self.set_up)
        self.choose_button = button(
            tr("Choose a Python…"), self._choose, tr("One that has ParcelRisk, or one to set it up from")
        )
        self.close_button = button(tr("Close"), self.hide)
        self._buttons = row(self.set_up_button, self.choose_button, self.close_button)
        stack(self, self.message, self._buttons, self.progress)
        self.probing.failed.connect(lambda error: self._offer(str(error), tr("Set up now")))
        self.installing.failed.connect(self._failed)
        self.installing.busy_changed.connect(self._buttons.setHidden)
        self.hide()

    def probe(self) -> None:
        """Looks for a working engine, in the background."""
        if not self.installing.busy:
            self.probing.start(tr("ParcelRisk: looking for the engine"), ready_python, self._take)

    def set_up(self) -> None:
        """Installs the private engine, in the background."""
        self.probing.drop()
        self._offer(tr("Setting up the engine. You can go on working meanwhile."), tr("Set up now"))
        self.installing.start(tr("ParcelRisk: setting up the engine"), install, self._installed)

    def use(self, python: str) -> None:
        """Takes the engine of an interpreter that the user has named."""
        name_python(python)
        self.probe()

    def reveal(self) -> None:
        """Shows the panel even though the engine is ready."""
        if self.python:
            self.message.say(tr("Engine {} is ready, in {}.").format(bundled_version(), self.python))
            self.set_up_button.setText(tr("Set up again"))
            self.close_button.show()
        self.show()

    def _choose(self) -> None:
        if path := ask_for_file(self, tr("Choose a Python interpreter"), tr("Python (python*)")):
            self.use(path)

    def _take(self, python: str) -> None:
        self.python = python
        self.hide()
        self.changed.emit()

    def _installed(self, python: str) -> None:
        self._take(python)
        self.installed.emit()

    def _failed(self, error: Exception) -> None:
        self._offer(
            tr("The set-up was cancelled.") if isinstance(error, CancelledError) else str(error),
            tr("Try again"),
        )

    def _offer(self, message: str, action: str) -> None:
        self.python = ""
        self.message.say(message or tr("The engine was not checked."))
        self.set_up_button.setText(action)
        self.close_button.hide()
        self.show()
        self.changed.emit()
