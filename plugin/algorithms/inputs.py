"""Turns an algorithm's layers and hazard into a study's settings."""

from __future__ import annotations

from collections.abc import Iterable
from decimal import Decimal
from pathlib import Path

from qgis.core import (
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFile,
    QgsProcessingParameterRasterLayer,
    QgsProcessingParameterString,
)

from ..compat import ADVANCED_PARAMETER
from ..errors import UserError
from ..study.files import Settings
from ..study.numbers import LIMITS
from ..text import analysis_titles, option_titles, tr
from .base import Algorithm, Parameters

_MAP_SIGMA = {"as_the_curves_need": None, "always": True, "never": False}
_HORIZONTALS = ("as_its_file_says", "larger", "geometric_mean")


def number_parameter(key: str, title: str, default: float | None = None) -> QgsProcessingParameterString:
    """An optional parameter for the number `key` of `LIMITS`.

    It is text: Processing's number box clamps at a billion, and drops a "0,2" without a word.
    """
    if LIMITS[key].percent:
        title = tr("{}, in percent").format(title)
    return QgsProcessingParameterString(
        _name(key), title, LIMITS[key].written(default) or None, optional=True
    )


def choice(name: str, title: str, options: Iterable[str]) -> QgsProcessingParameterEnum:
    """The first option is the default. They go by name, so that a saved model outlives a new order."""
    names = list(options)
    return QgsProcessingParameterEnum(name, title, names, defaultValue=names[0], usesStaticStrings=True)


def advanced(parameter: QgsProcessingParameterDefinition) -> QgsProcessingParameterDefinition:
    """The parameter, folded away in its dialog."""
    parameter.setFlags(parameter.flags() | ADVANCED_PARAMETER)
    return parameter


def _name(key: str) -> str:
    # Not the study file's name, which stands for a share.
    return "DISCOUNT_PERCENT" if key == "discount_rate" else key.upper()


class WithLayers(Algorithm):
    """An algorithm that makes a study from layers. `_layers` has those that the settings name, by id."""

    _layers: dict[str, QgsMapLayer]
    takes_sigma = True

    def hazard_parameters(self) -> list[QgsProcessingParameterDefinition]:
        """The parameters for the hazard, and for any analysis that goes with it."""
        return [
            QgsProcessingParameterRasterLayer("HAZARD", tr("Shaking, as a raster"), optional=True),
            QgsProcessingParameterFile(
                "HAZARD_FILE", tr("Or a ShakeMap, polygons or sites, as a file"), optional=True
            ),
        ]

    def hazard_settings(self, parameters: Parameters, context: QgsProcessingContext) -> Settings:
        """The study's settings that come from `hazard_parameters`."""
        layer, file = (
            self._table("HAZARD", parameters, context),
            self.parameterAsFile(parameters, "HAZARD_FILE", context),
        )
        if bool(layer) == bool(file):
            raise UserError(tr("Give the shaking once: as a raster, or as a file."))
        return {"hazard": [layer or {"file": str(Path(file).absolute())}]}

    def shaking_parameters(self) -> list[QgsProcessingParameterDefinition]:
        """The advanced parameters for the scatter and the component of the shaking."""
        titles = option_titles()
        parameters = [
            choice("MAP_SIGMA", titles["uncertainty"], _MAP_SIGMA),
            *(choice(key.upper(), titles[key], _HORIZONTALS) for key in ("horizontal", "library_horizontal")),
        ]
        if self.takes_sigma and not self.parameterDefinition("SIGMA"):
            parameters.insert(1, number_parameter("sigma", analysis_titles()["sigma"]))
        return list(map(advanced, parameters))

    def with_shaking(
        self, settings: Settings, parameters: Parameters, context: QgsProcessingContext
    ) -> Settings:
        """A study's settings, with those that come from `shaking_parameters`."""

        def component(key: str) -> Settings:
            chosen = self.parameterAsEnumString(parameters, key.upper(), context)
            return {} if chosen == _HORIZONTALS[0] else {key: chosen}

        of_maps = component("horizontal")
        if self.takes_sigma:
            of_maps |= self._numbers(parameters, context, "sigma")
        applies = _MAP_SIGMA[self.parameterAsEnumString(parameters, "MAP_SIGMA", context)]
        return (
            settings
            | component("library_horizontal")
            | ({} if applies is None else {"uncertainty": applies})
            | {"hazard": [table | of_maps for table in settings["hazard"]]}
        )

    def _numbers(self, parameters: Parameters, context: QgsProcessingContext, *keys: str) -> Settings:
        """Those that are given. Zero is a value."""
        numbers = {}
        for key in keys:
            value = parameters.get(_name(key))
            # A script's 12.345 is not in doubt, and its exponent says so.
            text = (
                f"{Decimal(str(value)):e}"
                if isinstance(value, float)
                else self.parameterAsString(parameters, _name(key), context)
            )
            try:
                numbers[key] = LIMITS[key].read(text)
            except UserError as error:
                raise UserError(f"{self.parameterDefinition(_name(key)).description()}: {error}") from None
        return {key: value for key, value in numbers.items() if value is not None}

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
