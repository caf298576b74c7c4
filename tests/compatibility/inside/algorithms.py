"""Which algorithms Processing offers, and what a call gives."""

from pathlib import Path

import processing
from qgis.core import QgsApplication

RELEASED_DEFAULTS = {"BETA": "whole", "HAZARD_MODEL": "power_law"}


def offered():
    provider = QgsApplication.processingRegistry().providerById("parcelrisk")
    return {
        algorithm.id(): {
            "parameters": {own.name(): _parameter(own) for own in algorithm.parameterDefinitions()},
            "outputs": {own.name(): own.type() for own in algorithm.outputDefinitions()},
        }
        for algorithm in provider.algorithms()
    }


def outputs(inputs):
    """Of one call, since each takes seconds. This algorithm has most of the parameters of the others."""
    known = offered()["parcelrisk:annualrisk"]["parameters"]
    return processing.run(
        "parcelrisk:annualrisk",
        {
            "BUILDINGS": str(inputs / "homes.gpkg"),
            "VALUE_FIELD": "goods",
            "MAPS": [str(inputs / "pga.tif"), str(inputs / "rare.tif")],
            "PERIODS": "475, 2475",
            **{key: value for key, value in RELEASED_DEFAULTS.items() if key in known},
            "MEASURE": "PGA",
            "UNITS": "g",
            "LIBRARY_FILE": str(inputs / "curves.csv"),
            "ZONES": f"{inputs / 'areas.gpkg'}|layername=halves",
            "RETROFIT": str(inputs / "retrofit.csv"),
            "BUDGET": 900,
            "DISCOUNT_PERCENT": "4,5",
            "LOAD": False,
            "OUTPUT": str(Path("processing").resolve()),
        },
    )


def _parameter(parameter):
    told = parameter.toVariantMap()
    return {
        "type": parameter.type(),
        "default": repr(parameter.defaultValue()),
        "is_optional": bool(parameter.flags() & parameter.Flag.FlagOptional),
        "options": told.get("options", []),
        **{key: told[key] for key in ("allow_multiple", "uses_static_strings", "behavior") if key in told},
    }
