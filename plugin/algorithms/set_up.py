"""The algorithm parcelrisk:setup."""

from __future__ import annotations

from qgis.core import QgsProcessingContext, QgsProcessingFeedback, QgsProcessingOutputString

from ..engine.environment import NoEngineError, ready_python
from ..engine.install import install
from ..text import tr
from .base import Algorithm, Parameters, plain_errors


class SetUpEngine(Algorithm):
    """The algorithm that sets up the engine, for those who have no dock."""

    def name(self) -> str:
        return "setup"

    def displayName(self) -> str:
        return tr("Set up the engine")

    def shortHelpString(self) -> str:
        return tr(
            "Sets up the engine that the other algorithms need, unless it is ready. "
            "That downloads open-source "
            "packages into a private folder of your QGIS profile, and changes nothing in QGIS."
        )

    def initAlgorithm(self, configuration: object = None) -> None:
        self.declare(QgsProcessingOutputString("PYTHON", tr("The engine's Python")))

    def processAlgorithm(
        self, parameters: Parameters, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Parameters:
        with plain_errors():
            try:
                return {"PYTHON": ready_python(feedback)}
            except NoEngineError:
                return {"PYTHON": install(feedback)}
