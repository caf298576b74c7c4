"""The algorithm parcelrisk:runstudy."""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsProcessingContext, QgsProcessingFeedback, QgsProcessingParameterFile

from ..engine.client import call_engine
from ..migration import migrate_study
from ..study.engine_call import EngineCall
from ..text import tr
from .base import Parameters, StudyAlgorithm, plain_errors


class RunStudy(StudyAlgorithm):
    """The algorithm that runs a study file or an OpenQuake job."""

    def name(self) -> str:
        return "runstudy"

    def displayName(self) -> str:
        return tr("Run a study file")

    def shortHelpString(self) -> str:
        return tr(
            "Runs a study file, as the ParcelRisk panel saves it and as every results folder has one. A "
            "study file can say more than a form can: several maps and libraries, rules for classes, and "
            "further consequences. An OpenQuake job.ini runs too.\n"
            "The results go to the folder that is given here, as a GeoPackage."
        )

    def initAlgorithm(self, configuration: object = None) -> None:
        self.declare(
            QgsProcessingParameterFile(
                "STUDY", tr("Study file"), fileFilter=tr("Studies and OpenQuake jobs (*.toml *.ini)")
            )
        )
        self.add_outputs()

    def prepareAlgorithm(
        self, parameters: Parameters, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> bool:
        self._folder = self.results_folder(parameters, context, feedback)
        return True

    def processAlgorithm(
        self, parameters: Parameters, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Parameters:
        path = Path(self.parameterAsFile(parameters, "STUDY", context)).absolute()
        with plain_errors():
            settings = migrate_study(call_engine(["_plugin", "settings", str(path)], feedback))
            result = EngineCall(settings, lambda layer_id: None, self._folder).run(feedback)
            return self.outputs(result, parameters, context, feedback)
