"""The algorithm parcelrisk:assess."""

from __future__ import annotations

from pathlib import Path

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterFile,
    QgsProcessingParameterMultipleLayers,
    QgsProcessingParameterString,
    QgsProcessingParameterVectorLayer,
)

from ..compat import HIDDEN_PARAMETER, POLYGON_SOURCE, VECTOR_SOURCE
from ..study.engine_call import EngineCall
from ..study.files import SEISMIC_ZONES, Settings
from ..text import (
    analysis_titles,
    library_filter,
    library_titles,
    option_titles,
    role_titles,
    table_filter,
    tr,
)
from .base import Parameters, StudyAlgorithm, plain_errors
from .inputs import WithLayers, advanced, choice, number_parameter

_MAIN_ROLES = ("class", "value")
_OTHER_ROLES = ("storeys", "year", "code_level", "occupancy", "occupants", "count", "id", "parcel")
_SWITCHES = ("convert", "strict")
_DEFAULTS = ("missing_year", "missing_storeys")


class AssessDamage(WithLayers, StudyAlgorithm):
    """The algorithm that assesses layers of buildings in one earthquake."""

    def name(self) -> str:
        return "assess"

    def displayName(self) -> str:
        return tr("Assess damage and loss")

    def tags(self) -> list[str]:
        return tr("earthquake,seismic,risk,hazus,shakemap,buildings,parcels").split(",")

    def shortHelpString(self) -> str:
        return tr(
            "Estimates the damage and loss of each building in one earthquake, "
            "with totals by parcel and zone.\n"
            "Give the shaking as a raster layer or as a file: a ShakeMap, polygons or a table of sites. If "
            "the raster does not say what it holds, state the measure (PGA, PGV, MMI, SA(0.3)) and the "
            "units (g, %g, m/s2, cm/s).\n"
            "Fields with usual names are found unaided. The building type must be a class of the library, "
            "or a Hazus type such as W1 or URM, with storeys and year built. A mapping is a CSV file from "
            "your own labels to classes, with the columns class, maps_to and weight.\n"
            "Buildings that cannot be assessed are kept, with empty results. Read the warnings in the log."
        )

    def initAlgorithm(self, configuration: object = None) -> None:
        polygons = [POLYGON_SOURCE]
        fields = {
            role: QgsProcessingParameterField(
                f"{role.upper()}_FIELD",
                role_titles()[role],
                parentLayerParameterName="BUILDINGS",
                optional=True,
            )
            for role in (*_MAIN_ROLES, *_OTHER_ROLES)
        }
        self.declare(
            QgsProcessingParameterFeatureSource("BUILDINGS", tr("Buildings"), [VECTOR_SOURCE]),
            *(fields[role] for role in _MAIN_ROLES),
            *self.hazard_parameters(),
            QgsProcessingParameterString("MEASURE", tr("Measure"), optional=True),
            QgsProcessingParameterString("UNITS", tr("Units"), optional=True),
            choice("LIBRARY", tr("Library"), library_titles()),
            QgsProcessingParameterVectorLayer("PARCELS", tr("Parcels"), polygons, optional=True),
            QgsProcessingParameterVectorLayer("ZONES", tr("Zones"), polygons, optional=True),
            choice("SEISMIC_ZONE", tr("Seismic zone, for Hazus types"), SEISMIC_ZONES),
        )
        for parameter in (
            QgsProcessingParameterFile(
                "LIBRARY_FILE",
                tr("A library of your own, in its place"),
                fileFilter=library_filter(),
                optional=True,
            ),
            QgsProcessingParameterFile(
                "MAPPING",
                tr("Mapping from your labels to classes"),
                fileFilter=table_filter(),
                optional=True,
            ),
            QgsProcessingParameterMultipleLayers(
                "MORE_BUILDINGS",
                tr("More layers of buildings"),
                VECTOR_SOURCE,
                optional=True,
            ),
            choice("FOOTPRINT_JOIN", option_titles()["footprint_join"], ["largest_share", "point"]),
            *(fields[role] for role in _OTHER_ROLES),
            QgsProcessingParameterBoolean("PRINT_MAP", tr("Write a print map, as PDF"), False),
            QgsProcessingParameterString("HAZARD_FIELD", tr("Field of the polygons or sites"), optional=True),
            number_parameter("band", tr("Band of the raster")),
            *(number_parameter(key, option_titles()[key]) for key in _DEFAULTS),
            *(QgsProcessingParameterBoolean(key.upper(), option_titles()[key], False) for key in _SWITCHES),
            number_parameter("model_error", analysis_titles()["model_error"]),
        ):
            self.declare(advanced(parameter))
        # Saved models and scripts have this switch, which MAP_SIGMA has replaced.
        switch = QgsProcessingParameterBoolean("UNCERTAINTY", option_titles()["uncertainty"], None, True)
        switch.setFlags(switch.flags() | HIDDEN_PARAMETER)
        self.declare(*self.shaking_parameters(), switch)
        self.add_outputs()

    def prepareAlgorithm(
        self, parameters: Parameters, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> bool:
        self._layers = {}
        with plain_errors():
            settings = self.with_shaking(self._settings(parameters, context), parameters, context)
            self._engine_call = EngineCall(
                settings, self._layers.get, self.results_folder(parameters, context, feedback)
            )
        return True

    def processAlgorithm(
        self, parameters: Parameters, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Parameters:
        with plain_errors():
            return self.outputs(self._engine_call.run(feedback), parameters, context, feedback)

    def _settings(self, parameters: Parameters, context: QgsProcessingContext) -> Settings:
        def texts(**names: str) -> Settings:
            return {
                key: text
                for key, name in names.items()
                if (text := self.parameterAsString(parameters, name, context))
            }

        def file(name: str) -> str:
            path = self.parameterAsFile(parameters, name, context)
            return str(Path(path).absolute()) if path else ""

        settings = self.hazard_settings(parameters, context)
        stated = texts(measure="MEASURE", units="UNITS", field="HAZARD_FIELD")
        stated |= self._numbers(parameters, context, "band")
        settings |= {key: self.parameterAsBoolean(parameters, key.upper(), context) for key in _SWITCHES}
        settings |= self._numbers(parameters, context, "model_error")
        if parameters.get("UNCERTAINTY") is not None and parameters.get("MAP_SIGMA") is None:
            is_on = self.parameterAsBoolean(parameters, "UNCERTAINTY", context)
            # Unticked, it never stopped a simulation from drawing the map's sigma.
            if is_on or "simulation" not in settings:
                settings["uncertainty"] = is_on
        columns = texts(**{role: f"{role.upper()}_FIELD" for role in (*_MAIN_ROLES, *_OTHER_ROLES)})
        classes = {
            "seismic_zone": self.parameterAsEnumString(parameters, "SEISMIC_ZONE", context)
        } | self._numbers(parameters, context, *_DEFAULTS)
        buildings = self._table("BUILDINGS", parameters, context)
        if more := self.parameterAsLayerList(parameters, "MORE_BUILDINGS", context):
            buildings = {"files": [buildings, *map(self._source, more)]}
        return settings | {
            "footprint_join": self.parameterAsEnumString(parameters, "FOOTPRINT_JOIN", context),
            "library": [file("LIBRARY_FILE") or self.parameterAsEnumString(parameters, "LIBRARY", context)],
            "buildings": buildings | {"columns": columns},
            "hazard": [table | stated for table in settings["hazard"]],
            "classes": classes | ({"mapping": file("MAPPING")} if file("MAPPING") else {}),
            "maps": {"formats": ["pdf"] if self.parameterAsBoolean(parameters, "PRINT_MAP", context) else []},
            "parcels": self._table("PARCELS", parameters, context),
            "zones": [self._table("ZONES", parameters, context)],
        }
