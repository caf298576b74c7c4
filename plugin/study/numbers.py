"""Numbers as people type them. Each is taken as it was meant or refused, and never made to fit."""

from __future__ import annotations

import json
import math
import re
from decimal import Decimal
from typing import NamedTuple

from qgis.PyQt.QtCore import QLocale

from ..errors import UserError
from ..paths import SHIPPED
from ..text import tr

_PLAIN = re.compile(r"[+-]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][+-]?[0-9]{1,3})?")
# In groups of three, and perhaps with another mark before the decimals.
_GROUPED = re.compile(r"([1-9][0-9]{0,2}([ '.,])[0-9]{3}(?:\2[0-9]{3})*)(?:(?!\2)[.,]([0-9]+))?")


class Limits(NamedTuple):
    """The numbers that a setting allows.

    They are in the study's terms, where a `percent` is a share. With `above`, `low` itself is refused.
    """

    low: float
    high: float = math.inf
    above: bool = False
    whole: bool = False
    percent: bool = False

    def read(self, text: str) -> float | None:
        """The number that a text stands for, or None for no text.

        "2,475" has two readings, and is taken if the limits leave only one.
        """
        typed = " ".join(text.split())
        if not typed:
            return None
        bare = typed.removesuffix("%").strip() if self.percent else typed
        readings = []
        if grouped := _GROUPED.fullmatch(bare):
            readings.append(Decimal(f"{grouped[1].replace(grouped[2], '')}.{grouped[3] or 0}"))
        if _PLAIN.fullmatch(bare) and not (grouped and self.whole):
            readings.append(Decimal(bare.replace(",", ".")))
        if not readings:
            raise UserError(tr('"{}" is not a number.').format(typed) + f" {self._wanted()}")
        values = [value for reading in readings if (value := self._value(reading)) is not None]
        if not values:
            raise UserError(tr('"{}" is not allowed.').format(typed) + f" {self._wanted()}")
        if len(values) > 1:
            # A fourth decimal cannot be taken for thousands.
            small = self.written(values[1]) if bare.endswith("0") else f"{bare}0"
            raise UserError(
                tr('"{}" can be read in two ways. Type {} or {}.').format(typed, int(readings[0]), small)
            )
        return values[0]

    def written(self, value: float | None) -> str:
        """A number as its box shows it: with every digit, and without its percent sign."""
        if value is None:
            return ""
        exact = (Decimal(str(value)) * (100 if self.percent else 1)).normalize()
        text = f"{exact:,f}" if abs(exact) >= 10_000 else f"{exact:f}"
        return text.replace(",", " ").replace(".", "," if QLocale().decimalPoint() == "," else ".")

    def _value(self, reading: Decimal) -> float | None:
        value = float(reading / 100 if self.percent else reading)
        if not (math.isfinite(value) and self.low <= value <= self.high) or (
            self.above and value == self.low
        ):
            return None
        if not self.whole:
            return value
        return int(reading) if reading == int(reading) else None

    def _wanted(self) -> str:
        if self.high == math.inf:
            pattern = tr("Give a number above {}.") if self.above else tr("Give {} or more.")
            if self.whole and not self.above:
                pattern = tr("Give a whole number of {} or more.")
            return pattern.format(self.written(self.low))
        if self.whole:
            pattern = tr("Give a whole number from {} to {}.")
        else:
            pattern = tr("Give a number above {}, up to {}.") if self.above else tr("Give {} to {}.")
        sign = "%" if self.percent else ""
        return pattern.format(self.written(self.low) + sign, self.written(self.high) + sign)


# The engine's, so that the form takes whatever a study file can hold.
_BOUNDS = json.loads((SHIPPED / "core/parcelrisk/settings/limits.json").read_bytes())


def _limits_of(setting: str, whole: bool = False, percent: bool = False) -> Limits:
    bounds = _BOUNDS[setting]
    above = "gt" in bounds
    return Limits(bounds["gt" if above else "ge"], bounds.get("le", math.inf), above, whole, percent)


# By control.
LIMITS = {
    "missing_year": _limits_of("classes.missing_year", whole=True),
    "missing_storeys": _limits_of("classes.missing_storeys", whole=True),
    "unit_cost": _limits_of("buildings.unit_cost"),
    "band": _limits_of("hazard.band", whole=True),
    "return_period": _limits_of("hazard.return_period"),
    "annual_rate": _limits_of("hazard.annual_rate"),
    "sigma": _limits_of("hazard.sigma"),
    "model_error": _limits_of("model_error"),
    "beta_u": _limits_of("confidence.beta_u"),
    "simulate": _limits_of("simulation.realisations", whole=True),
    "seed": _limits_of("simulation.seed", whole=True),
    "between_share": _limits_of("simulation.between_share"),
    "damage_correlation": _limits_of("simulation.damage_correlation"),
    "years": _limits_of("annual.years"),
    "budget": _limits_of("retrofit.budget"),
    "discount_rate": _limits_of("retrofit.discount_rate", percent=True),
    "value_of_life": _limits_of("retrofit.value_of_life"),
    "mix": Limits(0, 1, percent=True),
}
