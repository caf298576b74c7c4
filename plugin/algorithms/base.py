"""What the algorithms share."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingOutputDefinition,
    QgsProcessingOutputFile,
    QgsProcessingOutputNumber,
    QgsProcessingOutputVectorLayer,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterFolderDestination,
)
from qgis.PyQt.QtGui import QIcon

from ..engine.environment import NoEngineError
from ..errors import CancelledError, UserError
from ..findings import Finding, at_level
from ..paths import ICON
from ..results.result import Result
from ..results.sentences import (
    analysis_sentences,
    damage_sentences,
    headline,
    headline_range,
    range_meaning,
    sensitivity_sentences,
)
from ..study.layers import local_file
from ..study.locations import real_path, unused_folder
from ..text import number, tr
from ..wording import all_sentences, error_text, is_folded, worded

Parameters = dict[str, Any]


@contextmanager
def plain_errors() -> Iterator[None]:
    """Turns the block's errors into Processing's exception, which it shows without a traceback."""
    try:
        yield
    except NoEngineError as error:
        raise QgsProcessingException(
            f"{error} " + tr('Run the algorithm "Set up the engine" (parcelrisk:setup).')
        ) from None
    except CancelledError:
        raise QgsProcessingException(tr("Cancelled.")) from None
    except (UserError, OSError) as error:
        raise QgsProcessingException(error_text(error, in_dock=False)) from None


def log_findings(findings: list[Finding], folder: Path, feedback: QgsProcessingFeedback) -> None:
    """Writes assumptions and warnings to the log. Those that are folded are all in the folder's summary."""
    for of_level, push in (
        (at_level(findings, "assumption"), feedback.pushInfo),
        (at_level(findings, "warning"), feedback.pushWarning),
    ):
        for finding in of_level:
            if is_folded(finding):
                push(worded(finding, in_dock=False))
                more = tr("And {} more like this, which {} lists.")
                push(more.format(number(finding["count"] - 1), folder / "summary.json"))
            else:
                for sentence in all_sentences([finding], in_dock=False):
                    push(sentence)


def open_files(context: QgsProcessingContext) -> set[Path]:
    """The files that the project's layers, and Processing's temporary ones, have open."""
    layers = [
        *(context.project().mapLayers().values() if context.project() else ()),
        *context.temporaryLayerStore().mapLayers().values(),
    ]
    return {real_path(file) for layer in layers if (file := local_file(layer).get("file"))}


