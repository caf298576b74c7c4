"""The algorithms parcelrisk:annualrisk and parcelrisk:simulate."""

from __future__ import annotations

import re
from pathlib import Path

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterFile,
    QgsProcessingParameterMultipleLayers,
    QgsProcessingParameterString,
)

from ..compat import RASTER_SOURCE
from ..errors import UserError
from ..study.files import Settings
from ..text import analysis_titles, table_filter, tr
from .assess import AssessDamage
from .base import Parameters
from .inputs import advanced, choice, number_parameter

_HAZARD_MODELS = ("piecewise_lognormal", "power_law", "lognormal")


def _number(key: str, default: float | None = None) -> QgsProcessingParameterString:
    return number_parameter(key, analysis_titles()[key], default)


class AnnualRisk(AssessDamage):
    """The algorithm for annual risk, acceptance and retrofit."""

    takes_sigma = False

    def name(self) -> str:
        return "annualrisk"

    def displayName(self) -> str:
        return tr("Annual risk and retrofit")

    def shortHelpString(self) -> str:
        return tr(
            "Gives each building's annual rates of damage and average annual loss, from rasters at two "
            "return periods or more, or from a file of hazard curves. List the return periods in the order "
            "of the rasters.\n"
            "The maps hold the scatter of shaking, so by default only the building's part of the curves' "
            "dispersion is taken.\n"
            "It can flag buildings whose risk is over the admissible values of Romão et al. With a table of "
            "retrofit options (columns class, to, cost and per), it gives benefit-cost ratios and a "
            "programme for a budget.\n"
            'The other inputs are those of "Assess damage and loss".'
        )

    def hazard_parameters(self) -> list[QgsProcessingParameterDefinition]:
        titles = analysis_titles()
        return [
            QgsProcessingParameterMultipleLayers(
                "MAPS", tr("Rasters by return period"), RASTER_SOURCE, optional=True
            ),
            QgsProcessingParameterString(
                "PERIODS", tr("Their return periods, as in 475, 2475"), optional=True
            ),
            QgsProcessingParameterFile("HAZARD_FILE", tr("Or a file of hazard curves"), optional=True),
            _number("years", 50),
            advanced(choice("HAZARD_MODEL", titles["hazard_model"], _HAZARD_MODELS)),
            advanced(choice("BETA", titles["beta"], ["building", "whole"])),
            _number("beta_u"),
            QgsProcessingParameterBoolean("ACCEPTANCE", titles["acceptance"], False),
            QgsProcessingParameterFile(
                "RETROFIT",
                titles["retrofit"],
                fileFilter=table_filter(),
                optional=True,
            ),
            _number("budget"),
            _number("discount_rate", 0.03),
            _number("value_of_life"),
        ]

    def hazard_settings(self, parameters: Parameters, context: QgsProcessingContext) -> Settings:
        layers = self.parameterAsLayerList(parameters, "MAPS", context)
        periods = re.findall(r"[^\s,;]+", self.parameterAsString(parameters, "PERIODS", context))
        curves, options = (
            self.parameterAsFile(parameters, name, context) for name in ("HAZARD_FILE", "RETROFIT")
        )
        if bool(layers) == bool(curves) or len(periods) != len(layers):
            raise UserError(
                tr("Give rasters with one return period for each, in their order, or else a file of curves.")
            )
        rasters = [self._source(layer) | {"return_period": period} for layer, period in zip(layers, periods)]
        settings = {
            "hazard": rasters or [{"file": str(Path(curves).absolute())}],
            "annual": self._numbers(parameters, context, "years")
            | {
                key: self.parameterAsEnumString(parameters, key.upper(), context)
                for key in ("hazard_model", "beta")
            },
            "acceptance": self.parameterAsBoolean(parameters, "ACCEPTANCE", context),
            "confidence": self._numbers(parameters, context, "beta_u") or False,
        }
        money = self._numbers(parameters, context, "budget", "discount_rate", "value_of_life")
        if not options and money.keys() - {"discount_rate"}:
            raise UserError(tr("A budget or a value of a life needs a table of retrofit options."))
        return settings | ({"retrofit": {"file": str(Path(options).absolute())} | money} if options else {})


class SimulateLoss(AssessDamage):
    """The algorithm that simulates the range of loss in one earthquake."""

    def name(self) -> str:
        return "simulate"

    def displayName(self) -> str:
        return tr("Simulate a region's loss")

    def shortHelpString(self) -> str:
        return tr(
            "Draws many realisations of one earthquake, in which neighbours are hit hard or spared "
            "together. It gives the range of loss, casualties and unusable buildings for the region and "
            "each zone.\n"
            "State a sigma, such as 0.6, unless the map has its own. The other inputs are those of "
            '"Assess damage and loss".'
        )

    def hazard_parameters(self) -> list[QgsProcessingParameterDefinition]:
        numbers = [_number("simulate", 1000), _number("sigma"), _number("seed", 1)]
        return [
            *super().hazard_parameters(),
            *numbers,
            _number("between_share", 0.3),
            _number("damage_correlation", 0),
            QgsProcessingParameterBoolean(
                "SIMULATE_MODEL_ERROR", analysis_titles()["simulate_model_error"], False
            ),
        ]

    def hazard_settings(self, parameters: Parameters, context: QgsProcessingContext) -> Settings:
        simulation = self._numbers(parameters, context, "seed", "between_share", "damage_correlation")
        realisations = self._numbers(parameters, context, "simulate").get("simulate", 1000)
        simulation["model_error"] = self.parameterAsBoolean(parameters, "SIMULATE_MODEL_ERROR", context)
        return super().hazard_settings(parameters, context) | {
            "simulation": simulation | {"realisations": realisations}
        }
