"""The algorithm parcelrisk:calibrate."""

from __future__ import annotations

import json
from pathlib import Path

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingOutputVectorLayer,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterFile,
    QgsProcessingParameterString,
)

from ..compat import VECTOR_SOURCE, save_style
from ..results.result import BUILDINGS, open_layer
from ..results.styles import apply_theme
from ..results.themes import LegendEntry, Theme, legend_entries
from ..study.engine_call import EngineCall
from ..text import library_titles, option_titles, role_titles, tr
from .base import Parameters, plain_errors
from .derive import LibraryAlgorithm
from .inputs import WithLayers, choice

_NO_LIBRARY = "none"


class CalibrateLibrary(WithLayers, LibraryAlgorithm):
    """The algorithm that fits or updates a library from a damage survey."""

    def name(self) -> str:
        return "calibrate"

    def displayName(self) -> str:
        return tr("Learn from a damage survey")

    def shortHelpString(self) -> str:
        return tr(
            "Compares inspected buildings with the shaking of their earthquake. With a library, it scores "
            "that library and updates it. With none, it fits new curves.\n"
            "Damage is 0 for none, then 1, 2 and so on, or the names of the states. Leave it empty for a "
            "building that was not inspected. The survey must include undamaged buildings.\n"
            "Inspections made on request overstate damage. Then give a field with the number of buildings "
            "that each row stands for or, if every damaged building was inspected, take the rest as "
            "undamaged.\n"
            "Read the report, and then choose library.csv as the library of a study."
        )

    def initAlgorithm(self, configuration: object = None) -> None:
        def field(name: str, title: str) -> QgsProcessingParameterField:
            return QgsProcessingParameterField(
                name, title, parentLayerParameterName="BUILDINGS", optional=True
            )

        self.declare(
            QgsProcessingParameterFeatureSource("BUILDINGS", tr("Survey"), [VECTOR_SOURCE]),
            field("DAMAGE_FIELD", tr("Observed damage")),
            field("CLASS_FIELD", role_titles()["class"]),
            *self.hazard_parameters(),
            QgsProcessingParameterString("MEASURE", tr("Measure"), optional=True),
            QgsProcessingParameterString("UNITS", tr("Units"), optional=True),
            choice("LIBRARY", tr("Library to update"), [_NO_LIBRARY, *library_titles()]),
            QgsProcessingParameterFile("LIBRARY_FILE", tr("Or a library of your own"), optional=True),
            QgsProcessingParameterFile("MAPPING", tr("Mapping from your labels to classes"), optional=True),
            QgsProcessingParameterString(
                "STATES", tr("The survey's states, mildest first, with commas"), optional=True
            ),
            QgsProcessingParameterString(
                "COUNTS", tr("Fields of counts, for zones: one for each state, with commas"), optional=True
            ),
            QgsProcessingParameterString(
                "LOSS_RATIOS", tr("Loss ratios for new curves, with commas"), optional=True
            ),
            field("HOLD_OUT_FIELD", tr("Test on whole areas, named by")),
            field("ROW_WEIGHTS_FIELD", tr("Buildings that each row stands for")),
            choice("UNINSPECTED", tr("Uninspected buildings"), ["left_out", "undamaged"]),
            QgsProcessingParameterBoolean("CONVERT", option_titles()["convert"], False),
            *self.shaking_parameters(),
            QgsProcessingParameterBoolean("LOAD", tr("Add the map of residuals to the project"), True),
            QgsProcessingOutputVectorLayer("RESIDUALS", tr("Residuals")),
        )
        self.add_outputs()

    def prepareAlgorithm(
        self, parameters: Parameters, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> bool:
        def texts(**names: str) -> dict[str, str]:
            return {
                key: text
                for key, name in names.items()
                if (text := self.parameterAsString(parameters, name, context))
            }

        self._layers, self._folder = {}, self.results_folder(parameters, context, feedback)
        files = {
            key: str(Path(text).absolute())
            for key, text in texts(library="LIBRARY_FILE", mapping="MAPPING").items()
        }
        library = files.pop("library", self.parameterAsEnumString(parameters, "LIBRARY", context))
        flags = texts(
            states="STATES",
            counts="COUNTS",
            loss_ratios="LOSS_RATIOS",
            hold_out="HOLD_OUT_FIELD",
            row_weights="ROW_WEIGHTS_FIELD",
        )
        flags["uninspected"] = self.parameterAsEnumString(parameters, "UNINSPECTED", context)
        self._flags = [f"--{key.replace('_', '-')}={text}" for key, text in flags.items()]
        with plain_errors():
            columns = texts(**{"damage": "DAMAGE_FIELD", "class": "CLASS_FIELD"})
            settings = {
                "library": [] if library == _NO_LIBRARY else [library],
                "convert": self.parameterAsBoolean(parameters, "CONVERT", context),
                "buildings": self._table("BUILDINGS", parameters, context) | {"columns": columns},
                "hazard": [
                    table | texts(measure="MEASURE", units="UNITS")
                    for table in self.hazard_settings(parameters, context)["hazard"]
                ],
                "classes": files,
            }
            self._engine_call = EngineCall(
                self.with_shaking(settings, parameters, context), self._layers.get, self._folder
            )
        return True

    def processAlgorithm(
        self, parameters: Parameters, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Parameters:
        source, title = (
            f"{self._folder / 'results.gpkg'}|layername={BUILDINGS}",
            tr("Observed less expected grade"),
        )
        with plain_errors():
            summary = self._engine_call.write(["calibrate", *self._flags], feedback)
            layer, scale = (
                open_layer(source),
                json.loads((self._folder / "display.json").read_bytes())["residual"],
            )
        apply_theme(
            layer,
            Theme(
                title,
                [*legend_entries('"residual"', scale), LegendEntry(tr("Not compared"), "ELSE", "#cccccc")],
            ),
        )
        if error := save_style(layer, "residual", title, True):
            feedback.pushWarning(error)
        self._to_load = (source, title) if self.parameterAsBoolean(parameters, "LOAD", context) else None
        return self.outputs(summary, self._folder, feedback) | {"RESIDUALS": source}

    def postProcessAlgorithm(
        self, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Parameters:
        # Processing's own loading leaves out the default style.
        if self._to_load and context.project():
            layer = open_layer(*self._to_load)
            layer.loadDefaultStyle()
            context.project().addMapLayer(layer)
        return {}
