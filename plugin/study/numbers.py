"""Numbers as people type them. Each is taken as it was meant or refused, and never made to fit."""

from __future__ import annotations

import math
import re
from decimal import Decimal
from typing import NamedTuple

from qgis.PyQt.QtCore import QLocale

from ..errors import UserError
from ..text import tr

_PLAIN = re.compile(r"[+-]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][+-]?[0-9]{1,3})?")
# In groups of three, and perhaps with another mark before the decimals.
_GROUPED = re.compile(r"([1-9][0-9]{0,2}([ '.,])[0-9]{3}(?:\2[0-9]{3})*)(?:(?!\2)[.,]([0-9]+))?")


class Limits(NamedTuple):
    """In the study's terms, where a `percent` is a share. With `above`, `low` itself is refused."""

    low: float
    high: float = math.inf
    above: bool = False
    whole: bool = False
    percent: bool = False

    def read(self, text: str) -> float | None:
        """None for no text. "2,475" has two readings, and is taken if the limits leave only one."""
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
        """With every digit, and without its percent sign."""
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
        return value if not self.whole else int(reading) if reading == int(reading) else None

    def _wanted(self) -> str:
        if self.high == math.inf:
            return tr("Give a number above {}.").format(self.written(self.low))
        if self.whole:
            pattern = tr("Give a whole number from {} to {}.")
        else:
            pattern = tr("Give a number above {}, up to {}.") if self.above else tr("Give {} to {}.")
        return pattern.format(*(self.written(end) + "%" * self.percent for end in (self.low, self.high)))


_POSITIVE, _SHARE = Limits(0, above=True), Limits(0, 1)
# The engine's own, so that the form takes whatever a study file can hold.
LIMITS = {
    "missing_year": Limits(1000, 2100, whole=True),
    "missing_storeys": Limits(1, 200, whole=True),
    "unit_cost": _POSITIVE,
    "band": Limits(1, 65_535, whole=True),
    "return_period": Limits(1, 1e6),
    "annual_rate": Limits(0, 1, above=True),
    "beta_u": Limits(0, 2, above=True),
    "simulate": Limits(2, 1e6, whole=True),
    "sigma": Limits(0, 3),
    "seed": Limits(0, 2**63 - 1, whole=True),
    "between_share": _SHARE,
    "damage_correlation": _SHARE,
    "years": Limits(0, 10_000, above=True),
    "budget": _POSITIVE,
    "discount_rate": Limits(0, 0.3, percent=True),
    "value_of_life": _POSITIVE,
    "mix": Limits(0, 1, percent=True),
}