class Algorithm(QgsProcessingAlgorithm):
    """The base of the plugin's algorithms."""

    def createInstance(self) -> Algorithm:
        return type(self)()

    def icon(self) -> QIcon:
        return QIcon(ICON)

    def checkParameterValues(self, parameters: Parameters, context: QgsProcessingContext) -> tuple[bool, str]:
        """Refuses an unknown name too. Processing would ignore it, and run on the default."""
        names = [parameter.name() for parameter in self.parameterDefinitions()]
        if unknown := [name for name in parameters if name not in names]:
            pattern = tr("{} has no parameter {}. It takes {}.")
            return False, pattern.format(self.id(), ", ".join(unknown), ", ".join(names))
        is_valid, message = super().checkParameterValues(parameters, context)
        return is_valid, message

    def declare(self, *parts: QgsProcessingParameterDefinition | QgsProcessingOutputDefinition) -> None:
        """Adds parameters and outputs."""
        for part in parts:
            is_parameter = isinstance(part, QgsProcessingParameterDefinition)
            if not (self.addParameter(part) if is_parameter else self.addOutput(part)):
                raise ValueError(f"{self.name()} declares a name twice")

    def results_folder(
        self, parameters: Parameters, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Path:
        """The folder to write to: `OUTPUT`, or a new one beside it if its results are loaded.

        Loaded results are never replaced: Windows would refuse, and QGIS may go on showing the old.
        """
        folder = Path(self.parameterAsString(parameters, "OUTPUT", context)).absolute()
        if real_path(folder / "results.gpkg") in open_files(context):
            other = unused_folder(folder.parent, folder.name, first=2)
            feedback.pushWarning(
                tr("The results in {} are open in QGIS, so the new ones go to {}.").format(folder, other)
            )
            return other
        return folder


class StudyAlgorithm(Algorithm):
    """An algorithm that ends in a folder of results."""

    def add_outputs(self, losses: bool = True) -> None:
        """Declares the folder, its layers and its totals. A comparison has no `losses`."""
        self.declare(
            QgsProcessingParameterBoolean("LOAD", tr("Add the maps to the project"), True),
            QgsProcessingParameterFolderDestination("OUTPUT", tr("Results folder")),
            QgsProcessingOutputVectorLayer("BUILDING_RESULTS", tr("Results by building")),
            QgsProcessingOutputVectorLayer("PARCEL_RESULTS", tr("Results by parcel")),
            QgsProcessingOutputVectorLayer("ZONE_RESULTS", tr("Results by zone")),
            QgsProcessingOutputFile("REPORT", tr("Report")),
            QgsProcessingOutputFile("SUMMARY", tr("Summary")),
            QgsProcessingOutputNumber("ASSESSED", tr("Buildings assessed")),
            QgsProcessingOutputNumber("NOT_ASSESSED", tr("Buildings not assessed")),
        )
        if losses:
            self.declare(
                QgsProcessingOutputNumber("LOSS", tr("Expected loss")),
                QgsProcessingOutputNumber("LOSS_LOW", tr("Loss, low end of its range")),
                QgsProcessingOutputNumber("LOSS_HIGH", tr("Loss, high end of its range")),
                QgsProcessingOutputNumber("AAL", tr("Average annual loss")),
                QgsProcessingOutputNumber("AAL_LOW", tr("Annual loss, low end of its range")),
                QgsProcessingOutputNumber("AAL_HIGH", tr("Annual loss, high end of its range")),
                QgsProcessingOutputNumber("LOSS_P95", tr("Simulated loss, 95th percentile")),
                QgsProcessingOutputVectorLayer("PROGRAMME", tr("Retrofit programme")),
            )

    def outputs(
        self,
        result: Result,
        parameters: Parameters,
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
    ) -> Parameters:
        """Logs a result and has its maps added, and gives the values of the outputs."""
        summary = result.summary
        for step in summary["conversions"]:
            feedback.pushInfo(step)
        log_findings(result.findings, result.folder, feedback)
        feedback.pushInfo(
            tr("{} of {} buildings were assessed.").format(
                number(summary["assessed"]), number(summary["buildings"])
            )
        )
        totals = [headline(result), headline_range(result), *damage_sentences(result), range_meaning(result)]
        for sentence in filter(None, [*totals, *analysis_sentences(result), *sensitivity_sentences(result)]):
            feedback.pushInfo(sentence)
        if self.parameterAsBoolean(parameters, "LOAD", context):
            self.provider().results_made.emit(str(result.folder))
        layers = {
            "BUILDING_RESULTS": "buildings",
            "PARCEL_RESULTS": "parcels",
            "ZONE_RESULTS": "zones",
            "PROGRAMME": "programme",
        }
        ends = {
            f"{name}_{side}".upper(): end
            for name in ("loss", "aal")
            for side, end in zip(("low", "high"), result.ranges.get(name, (None, None)))
        }
        return {
            key: result.source(table) if table in summary["tables"] else None for key, table in layers.items()
        } | {
            **ends,
            "OUTPUT": str(result.folder),
            "REPORT": str(result.folder / "report.html") if "report.html" in summary["files"] else None,
            "SUMMARY": str(result.folder / "summary.json"),
            "LOSS": summary["loss"],
            "AAL": summary.get("aal"),
            "LOSS_P95": (summary.get("simulation", {}).get("quantiles") or {}).get("0.95"),
            "ASSESSED": summary["assessed"],
            "NOT_ASSESSED": summary["not_assessed"]["buildings"],
        }
