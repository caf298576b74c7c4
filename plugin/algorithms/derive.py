"""The algorithm parcelrisk:derive."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingOutputFile,
    QgsProcessingOutputHtml,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterFile,
    QgsProcessingParameterFolderDestination,
)

from ..engine.client import call_engine
from ..text import tr
from .base import Algorithm, Parameters, log_findings, plain_errors


class LibraryAlgorithm(Algorithm):
    """An algorithm that ends in a library and its report."""

    def add_outputs(self) -> None:
        """Declares the folder, and the library, report and summary in it."""
        self.declare(
            QgsProcessingParameterFolderDestination("OUTPUT", tr("Results folder")),
            QgsProcessingOutputFile("NEW_LIBRARY", tr("New library")),
            QgsProcessingOutputHtml("REPORT", tr("Report")),
            QgsProcessingOutputFile("SUMMARY", tr("Summary")),
        )

    def outputs(self, summary: dict[str, Any], folder: Path, feedback: QgsProcessingFeedback) -> Parameters:
        """Logs a summary's findings, and gives the values of the outputs."""
        log_findings(summary["findings"], folder, feedback)
        files = {"NEW_LIBRARY": "library.csv", "REPORT": "report.html", "SUMMARY": "summary.json"}
        return {
            key: str(folder / name) if name in summary["files"] else None for key, name in files.items()
        } | {"OUTPUT": str(folder)}


class DeriveCurves(LibraryAlgorithm):
    """The algorithm that derives fragility curves from a model file."""

    def name(self) -> str:
        return "derive"

    def displayName(self) -> str:
        return tr("Derive fragility curves")

    def shortHelpString(self) -> str:
        return tr(
            "Derives a library by structural analysis, for buildings that no published curve fits. The "
            "model file describes a typical building, its ground motions and a method, or names a table of "
            "results from your own program. Frames need OpenSeesPy in the engine's Python.\n"
            "Read the report, and then choose library.csv as the library of a study."
        )

    def initAlgorithm(self, configuration: object = None) -> None:
        self.declare(
            QgsProcessingParameterFile("MODEL", tr("Model file"), fileFilter=tr("Models (*.toml)")),
            QgsProcessingParameterBoolean("MATRIX", tr("Also write the damage matrix by MMI"), False),
        )
        self.add_outputs()

    def processAlgorithm(
        self, parameters: Parameters, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Parameters:
        model = Path(self.parameterAsFile(parameters, "MODEL", context)).absolute()
        folder = Path(self.parameterAsString(parameters, "OUTPUT", context)).absolute()
        matrix = ["--matrix"] if self.parameterAsBoolean(parameters, "MATRIX", context) else []
        with plain_errors():
            summary = call_engine(
                ["derive", str(model), "--out", str(folder), *matrix, "--progress", "json"], feedback
            )
        return self.outputs(summary, folder, feedback)
