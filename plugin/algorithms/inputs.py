"""Turns an algorithm's layers and hazard into a study's settings."""

from __future__ import annotations

from pathlib import Path

from qgis.core import (
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterFile,
    QgsProcessingParameterRasterLayer,
)

from ..errors import UserError
from ..study.files import Settings
from ..text import tr
from .base import Algorithm, Parameters


class WithLayers(Algorithm):
    """`_layers` gathers those that the settings name, by id."""

    _layers: dict[str, QgsMapLayer]

    def hazard_parameters(self) -> list[QgsProcessingParameterDefinition]:
        return [
            QgsProcessingParameterRasterLayer("HAZARD", tr("Shaking, as a raster"), optional=True),
            QgsProcessingParameterFile(
                "HAZARD_FILE", tr("Or a ShakeMap, polygons or sites, as a file"), optional=True
            ),
        ]

    def hazard_settings(self, parameters: Parameters, context: QgsProcessingContext) -> Settings:
        layer, file = (
            self._table("HAZARD", parameters, context),
            self.parameterAsFile(parameters, "HAZARD_FILE", context),
        )
        if bool(layer) == bool(file):
            raise UserError(tr("Give the shaking once: as a raster, or as a file."))
        return {"hazard": [layer or {"file": str(Path(file).absolute())}]}

    def _table(self, name: str, parameters: Parameters, context: QgsProcessingContext) -> Settings:
        """The layer itself is taken: a Processing source may skip invalid shapes, and so drop buildings."""
        value, selected_only = parameters.get(name), False
        if isinstance(value, QgsProcessingFeatureSourceDefinition):
            if value.featureLimit != -1 or getattr(value, "filterExpression", ""):
                raise UserError(
                    tr(
                        "A limit or filter on the input is not supported. Filter the layer, "
                        "or select features."
                    )
                )
            value, selected_only = value.source, value.selectedFeaturesOnly
        read = self.parameterAsRasterLayer if name == "HAZARD" else self.parameterAsVectorLayer
        layer = read({name: value}, name, context)
        if layer is None:
            if self.parameterAsString(parameters, name, context):
                raise UserError(self.invalidSourceError(parameters, name))
            return {}
        return self._source(layer, selected_only)

    def _source(self, layer: QgsMapLayer, selected_only: bool = False) -> Settings:
        self._layers[layer.id()] = layer
        return {"layer_id": layer.id(), "layer_name": layer.name(), "selected_only": selected_only}
