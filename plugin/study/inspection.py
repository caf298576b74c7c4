"""Keeps asking the engine about a part of the study, as that part changes."""

from __future__ import annotations

import json
from collections.abc import Callable
from typing import Any

from qgis.core import QgsMapLayer
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QObject, QTimer, pyqtSignal

from ..errors import UserError, faults_of
from ..findings import Finding
from ..tasks import TaskRunner
from ..text import tr
from .choices import Choices
from .engine_call import EngineCall
from .files import Settings, file_tables

_PAUSE_MS = 250
_CHANGES = (
    "subsetStringChanged",
    "updatedFields",
    "layerModified",
    "editingStopped",
    "crsChanged",
    "dataSourceChanged",
)


class Inspection(QObject):
    """The engine's answer to a `_plugin` question about unfinished inputs, kept up to date.

    `part` gives the settings that matter, or nothing while there is nothing to ask about.
    """

    answered = pyqtSignal()
    # The layer that is watched has changed.
    edited = pyqtSignal()

    def __init__(
        self, choices: Choices, question: str, part: Callable[[], Settings], parent: QObject
    ) -> None:
        super().__init__(parent)
        self._choices, self._question, self._part = choices, question, part
        self._asked, self._source = "", ""
        self.answer: dict[str, Any] = {}
        self.pending = False
        self._watched: list[QgsMapLayer] = []
        self._runner = TaskRunner(self, quiet=True)
        self._runner.failed.connect(self._failed)
        self._timer = QTimer(self)
        self._timer.setSingleShot(True)
        self._timer.timeout.connect(self._ask)

    @property
    def faults(self) -> list[Finding]:
        """What kept the engine from a whole answer."""
        return list(self.answer.get("findings", []))

    def follow(self, active: bool) -> None:
        """Asks if the part has changed. The last answer stays on show, unless it is of another file."""
        part = self._part() if active else {}
        if (text := json.dumps(part, sort_keys=True) if part else "") == self._asked:
            return
        source = str(
            [[table.get(key) for key in ("layer_id", "file", "layer")] for _, table in file_tables(part)]
        )
        if source != self._source:
            self.answer = {}
        self._asked, self._source = text, source
        self.repeat()

    def watch(self, *layers: QgsMapLayer | None) -> None:
        """Asks again whenever one of these layers changes."""
        watched = list({id(layer): layer for layer in layers if layer is not None}.values())
        if list(map(id, watched)) == list(map(id, self._watched)):
            return
        for name, slot in (
            dict.fromkeys(_CHANGES, self._edited) | {"selectionChanged": self._reselected}
        ).items():
            for layer in self._watched:
                if not sip.isdeleted(layer) and hasattr(layer, name):
                    getattr(layer, name).disconnect(slot)
            for layer in watched:
                if hasattr(layer, name):
                    getattr(layer, name).connect(slot)
        self._watched = watched
        self.repeat()

    def _reselected(self, *details: object) -> None:
        if '"selected_only"' in self._asked:
            self._edited()

    def _edited(self, *details: object) -> None:
        self.repeat()
        self.edited.emit()

    def repeat(self) -> None:
        """Drops any question that is under way, and asks again after a pause."""
        self._runner.drop()
        self._timer.stop()
        self.pending = bool(self._asked)
        if self.pending:
            self._timer.start(_PAUSE_MS)

    def _ask(self) -> None:
        try:
            call = EngineCall(json.loads(self._asked), self._choices.project.mapLayer)
        except UserError as error:
            self._failed(error)
            return
        arguments = ["_plugin", self._question]
        self._runner.start(
            tr("ParcelRisk: reading the inputs"), lambda feedback: call.ask(arguments, feedback), self._take
        )

    def _take(self, answer: dict[str, Any]) -> None:
        self.answer, self.pending = answer, False
        self.answered.emit()

    def _failed(self, error: Exception) -> None:
        self._take({"findings": faults_of(error)})
